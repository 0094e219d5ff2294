// The order in which the hopping term visits the blocks.
//
// Those that wait for a halo come last. On a lattice that outgrows the caches, each thread goes through its share in
// thin columns along time, so that a block's neighbours are still cached from their own turn, and asks ahead for the
// rest. Several threads ask ahead on any lattice, for the time slices that they share.
#pragma once

#include <gwhmc/lattice/torus.hpp>

namespace gwhmc::detail {

class HopSchedule {
public:
    template <class Real, int D>
    HopSchedule(const Layout<Real, D>& layout, int threads, std::size_t bytes_a_block) {
        constexpr std::size_t cached_bytes = 12 << 20;
        outgrows_cache_ = bytes_a_block * layout.blocks() > cached_bytes;
        prefetches_ = outgrows_cache_ || threads > 1;
        std::vector<std::array<std::int64_t, 4>> order;
        for (int block = 0; block < layout.blocks(); ++block) {
            const Coordinates<D> site = site_of(block, layout.cell());
            const bool tiled = outgrows_cache_ && D == 4;
            order.push_back({std::int64_t{block} * threads / layout.blocks(), tiled ? site[D - 2] / 2 : 0,
                             tiled ? site[1] / 4 : 0, block});
        }
        std::ranges::sort(order);
        for (const auto& key : order) {
            const auto block = static_cast<int>(key.back());
            const bool waits = std::ranges::any_of(layout.neighbours(block), [](auto next) { return next.in_halo; });
            blocks_[whole][waits].push_back(block);
            blocks_[layout.parity(block)][waits].push_back(block);
        }
    }

    /// Of one parity or of both; those that wait for a halo or those that do not.
    [[nodiscard]] const std::vector<int>& blocks(std::optional<int> parity, bool waiting) const {
        return blocks_[parity.value_or(whole)][waiting];
    }
    [[nodiscard]] bool prefetches() const { return prefetches_; }

    [[nodiscard]] bool outgrows_cache() const { return outgrows_cache_; }

private:
    static constexpr int whole = 2;
    std::array<std::array<std::vector<int>, 2>, 3> blocks_;
    bool prefetches_;
    bool outgrows_cache_;
};

} // namespace gwhmc::detail
