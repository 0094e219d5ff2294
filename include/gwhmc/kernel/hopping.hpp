// The hopping term, fused with the vector algebra that follows it. This loop is where a simulation spends its time.
//
//   out(x) = factor * sum_mu [(1 - g_mu) U_mu(x) in(x + mu) + (1 + g_mu) U_mu(x - mu)^+ in(x - mu)]
//            + sum_k factor_k field_k(x)
//
// Every factor may differ between the two chiralities. One source serves every group, dimension, precision and
// instruction set, whole fields and checkerboards, one process and many. Between ranks travel half spinors, the
// backward ones already multiplied by their link, while the blocks that need none of them are computed.
#pragma once

#include <gwhmc/kernel/hop_schedule.hpp>
#include <gwhmc/kernel/packed_links.hpp>
#include <gwhmc/kernel/spin.hpp>
#include <gwhmc/lattice/halo.hpp>
#include <gwhmc/solver/operator.hpp>

namespace gwhmc::detail {

template <class F>
struct ChiralTerm {
    Chiral factor;
    const F* field;
};

template <class F>
struct HopSweep {
    Chiral factor;
    std::span<const ChiralTerm<F>> terms{};
    WithNorm with_norm = WithNorm::no;
    /// If set, `out` and the terms are checkerboard fields of this parity, and `in` is one of the other.
    std::optional<int> parity{};
};

template <class Real, class L>
class Hopping {
    using Lattice = typename L::Lattice;
    static constexpr int d = L::dimensions;
    static constexpr int n = L::colours;

public:
    using Site = Matrix<Real, d, n>;
    using Spinor = Field<Site, Lattice>;

    Hopping(const Lattice& lattice, bool antiperiodic)
        : layout_(&layout_of<Real>(lattice)), links_(lattice, antiperiodic),
          schedule_(*layout_, lattice.threads(), sizeof(typename Packed::Site) + 2 * sizeof(Site)) {
        if constexpr (Lattice::distributed) {
            for (int step = 0; step < 2 * d; ++step) {
                if (!layout_->boundary(step).sources.empty()) {
                    halos_[step].emplace(lattice, step);
                }
            }
        }
    }

    [[nodiscard]] PackedLinks<Real, L>& links() { return links_; }
    [[nodiscard]] const PackedLinks<Real, L>& links() const { return links_; }

    /// Returns |out|^2 if the sweep asks for it.
    double apply(Spinor& out, const Spinor& in, const HopSweep<Spinor>& sweep) const {
        const Lattice& lattice = links_.lattice();
        lattice.state().half_applications.fetch_add(sweep.parity ? 1 : 2, std::memory_order_relaxed);

        if constexpr (Lattice::distributed) {
            start_halos(in, sweep.parity);
        }
        double sum = run<false>(out, in, sweep);
        if constexpr (Lattice::distributed) {
            lattice.ranks().finish_exchanges();
            for (auto& halo : halos_) {
                if (halo) {
                    halo->finish();
                }
            }
            sum += run<true>(out, in, sweep);
        }
        return sweep.with_norm == WithNorm::yes ? complete_sum<Real>(lattice, sum) : 0.0;
    }

private:
    using Half = Matrix<Real, d / 2, n>;
    using HalfColour = Matrix<Real, d / 2, 1>;
    using Packed = PackedLinks<Real, L>;

    /// One colour of U half, or of U^+ half.
    template <int Mu, bool Adjoint>
    GWHMC_INLINE static HalfColour transport(const typename Packed::Site& links, const Half& half, int colour) {
        const auto entry = [&](int k) GWHMC_INLINE_LAMBDA {
            return Packed::template entry<Mu>(links, Adjoint ? k : colour, Adjoint ? colour : k);
        };
        HalfColour result;
        GWHMC_UNROLL
        for (int spin = 0; spin < d / 2; ++spin) {
            result(spin, 0) = product<Adjoint>(entry(0), half(spin, 0));
            GWHMC_UNROLL
            for (int k = 1; k < n; ++k) add_product<Adjoint>(result(spin, 0), entry(k), half(spin, k));
        }
        return result;
    }

    /// B psi at the neighbour; for a backward step, times the adjoint of the neighbour's link.
    template <int Mu, int Sense>
    Half departing(const Site& psi, int block) const {
        Half half = project_spin<Mu, Sense>(psi);
        if (Sense < 0) links_.template apply_sign<Mu>(half, block);
        Half result = half;
        for (int colour = 0; Sense < 0 && colour < n; ++colour) {
            const HalfColour moved = transport<Mu, true>(links_[block], half, colour);
            for (int spin = 0; spin < d / 2; ++spin) {
                result(spin, colour) = moved(spin, 0);
            }
        }
        return result;
    }

    void start_halos(const Spinor& in, std::optional<int> parity) const {
        static_for<2 * d>([&](auto step) {
            if (auto& halo = halos_[step]) {
                halo->start(
                    [&](int block) {
                        constexpr int number = decltype(step)::value;
                        return departing<number / 2, 1 - 2 * (number % 2)>(in[parity ? block / 2 : block], block);
                    },
                    parity ? std::optional(1 - *parity) : std::nullopt);
            }
        });
    }

    template <int Mu, bool MayWait>
    GWHMC_INLINE void hop_forward(Site& sum, const Site* in, int shift, int block) const {
        constexpr int step = step_number(Mu, +1);
        const Neighbour next = layout_->neighbours(block)[step];
        Half half =
            MayWait && next.in_halo ? (*halos_[step])[next.index] : project_spin<Mu, +1>(in[next.index >> shift]);
        if (next.permuted) {
            half = permute(half, layout_->boundary(step).permutation);
        }
        links_.template apply_sign<Mu>(half, block);
        GWHMC_UNROLL
        for (int colour = 0; colour < n; ++colour) {
            expand_spin<Mu, +1>(sum, colour, transport<Mu, false>(links_[block], half, colour));
        }
    }

    template <int Mu, bool MayWait>
    GWHMC_INLINE void hop_backward(Site& sum, const Site* in, int shift, int block) const {
        constexpr int step = step_number(Mu, -1);
        const Neighbour next = layout_->neighbours(block)[step];
        const bool arrived = MayWait && next.in_halo;
        Half half = arrived ? (*halos_[step])[next.index] : project_spin<Mu, -1>(in[next.index >> shift]);
        if (!arrived) links_.template apply_sign<Mu>(half, next.index);
        GWHMC_UNROLL
        for (int colour = 0; colour < n; ++colour) {
            HalfColour moved;
            if (arrived) {
                GWHMC_UNROLL
                for (int spin = 0; spin < d / 2; ++spin) {
                    moved(spin, 0) = half(spin, colour);
                }
            } else {
                moved = transport<Mu, true>(links_[next.index], half, colour);
            }
            if (next.permuted) {
                moved = permute(moved, layout_->boundary(step).permutation);
            }
            expand_spin<Mu, -1>(sum, colour, moved);
        }
    }

    /// One part of what a block will need and its predecessors did not: spread out, the requests do not hold up the
    /// work.
    GWHMC_INLINE void prefetch(int part, const Spinor& out, const Spinor& in, const HopSweep<Spinor>& sweep,
                               int block) const {
        const int shift = sweep.parity ? 1 : 0;
        const auto& neighbours = layout_->neighbours(block);
        // These may be in another core's cache.
        prefetch_part<d, Intent::write>(out[block >> shift], part);
        prefetch_part<d>(in[neighbours[2 * d - 2].index >> shift], part);
        prefetch_part<d>(in[neighbours[2 * d - 1].index >> shift], part);
        if (!schedule_.outgrows_cache()) return;

        prefetch_part<d>(links_[block], part);
        prefetch_part<d>(in[neighbours[2 * d - 4].index >> shift], part);
        prefetch_part<d>(in[neighbours[2 * d - 3].index >> shift], part);
        const Neighbour behind = neighbours[step_number(part, -1)];
        if (part >= d - 2 || behind.permuted) prefetch_part<d>(links_[behind.index], part);
        if (part < d - 2 && behind.permuted) prefetch_part<1>(in[behind.index >> shift], 0);
        for (const ChiralTerm<Spinor>& term : sweep.terms) {
            if (term.field != &in && term.field != &out) prefetch_part<d>((*term.field)[block >> shift], part);
        }
    }

    template <bool MayWait>
    double run(Spinor& out, const Spinor& in, const HopSweep<Spinor>& sweep) const {
        const std::vector<int>& blocks = schedule_.blocks(sweep.parity, MayWait);
        return sum_over_shares(links_.lattice().threads(), std::ssize(blocks), [&, sweep](const Share& share) {
            const int shift = sweep.parity ? 1 : 0;
            const Site* source = &in[0];
            double norm = 0;
            for (auto position = share.begin; position < share.end; ++position) {
                const int block = blocks[position];
                const int next = blocks[std::min(position + 1, share.end - 1)];
                Site sum = Site::diagonal(0.0);
                static_for<d>([&](auto mu) GWHMC_INLINE_LAMBDA {
                    if (!MayWait && schedule_.prefetches()) prefetch(mu, out, in, sweep, next);
                    hop_forward<decltype(mu)::value, MayWait>(sum, source, shift, block);
                    hop_backward<decltype(mu)::value, MayWait>(sum, source, shift, block);
                });
                norm += finish_block(out[block >> shift], sum, sweep, block >> shift);
            }
            return norm;
        });
    }

    GWHMC_INLINE static double finish_block(Site& out, Site& sum, const HopSweep<Spinor>& sweep, int index) {
        const auto factor = [](const Chiral& chiral, int k) GWHMC_INLINE_LAMBDA {
            return Vector<Real>(static_cast<Real>(k < Site::size / 2 ? chiral.plus : chiral.minus));
        };
        GWHMC_UNROLL
        for (int k = 0; k < Site::size; ++k) {
            sum.entries[k] = factor(sweep.factor, k) * sum.entries[k];
        }
        for (const ChiralTerm<Spinor>& term : sweep.terms) {
            const Site& addend = (*term.field)[index];
            GWHMC_UNROLL
            for (int k = 0; k < Site::size; ++k) {
                sum.entries[k] = sum.entries[k] + factor(term.factor, k) * addend.entries[k];
            }
        }
        GWHMC_UNROLL
        for (int k = 0; k < Site::size; ++k) {
            out.entries[k] = sum.entries[k];
        }
        return sweep.with_norm == WithNorm::yes ? sum_lanes(real_inner(sum, sum)) : 0.0;
    }

    const Layout<Real, d>* layout_;
    Packed links_;
    HopSchedule schedule_;
    mutable std::array<std::optional<Halo<Half, Lattice>>, 2 * std::size_t{d}> halos_;
};

} // namespace gwhmc::detail
