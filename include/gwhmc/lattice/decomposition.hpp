// Cuts a lattice into equal boxes, one for each rank, with at least two sites in every direction.
#pragma once

#include <gwhmc/error.hpp>
#include <gwhmc/lattice/coordinates.hpp>

#include <fmt/ranges.h>

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <vector>

namespace gwhmc::detail {

inline bool divides_into_boxes(int extent, int parts) {
    return parts >= 1 && extent % parts == 0 && extent / parts >= 2;
}

/// Every grid of ranks that fits the extents.
template <std::size_t D>
std::vector<std::array<int, D>> rank_grids(const std::array<int, D>& extents) {
    std::vector<std::array<int, D>> grids(1);
    for (std::size_t mu = 0; mu < D; ++mu) {
        std::vector<std::array<int, D>> longer;
        for (int parts = 1; parts <= extents[mu] / 2; ++parts) {
            if (divides_into_boxes(extents[mu], parts)) {
                for (auto grid : grids) {
                    grid[mu] = parts;
                    longer.push_back(grid);
                }
            }
        }
        grids = std::move(longer);
    }
    return grids;
}

/// Halo sites for each site of the box. An odd extent halves the SIMD width, and is charged for that.
template <std::size_t D>
double halo_cost(const std::array<int, D>& extents, const std::array<int, D>& grid) {
    double cost = 0;
    for (std::size_t mu = 0; mu < D; ++mu) {
        const int local = extents[mu] / grid[mu];
        cost += grid[mu] > 1 ? 2.0 / local + local % 2 : 0.0;
    }
    return cost;
}

/// The grid `wanted`, checked, or else the cheapest one. Ties go to a split in time.
template <std::size_t D>
std::array<int, D> choose_rank_grid(const std::array<int, D>& extents, int ranks,
                                    const std::optional<std::array<int, D>>& wanted) {
    if (wanted) {
        for (std::size_t mu = 0; mu < D; ++mu) {
            require(divides_into_boxes(extents[mu], (*wanted)[mu]),
                    "the rank grid {} does not cut the lattice {} into equal boxes of at least 2 sites a direction",
                    fmt::join(*wanted, "x"), fmt::join(extents, "x"));
        }
        require(volume_of(*wanted) == ranks, "the rank grid {} needs {} ranks, but there are {}",
                fmt::join(*wanted, "x"), volume_of(*wanted), ranks);
        return *wanted;
    }
    std::optional<std::array<int, D>> best;
    std::vector<std::int64_t> counts;
    for (const auto& grid : rank_grids(extents)) {
        counts.push_back(volume_of(grid));
        if (counts.back() == ranks && (!best || halo_cost(extents, grid) <= halo_cost(extents, *best))) {
            best = grid;
        }
    }
    if (!best) {
        std::ranges::sort(counts);
        counts.erase(std::unique(counts.begin(), counts.end()), counts.end());
        throw InputError(fmt::format("{} ranks do not fit the lattice {}; these counts do: {}", ranks,
                                     fmt::join(extents, "x"), fmt::join(counts, ", ")));
    }
    return *best;
}

} // namespace gwhmc::detail
