// Spreads one rank's sites over SIMD lanes, and tabulates their neighbours.
//
// The box is halved once for each bit of the lane number. What remains is the cell; a block is one site of the cell
// with its images in all lanes:  site(block, lane) = cell site(block) + sum of the offsets of the lane's set bits.
// A neighbour is then a whole block, with its lanes permuted if the step leaves the cell. Bits for which no even
// extent is left have offset zero: those lanes hold copies, which sums divide out.
#pragma once

#include <gwhmc/lattice/coordinates.hpp>
#include <gwhmc/simd/vector.hpp>

#include <algorithm>
#include <bit>
#include <numeric>
#include <tuple>
#include <vector>

namespace gwhmc::detail {

/// The 2D steps to a neighbour are numbered 2 mu (forward) and 2 mu + 1 (backward).
constexpr int step_number(int mu, int sense) {
    return 2 * mu + (sense > 0 ? 0 : 1);
}

struct Neighbour {
    std::uint32_t permuted : 1;
    std::uint32_t in_halo : 1;
    std::uint32_t index : 30; ///< of a block, or of a slot in this step's halo
};

/// What a step out of the cell needs.
template <class Real>
struct Boundary {
    Permutation<Real> permutation{};
    /// If the step leaves the rank: the blocks that fill the halo's slots, those of even parity first.
    std::vector<int> sources;
    /// 1 in the lanes of a source that come from the other rank, 0 in those that stay on this one.
    Vector<Real> remote{};
    bool all_remote = true;
};

template <class Real, int D>
class Layout {
public:
    static constexpr int width = lanes<Real>;

    Layout(const Coordinates<D>& box, const Coordinates<D>& rank_grid) : box_(box), cell_(box) {
        spread_over_lanes(rank_grid);
        neighbours_.resize(static_cast<std::size_t>(volume_of(cell_)));
        for (int block = 0; block < blocks(); ++block) {
            const Coordinates<D> site = site_of(block, cell_);
            parities_.push_back(std::accumulate(site.begin(), site.end(), 0) % 2);
        }
        for (int mu = 0; mu < D; ++mu) {
            tabulate(mu, +1, rank_grid[mu] > 1);
            tabulate(mu, -1, rank_grid[mu] > 1);
        }
    }

    [[nodiscard]] int blocks() const { return static_cast<int>(neighbours_.size()); }
    /// Lanes from this number on are copies.
    [[nodiscard]] int distinct_lanes() const { return distinct_; }
    /// The weight of a lane in a sum over sites.
    [[nodiscard]] double lane_weight() const { return static_cast<double>(distinct_) / width; }
    [[nodiscard]] const Coordinates<D>& cell() const { return cell_; }
    [[nodiscard]] const std::array<Neighbour, 2 * std::size_t{D}>& neighbours(int block) const {
        return neighbours_[block];
    }
    [[nodiscard]] const Boundary<Real>& boundary(int step) const { return boundaries_[step]; }

    /// Whether all lanes of a block share a parity. Blocks 2k and 2k + 1 then hold one of each.
    [[nodiscard]] bool has_checkerboard() const {
        return std::ranges::all_of(cell_, [](int extent) { return extent % 2 == 0; });
    }
    [[nodiscard]] int parity(int block) const { return parities_[block]; }

    /// Coordinates within the rank's box.
    [[nodiscard]] Coordinates<D> site(int block, int lane) const {
        return translated(site_of(block, cell_), offsets_[lane]);
    }

    struct Position {
        int block;
        int lane; ///< the first that holds the site
    };
    [[nodiscard]] Position locate(Coordinates<D> site) const {
        Coordinates<D> offset{};
        for (int mu = 0; mu < D; ++mu) {
            offset[mu] = site[mu] - site[mu] % cell_[mu];
            site[mu] -= offset[mu];
        }
        return {static_cast<int>(index_of(site, cell_)), lane_at(offset)};
    }

private:
    [[nodiscard]] int lane_at(const Coordinates<D>& offset) const {
        return static_cast<int>(std::ranges::find(offsets_, offset) - offsets_.begin());
    }

    // The choices do not depend on the width, so the double layout is the float one less its last bit.
    void spread_over_lanes(const Coordinates<D>& rank_grid) {
        const auto merit = [&](int mu) {
            // Threads share out time slices, so time is halved last: their faces would grow with it.
            const bool uncut = rank_grid[mu] == 1 && mu != D - 1;
            return std::tuple(cell_[mu] % 2 == 0, cell_[mu] % 4 == 0, uncut, cell_[mu], -mu);
        };
        for (int bit = 1; bit < width; bit *= 2) {
            int best = 0;
            for (int mu = 1; mu < D; ++mu) {
                best = merit(mu) > merit(best) ? mu : best;
            }
            Coordinates<D> offset{};
            if (cell_[best] % 2 == 0) {
                offset[best] = cell_[best] /= 2;
                distinct_ *= 2;
            }
            for (int lane = 0; lane < bit; ++lane) {
                offsets_[bit + lane] = translated(offsets_[lane], offset);
            }
        }
    }

    void tabulate(int mu, int sense, bool leaves_rank) {
        const int step = step_number(mu, sense);
        Boundary<Real>& edge = boundaries_[step];
        const bool permuted = cell_[mu] < box_[mu];
        edge.all_remote = !permuted;
        Lanes<Real> remote{};
        for (int lane = 0; lane < width; ++lane) {
            Coordinates<D> offset = offsets_[lane];
            remote[lane] = offset[mu] == (sense > 0 ? 0 : box_[mu] - cell_[mu]) ? 1 : 0;
            offset[mu] = (offset[mu] + sense * cell_[mu] + box_[mu]) % box_[mu];
            edge.permutation.source[lane] = lane_at(offset);
        }
        edge.remote = from_lanes(remote.data());

        for (const int wanted_parity : {0, 1}) {
            for (int block = 0; block < blocks(); ++block) {
                Coordinates<D> site = site_of(block, cell_);
                const bool wraps = site[mu] == (sense > 0 ? cell_[mu] - 1 : 0);
                site[mu] = (site[mu] + sense + cell_[mu]) % cell_[mu];
                const auto source = static_cast<int>(index_of(site, cell_));
                if (parity(source) != wanted_parity) {
                    continue;
                }
                Neighbour& entry = neighbours_[block][step];
                entry.permuted = wraps && permuted;
                entry.in_halo = wraps && leaves_rank;
                entry.index = entry.in_halo ? edge.sources.size() : source;
                if (entry.in_halo) {
                    edge.sources.push_back(source);
                }
            }
        }
    }

    Coordinates<D> box_;
    Coordinates<D> cell_;
    int distinct_ = 1;
    std::array<Coordinates<D>, width> offsets_{};
    std::vector<std::array<Neighbour, 2 * std::size_t{D}>> neighbours_;
    std::vector<std::uint8_t> parities_;
    std::array<Boundary<Real>, 2 * std::size_t{D}> boundaries_;
};

} // namespace gwhmc::detail
