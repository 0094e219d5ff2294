// Eigenvectors and propagators of an overlap operator in quark files (quark_file.hpp), marked with what they belong to.
//
// The note has a line "name value" for the kind of file, the links' digest and each setting of the kernel. For modes it
// goes on with a line "mode real imaginary chirality" for each; for a propagator, with its mass and its solves'
// tolerance.
#pragma once

#include <gwhmc/io/quark_file.hpp>
#include <gwhmc/lattice/digest.hpp>
#include <gwhmc/measure/overlap_modes.hpp>

#include <sstream>

namespace gwhmc {
namespace detail {

template <class Sign, class L>
std::string ownership_note(const Overlap<Sign, L>& dirac, std::string_view kind) {
    return fmt::format("content {}\nlinks {:016x}\n{}", kind, digest(dirac.links()),
                       description(dirac.spectrum()->kernel().settings()));
}

template <class Sign, class L>
std::string propagator_note(const Overlap<Sign, L>& dirac, std::string_view source) {
    const OverlapSettings& settings = dirac.settings();
    return fmt::format("{}mass {}\nsource {}\ntolerance {}\nsolver_tolerance {}\norder {}\n",
                       ownership_note(dirac, "propagator"), dirac.mass(), header_line(source), settings.tolerance,
                       settings.solver_tolerance.value_or(0), settings.order.value_or(0));
}

/// Reads from the stored note the lines that are wanted, and throws at the first that differs.
inline void require_note(std::istringstream& stored, const std::string& wanted, const std::filesystem::path& path) {
    std::istringstream lines(wanted);
    for (std::string line, found; std::getline(lines, line); found.clear()) {
        std::getline(stored, found);
        require(found == line, R"({}: it belongs to other {}: it has "{}", where "{}" is needed)", path.string(),
                line.starts_with("links") ? "links" : "settings", printable(found), line);
    }
}

} // namespace detail

/// The vectors as one array, which NumPy opens.
template <class Sign, class L>
void write_modes(const Overlap<Sign, L>& dirac, const OverlapModes<L>& modes, const std::filesystem::path& path,
                 bool overwrite = false) {
    detail::require(modes.values.size() == modes.vectors.size() && modes.chiralities.size() == modes.vectors.size(),
                    "the modes need a value and a chirality for each vector");
    std::string note = detail::ownership_note(dirac, "modes");
    for (std::size_t k = 0; k < modes.values.size(); ++k) {
        note += fmt::format("mode {} {} {}\n", modes.values[k].real(), modes.values[k].imag(), modes.chiralities[k]);
    }
    write_quarks(modes.vectors, path, {.overwrite = overwrite, .note = note});
}

/// Throws InputError if the modes are those of other links or another kernel, or fail the eigenvalue equation.
template <class Sign, class L>
OverlapModes<L> load_modes(const Overlap<Sign, L>& dirac, const std::filesystem::path& path) {
    auto [vectors, note] = load_quarks(dirac.links(), path);
    std::istringstream lines(note);
    lines.imbue(std::locale::classic());
    detail::require_note(lines, detail::ownership_note(dirac, "modes"), path);
    OverlapModes<L> modes{{}, std::move(vectors), {}};
    std::string word;
    std::array<double, 2> value{};
    for (int chirality = 0; lines >> word >> value[0] >> value[1] >> chirality;) {
        modes.values.emplace_back(value[0], value[1]);
        modes.chiralities.push_back(chirality);
    }
    detail::require(modes.values.size() == modes.vectors.size(), "{}: it is damaged: {} vectors have {} values",
                    path.string(), modes.vectors.size(), modes.values.size());

    // The format has no checksum. One sign function on the sum of the vectors shows damage to any of them.
    auto sum = dirac.spinor();
    auto residual = dirac.spinor();
    for (const auto& vector : modes.vectors) add_scaled(sum, 1.0, vector);
    dirac.with_mass(0).apply(residual, sum);
    for (std::size_t k = 0; k < modes.values.size(); ++k) add_scaled(residual, -modes.values[k], modes.vectors[k]);
    const auto count = static_cast<double>(modes.values.size());
    const double allowed = std::max(detail::loosest_mode_tolerance, 10 * dirac.settings().tolerance) * std::sqrt(count);
    detail::require(detail::length(residual) <= allowed && std::abs(norm2(sum) - count) <= allowed * count,
                    "{}: it is damaged: its vectors are not orthonormal eigenvectors", path.string());
    return modes;
}

/// The columns of a propagator at the operator's mass. `source` names their sources, in words of your own.
template <class Sign, class L>
void write_propagator(const Overlap<Sign, L>& dirac, const std::vector<typename L::template Spinor<double>>& columns,
                      const std::string& source, const std::filesystem::path& path, bool overwrite = false) {
    write_quarks(columns, path, {.overwrite = overwrite, .note = detail::propagator_note(dirac, source)});
}

/// Throws InputError if it was written with other links, settings, mass or `source`.
template <class Sign, class L>
auto load_propagator(const Overlap<Sign, L>& dirac, const std::string& source, const std::filesystem::path& path) {
    auto stored = load_quarks(dirac.links(), path);
    std::istringstream lines(stored.note);
    detail::require_note(lines, detail::propagator_note(dirac, source), path);
    return std::move(stored.fields);
}

} // namespace gwhmc
