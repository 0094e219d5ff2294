// Checkpoints: links of any group and dimension that read back bit for bit, with a trajectory number and two texts.
// Every byte is under a checksum, and the file does not depend on the number of ranks. See checkpoint_format.hpp.
#pragma once

#include <gwhmc/io/checkpoint_format.hpp>
#include <gwhmc/io/payload.hpp>

namespace gwhmc {

struct CheckpointInfo : Checkpoint {
    std::string group;
    std::vector<int> extents; ///< x first
};

/// Reads and verifies everything but the links. Not collective.
inline CheckpointInfo inspect_checkpoint(const std::filesystem::path& path) {
    return detail::naming_path(path, [&] {
        Checkpoint checkpoint;
        const detail::FileLayout layout = detail::checkpoint_layout(detail::InputFile{path}, checkpoint);
        return CheckpointInfo{checkpoint, layout.group, layout.extents};
    });
}

/// Throws InputError, and leaves the links as they were, if the file is damaged or of another group or lattice.
template <class Group, class Lattice>
Checkpoint read_checkpoint(Links<Group, Lattice>& links, const std::filesystem::path& path) {
    return detail::naming_path(path, [&] {
        const detail::Team team{links.lattice()};
        Checkpoint checkpoint;
        detail::FileLayout layout;
        team.together([&] {
            layout = detail::checkpoint_layout(detail::InputFile{path}, checkpoint);
            detail::require_same_links(layout, detail::layout_of_links(links));
        });
        Links<Group, Lattice> stored(links.lattice());
        const auto tally = detail::read_payload(path, layout, team, detail::matrix_setter(stored));
        detail::require(tally.checksum == layout.checksum,
                        "the checkpoint is damaged: the checksum of its links is wrong");
        detail::require(tally.not_finite == 0, "{} links hold a NaN or an infinity", tally.not_finite);
        detail::take_links(links, stored);
        return checkpoint;
    });
}

struct CheckpointOptions {
    bool overwrite = false;
};

/// Atomic and synced. Under MPI the first rank's `checkpoint` is stored.
template <class Group, class Lattice>
void write_checkpoint(const Links<Group, Lattice>& links, const std::filesystem::path& path,
                      const Checkpoint& checkpoint, const CheckpointOptions& options = {}) {
    detail::FileLayout layout = detail::layout_of_links(links);
    layout.byte_order = std::endian::little;
    layout.checksum.kind = detail::ChecksumKind::checkpoint;
    const auto envelope = [&](const detail::FileLayout& final) {
        return detail::checkpoint_envelope(final, checkpoint);
    };
    detail::naming_path(path, [&] {
        detail::write_file(path, options.overwrite, layout, detail::Team{links.lattice()}, envelope,
                           detail::matrix_getter(links));
    });
}

} // namespace gwhmc
