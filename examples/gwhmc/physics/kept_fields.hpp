// Where `measure` keeps the modes and propagators of one gauge file.
//
// A field's file is named after the gauge file. If other links have taken that name, as two runs' configurations of one
// number do, the name also gets the hash of the links. Every member is collective.
#pragma once

#include "input/settings.hpp"
#include "world.hpp"

#include <gwhmc/io/mode_file.hpp>

namespace program {

template <class Links>
class KeptFields {
public:
    /// Without a gauge file, as within a run, nothing is kept.
    KeptFields(const Links& links, const Settings::Measure& settings, const std::filesystem::path& gauge_file)
        : links_(&links), kinds_(gauge_file.empty() ? std::vector<std::string>{} : settings.keep),
          stem_((settings.directory / gauge_file.filename()).string()) {}

    [[nodiscard]] bool keeps(const char* kind) const { return std::ranges::count(kinds_, kind) > 0; }

    /// The file with this ending, if it has been kept.
    [[nodiscard]] std::optional<std::filesystem::path> find(const char* kind, const std::string& ending) const {
        if (!keeps(kind)) return std::nullopt;
        const std::filesystem::path path = path_for(ending);
        return is_taken(path) ? std::optional(path) : std::nullopt;
    }

    /// Calls write(path) if this kind is kept, unless another job has kept the same file meanwhile.
    template <class Write>
    void store(const char* kind, const std::string& ending, const Write& write) const {
        if (!keeps(kind)) return;
        if (const std::filesystem::path path = path_for(ending); !is_taken(path)) write(path);
    }

private:
    static bool is_taken(const std::string& path) {
        return world::any(world::is_root() && std::filesystem::exists(path));
    }

    [[nodiscard]] std::string path_for(const std::string& ending) const {
        const std::string plain = stem_ + ending;
        const std::string hashed = fmt::format("{}.{:016x}{}", stem_, gwhmc::seed_for(*links_, 0), ending);
        return is_taken(hashed) || (is_taken(plain) && !gwhmc::is_stored_for(*links_, plain)) ? hashed : plain;
    }

    const Links* links_;
    std::vector<std::string> kinds_;
    std::string stem_;
};

} // namespace program
