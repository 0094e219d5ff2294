// MILC, in the writer's byte order: the number 20103, four extents, a 64-byte time stamp, the site order and two
// checksums, then 32-bit SU(3) links in natural order.
#pragma once

#include <gwhmc/io/file_layout.hpp>
#include <gwhmc/io/posix_file.hpp>

namespace gwhmc::detail {

inline constexpr std::uint32_t milc_magic = 20103;

inline FileLayout milc_layout(const InputFile& file, std::endian byte_order) {
    FileLayout layout;
    layout.format = "milc";
    layout.offset = 96;
    layout.real_bytes = 4;
    layout.byte_order = byte_order;
    const std::string header = file.read(0, layout.offset);
    for (std::size_t mu = 0; mu < 4; ++mu) {
        layout.extents.push_back(load_number<std::int32_t>(&header[4 + (4 * mu)], byte_order));
    }
    if (load_number<std::int32_t>(&header[84], byte_order) != 0) {
        throw InputError{"this MILC file lists its sites in an order of its own; only natural order is read"};
    }
    layout.checksum = {.kind = ChecksumKind::milc,
                       .xor29 = load_number<std::uint32_t>(&header[88], byte_order),
                       .xor31 = load_number<std::uint32_t>(&header[92], byte_order)};
    layout.require_payload(file.size() - layout.offset);
    return layout;
}

} // namespace gwhmc::detail
