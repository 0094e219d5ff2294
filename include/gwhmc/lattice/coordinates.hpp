// Site coordinates and their natural order, in which x runs fastest and time slowest.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace gwhmc {

/// x first, time last.
template <int Dimensions>
using Coordinates = std::array<int, Dimensions>;

namespace detail {

template <std::size_t D>
std::int64_t volume_of(const std::array<int, D>& extents) {
    std::int64_t volume = 1;
    for (const int extent : extents) {
        volume *= extent;
    }
    return volume;
}

template <std::size_t D>
std::int64_t index_of(const std::array<int, D>& site, const std::array<int, D>& extents) {
    std::int64_t index = 0;
    for (std::size_t mu = D; mu-- > 0;) {
        index = index * extents[mu] + site[mu];
    }
    return index;
}

template <std::size_t D>
std::array<int, D> site_of(std::int64_t index, const std::array<int, D>& extents) {
    std::array<int, D> site{};
    for (std::size_t mu = 0; mu < D; ++mu) {
        site[mu] = static_cast<int>(index % extents[mu]);
        index /= extents[mu];
    }
    return site;
}

template <std::size_t D>
std::array<int, D> translated(std::array<int, D> site, const std::array<int, D>& offset) {
    for (std::size_t mu = 0; mu < D; ++mu) {
        site[mu] += offset[mu];
    }
    return site;
}

} // namespace detail
} // namespace gwhmc
