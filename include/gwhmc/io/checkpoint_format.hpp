// The checkpoint container, format version 1. All numbers are little-endian.
//
//   8 bytes  "GWHMCCKP"
//   u32      the format version
//   u32      n, the length of the description
//   n bytes  u64 trajectory, u64 checksum of the links, u32 colours, u32 dimension, u32 extents (x first), and the
//            texts group, parameters and state, each a u32 length and its bytes
//   u32      CRC-32 of everything before it
//   links    full matrices of doubles in natural order
//
// Later versions keep the magic, version, length and CRC in place, so that damage can be told from a newer format.
#pragma once

#include <gwhmc/io/file_layout.hpp>
#include <gwhmc/io/posix_file.hpp>

namespace gwhmc {

/// What a run keeps beside its links. The library stores the two texts and gives them back byte for byte.
struct Checkpoint {
    std::uint64_t trajectory = 0;
    std::string parameters{};
    std::string state{};

    bool operator==(const Checkpoint&) const = default;
};

namespace detail {

inline constexpr std::string_view checkpoint_magic{"GWHMCCKP"};
inline constexpr std::uint32_t checkpoint_version = 1;
inline constexpr std::uint64_t most_checkpoint_description_bytes = 1U << 26U;

/// Takes numbers and texts off the front of a description.
class DescriptionReader {
public:
    explicit DescriptionReader(std::string_view bytes) : rest_{bytes} {}

    template <class Number>
    Number number() {
        return load_number<Number>(take(sizeof(Number)).c_str(), std::endian::little);
    }

    std::string text() { return take(number<std::uint32_t>()); }

private:
    std::string take(std::size_t count) {
        if (count > rest_.size()) {
            throw InputError{"the checkpoint is damaged: its description ends early"};
        }
        std::string taken{rest_.substr(0, count)};
        rest_.remove_prefix(count);
        return taken;
    }

    std::string_view rest_;
};

inline FileLayout checkpoint_layout(const InputFile& file, Checkpoint& checkpoint) {
    constexpr auto little = std::endian::little;
    if (file.start(checkpoint_magic.size()) != checkpoint_magic) {
        throw InputError{"not a gwhmc checkpoint, or a damaged one"};
    }
    const std::string start = file.read(0, 16);
    const std::uint64_t length = load_number<std::uint32_t>(&start[12], little);
    if (length > most_checkpoint_description_bytes) {
        throw InputError{fmt::format("the checkpoint is damaged: its description claims {} bytes", length)};
    }
    const std::string head = file.read(0, 16 + length + 4);
    const auto covered = std::string_view{head}.substr(0, 16 + length);
    if (crc32_of(covered) != load_number<std::uint32_t>(&head[covered.size()], little)) {
        throw InputError{"the checkpoint is damaged: the checksum of its header is wrong"};
    }
    if (const auto version = load_number<std::uint32_t>(&start[8], little); version != checkpoint_version) {
        throw InputError{fmt::format("the checkpoint has format version {}, and this gwhmc reads version {}", version,
                                     checkpoint_version)};
    }

    DescriptionReader description{covered.substr(16)};
    FileLayout layout;
    layout.format = "checkpoint";
    layout.offset = head.size();
    layout.byte_order = little;
    checkpoint.trajectory = description.number<std::uint64_t>();
    layout.trajectory = checkpoint.trajectory;
    layout.checksum = {.kind = ChecksumKind::checkpoint, .sum = description.number<std::uint64_t>()};
    layout.colours = description.number<std::int32_t>();
    layout.rows = layout.colours;
    for (auto left = description.number<std::uint32_t>(); left > 0; --left) {
        layout.extents.push_back(description.number<std::int32_t>());
    }
    layout.group = description.text();
    checkpoint.parameters = description.text();
    checkpoint.state = description.text();
    layout.require_payload(file.size() - layout.offset);
    return layout;
}

inline Envelope checkpoint_envelope(const FileLayout& layout, const Checkpoint& checkpoint) {
    constexpr auto little = std::endian::little;
    std::string description;
    append_number(description, checkpoint.trajectory, little);
    append_number(description, layout.checksum.sum, little);
    append_number<std::int32_t>(description, layout.colours, little);
    append_number(description, static_cast<std::uint32_t>(layout.extents.size()), little);
    for (const int extent : layout.extents) {
        append_number<std::int32_t>(description, extent, little);
    }
    for (const std::string* text : {&layout.group, &checkpoint.parameters, &checkpoint.state}) {
        append_number(description, static_cast<std::uint32_t>(text->size()), little);
        description += *text;
    }
    if (description.size() > most_checkpoint_description_bytes) {
        throw InputError{"a checkpoint's parameters and state may hold 64 MiB in all"};
    }
    std::string head{checkpoint_magic};
    append_number(head, checkpoint_version, little);
    append_number(head, static_cast<std::uint32_t>(description.size()), little);
    head += description;
    append_number(head, crc32_of(head), little);
    return {.head = head, .tail = {}};
}

} // namespace detail
} // namespace gwhmc
