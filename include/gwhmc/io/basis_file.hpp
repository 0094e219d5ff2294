// Rewrites a file of modes or of a propagator (mode_file.hpp) in the other gamma basis.
//
// The note's first line says which of the two it holds. In the DeGrand-Rossi basis that line has an ending, so that
// load_modes and load_propagator refuse the file until it has been converted back.
#pragma once

#include <gwhmc/io/degrand_rossi.hpp>
#include <gwhmc/io/field_note.hpp>
#include <gwhmc/io/quark_file.hpp>

namespace gwhmc {

enum class GammaBasis { gwhmc, degrand_rossi };

/// The shape of a quark file's array, as NumPy states it. Not collective.
inline std::vector<int> inspect_quark_file(const std::filesystem::path& path) {
    return detail::naming_path(path, [&] { return detail::quark_header(detail::InputFile{path}).shape(); });
}

/// Writes the file `from` to `to` in `basis`. The links give only the lattice and the group. A propagator's columns
/// must be in the order of point_sources(). Throws InputError if the file is damaged, is in that basis already, or has
/// no note that says what it holds. Collective.
template <class Group, class Lattice>
void convert_quark_file(const Links<Group, Lattice>& links, const std::filesystem::path& from,
                        const std::filesystem::path& to, GammaBasis basis, bool overwrite = false) {
    const std::string mark = " in the DeGrand-Rossi basis";
    const bool is_outward = basis == GammaBasis::degrand_rossi;
    using Spinor = typename Links<Group, Lattice>::template Spinor<>;
    auto file = detail::read_quark_file<Spinor>(links.lattice(), from);
    QuarkFile<Spinor>& stored = file.first;
    bool is_sealed = false;
    detail::naming_path(from, [&] {
        is_sealed = detail::unseal_note(stored.note, file.second);
        const std::string line = stored.note.substr(0, stored.note.find('\n'));
        const bool is_marked = line.ends_with(mark);
        const std::string content = line.substr(0, line.size() - (is_marked ? mark.size() : 0));
        detail::require(content == "content modes" || content == "content propagator",
                        "it has no note that says whether it holds modes or a propagator, and in which basis");
        detail::require(is_marked != is_outward, "it is in that basis already");
        stored.note.replace(0, line.size(), is_outward ? content + mark : content);
        if (content == "content propagator") {
            stored.fields = propagator_to_degrand_rossi(std::move(stored.fields)); // This map is its own inverse.
        } else {
            for (auto& field : stored.fields) detail::rotate_spins(field, is_outward ? +1 : -1);
        }
    });
    // A file without a checksum gets none, since that would vouch for fields which nothing has verified.
    detail::write_quark_file<Spinor>(
        links.lattice(), stored.fields, true, to, overwrite,
        [&](const detail::Checksum& sum) { return is_sealed ? detail::sealed_note(stored.note, sum) : stored.note; });
}

} // namespace gwhmc
