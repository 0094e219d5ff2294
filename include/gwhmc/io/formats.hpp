// Chooses a format: by a file's first bytes for reading, and by name for writing.
#pragma once

#include <gwhmc/io/checkpoint_format.hpp>
#include <gwhmc/io/lime_format.hpp>
#include <gwhmc/io/milc_format.hpp>
#include <gwhmc/io/nersc_format.hpp>
#include <gwhmc/io/npy_format.hpp>
#include <gwhmc/io/openqcd_format.hpp>

namespace gwhmc::detail {

/// Parses the header and checks it against the file's size. `given_extents` serve a file that holds none.
inline FileLayout stored_layout(const std::filesystem::path& path, const std::vector<int>& given_extents) {
    const InputFile file{path};
    const std::string start = file.start(64);
    const auto starts_with = [&](std::uint32_t magic, std::endian order) {
        return start.size() >= 4 && load_number<std::uint32_t>(start.data(), order) == magic;
    };
    if (trimmed(start).starts_with("BEGIN_HEADER")) {
        return nersc_layout(file);
    }
    if (starts_with(lime_magic, std::endian::big)) {
        return lime_layout(file, given_extents);
    }
    if (start.starts_with(npy_magic)) {
        return npy_layout(file);
    }
    if (start.starts_with(checkpoint_magic)) {
        Checkpoint unused;
        return checkpoint_layout(file, unused);
    }
    for (const std::endian order : {std::endian::big, std::endian::little}) {
        if (starts_with(milc_magic, order)) {
            return milc_layout(file, order);
        }
    }
    if (auto layout = openqcd_layout(file)) {
        return *layout;
    }
    throw InputError{"unknown format, or a truncated or damaged header: not a NERSC, ILDG, SciDAC, MILC, openQCD or "
                     ".npy gauge file"};
}

/// Completes the layout of links about to be written in `format`, or else in the format of the path's ending.
inline void choose_format(FileLayout& layout, const std::string& format, const std::filesystem::path& path) {
    std::string name = format.empty() ? path.extension().string().erase(0, 1) : format;
    for (char& letter : name) {
        letter = letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
    }
    layout.format = name == "lime" ? "ildg" : name;
    require(layout.format == "nersc" || layout.format == "ildg" || layout.format == "npy",
            "cannot write the format \"{}\": the endings are .nersc, .lime and .npy", printable(name));
    require(layout.group == unitary_group_name(layout.colours), "only a checkpoint can hold the group {}",
            layout.group);
    if (layout.format == "npy") {
        layout.byte_order = std::endian::little;
        return;
    }
    require(layout.extents.size() == 4 && layout.colours > 1,
            "the {} format holds SU(N) in 4 dimensions; write {} in {} dimensions as .npy", layout.format, layout.group,
            layout.extents.size());
    layout.checksum.kind = layout.format == "nersc" ? ChecksumKind::nersc : ChecksumKind::scidac;
}

inline Envelope envelope_of(const FileLayout& layout, std::string_view label, std::uint64_t trajectory) {
    if (layout.format == "npy") {
        return npy_envelope(layout);
    }
    return layout.format == "nersc" ? nersc_envelope(layout, label, trajectory)
                                    : ildg_envelope(layout, label, trajectory);
}

} // namespace gwhmc::detail
