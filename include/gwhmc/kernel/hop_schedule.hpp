// The order in which the hopping term visits the blocks.
//
// Those that wait for a halo come last. On a lattice that outgrows the caches, each thread goes through its share in
// columns along time, so that a block's neighbours are still cached from their own turn, and asks ahead for the
// rest. Several threads ask ahead on any lattice, for the time slices that they share.
//
// Two sweeps in one pass go time slice by time slice instead. Of the first one's result, each thread then keeps its
// first and last slice, and the three latest of the others.
#pragma once

#include <gwhmc/lattice/torus.hpp>

namespace gwhmc::detail {

class HopSchedule {
public:
    template <class Real, int D>
    HopSchedule(const Layout<Real, D>& layout, int threads, std::size_t bytes_a_block) {
        // Asking ahead costs a tenth on 8^4, and gains up to a third on 12^4.
        constexpr std::size_t cached_bytes = 6 << 20;
        outgrows_cache_ = bytes_a_block * layout.blocks() > cached_bytes;
        prefetches_ = outgrows_cache_ || threads > 1;
        // Narrower columns break up the runs that the processor fetches ahead, and cost a sixth more on 16^3 x 32.
        constexpr int width = 8;
        std::vector<std::array<std::int64_t, 4>> order;
        for (int block = 0; block < layout.blocks(); ++block) {
            const Coordinates<D> site = site_of(block, layout.cell());
            const bool tiled = outgrows_cache_ && D == 4;
            order.push_back({std::int64_t{block} * threads / layout.blocks(), tiled ? site[D - 2] / width : 0,
                             tiled ? site[1] / width : 0, block});
        }
        std::ranges::sort(order);
        for (const auto& key : order) {
            const auto block = static_cast<int>(key.back());
            const bool waits = std::ranges::any_of(layout.neighbours(block), [](auto next) { return next.in_halo; });
            blocks_[whole][waits].push_back(block);
            blocks_[layout.parity(block)][waits].push_back(block);
        }
        plan_pipeline(layout.cell()[D - 1], threads, bytes_a_block * layout.blocks());
    }

    /// Of one parity or of both; those that wait for a halo or those that do not.
    [[nodiscard]] const std::vector<int>& blocks(std::optional<int> parity, bool waiting) const {
        return blocks_[parity.value_or(whole)][waiting];
    }
    [[nodiscard]] bool prefetches() const { return prefetches_; }

    [[nodiscard]] bool outgrows_cache() const { return outgrows_cache_; }

    [[nodiscard]] bool can_pipeline() const { return !places_.empty(); }
    [[nodiscard]] int slices() const { return static_cast<int>(places_.size()); }
    [[nodiscard]] std::span<const int> slice(int number) const {
        const std::size_t size = in_slices_.size() / places_.size();
        return std::span(in_slices_).subspan(number * size, size);
    }
    [[nodiscard]] int kept_slices() const { return std::ranges::max(places_) + 1; }
    [[nodiscard]] int place_of_slice(int number) const { return places_[number]; }

private:
    void plan_pipeline(int slices, int threads, std::size_t bytes) {
        // Below the second-level cache there is nothing to gain, and whole slices must share out evenly.
        constexpr std::size_t least_bytes = 1 << 20;
        const bool is_even = slices % threads == 0 && slices >= 2 * threads;
        if (!blocks_[whole][1].empty() || bytes < least_bytes || !is_even) return;
        const std::vector<int>& blocks = blocks_[whole][0];
        const auto slice_size = static_cast<int>(blocks.size()) / slices;
        in_slices_.resize(blocks.size());
        std::vector<int> filled(slices);
        for (const int block : blocks) {
            const int slice = block / slice_size;
            in_slices_[slice * slice_size + filled[slice]++] = block;
        }
        const int own = slices / threads;
        for (int slice = 0; slice < slices; ++slice) {
            const int within = slice % own;
            places_.push_back(std::min(own, 5) * (slice / own) + (within == 0         ? 0
                                                                  : within == own - 1 ? 1
                                                                                      : 2 + (within - 1) % 3));
        }
    }

    static constexpr int whole = 2;
    std::array<std::array<std::vector<int>, 2>, 3> blocks_;
    std::vector<int> in_slices_;
    std::vector<int> places_;
    bool prefetches_;
    bool outgrows_cache_;
};

} // namespace gwhmc::detail
