// openQCD, little-endian: the extents T, X, Y, Z and 3 times the plaquette; then, for each odd site (z fastest, then y,
// x, t) and mu = t, x, y, z, the 64-bit SU(3) links U_mu(x) and U_mu(x - mu). There is no magic number or checksum.
#pragma once

#include <gwhmc/io/file_layout.hpp>
#include <gwhmc/io/posix_file.hpp>

#include <array>
#include <numeric>

namespace gwhmc::detail {

/// Nothing unless the first bytes are four plausible extents, which must be even.
inline std::optional<FileLayout> openqcd_layout(const InputFile& file) {
    FileLayout layout;
    layout.format = "openqcd";
    layout.offset = 24;
    layout.byte_order = std::endian::little;
    layout.order = PayloadOrder::openqcd;
    if (file.size() < layout.offset) {
        return std::nullopt;
    }
    const std::string header = file.read(0, layout.offset);
    for (const std::size_t at : {4U, 8U, 12U, 0U}) {
        const auto extent = load_number<std::int32_t>(&header[at], layout.byte_order);
        if (extent < 2 || extent > 4096 || extent % 2 != 0) {
            return std::nullopt;
        }
        layout.extents.push_back(extent);
    }
    layout.plaquette = load_number<double>(&header[16], layout.byte_order) / 3;
    layout.require_payload(file.size() - layout.offset);
    return layout;
}

/// Why links can have the plaquette `found` when their header states another.
///
/// Under Schroedinger-functional boundaries (openQCD's types 1 and 2) the file leaves out the links at time T, but the
/// header counts their flat plaquettes, and closes the last time-like ones with them. With p for the mean of those
/// time-like plaquettes, that adds (1 + p - p_periodic) / 2T: between 1 / 2T and 2 / 2T, give or take the noise.
inline std::string_view openqcd_plaquette_cause(const FileLayout& layout, double found) {
    const double excess = 2 * layout.extents.back() * (layout.plaquette.value_or(0) - found);
    if (excess > 0.5 && excess < 2.5) {
        return "that is the mark of Schroedinger-functional boundaries, and only periodic links are supported";
    }
    return "the file is damaged, has Schroedinger-functional boundaries, or only looks like openQCD's, as "
           "DDalphaAMG's do";
}

/// The place of U_mu(x) among the payload's links.
inline std::uint64_t openqcd_link_place(std::span<const int> extents, std::span<const int> site, std::size_t mu) {
    std::array<int, 4> odd{site[0], site[1], site[2], site[3]};
    const bool is_even = std::accumulate(odd.begin(), odd.end(), 0) % 2 == 0;
    if (is_even) {
        odd[mu] = (odd[mu] + 1) % extents[mu];
    }
    std::uint64_t place = 0;
    for (const std::size_t nu : {3U, 0U, 1U, 2U}) {
        place = (place * static_cast<std::uint64_t>(extents[nu])) + static_cast<std::uint64_t>(odd[nu]);
    }
    return (8 * (place / 2)) + (2 * ((mu + 1) % 4)) + (is_even ? 1 : 0);
}

} // namespace gwhmc::detail
