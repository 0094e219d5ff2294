// The hopping term, fused with the vector algebra that follows it. This loop is where a simulation spends its time.
//
//   out(x) = factor * sum_mu [(1 - g_mu) U_mu(x) in(x + mu) + (1 + g_mu) U_mu(x - mu)^+ in(x - mu)]
//            + sum_k factor_k field_k(x)
//
// Every factor may differ between the two chiralities. One source serves every group, dimension, precision and
// instruction set, whole fields and checkerboards, one process and many. Between ranks travel half spinors, the
// backward ones already multiplied by their link, while the blocks that need none of them are computed.
#pragma once

#include <gwhmc/dirac/spin.hpp>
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

template <class Real, int N, Geometry Lattice>
class Hopping {
public:
    static constexpr int D = Lattice::dimensions;
    using Site = Matrix<Real, D, N>;
    using Spinor = Field<Site, Lattice>;
    using Link = Matrix<Real, N>;

    explicit Hopping(const Lattice& lattice)
        : layout_(&layout_of<Real>(lattice)), links_(blank<Field<SiteLinks, Lattice>>(lattice)) {
        for (int block = 0; block < layout_->blocks(); ++block) {
            const bool waits = std::ranges::any_of(layout_->neighbours(block), [](auto next) { return next.in_halo; });
            schedule_[whole][waits].push_back(block);
            schedule_[layout_->parity(block)][waits].push_back(block);
        }
        if constexpr (Lattice::distributed) {
            for (int step = 0; step < 2 * D; ++step) {
                if (!layout_->boundary(step).sources.empty()) {
                    halos_[step].emplace(lattice, step);
                }
            }
        }
    }

    void set_links(int mu, const Field<Link, Lattice>& links) {
        for_each_block(links, [&](int block) { std::ranges::copy(links[block].entries, &links_[block](mu * N, 0)); });
    }

    /// Returns |out|^2 if the sweep asks for it.
    double apply(Spinor& out, const Spinor& in, const HopSweep<Spinor>& sweep) const {
        const Lattice& lattice = links_.lattice();
        lattice.state().half_applications.fetch_add(sweep.parity ? 1 : 2, std::memory_order_relaxed);
        const auto& schedule = schedule_[sweep.parity.value_or(whole)];
        if constexpr (Lattice::distributed) {
            start_halos(in, sweep.parity);
        }
        double sum = run<false>(out, in, sweep, schedule[0]);
        if constexpr (Lattice::distributed) {
            lattice.ranks().finish_exchanges();
            for (auto& halo : halos_) {
                if (halo) {
                    halo->finish();
                }
            }
            sum += run<true>(out, in, sweep, schedule[1]);
        }
        return sweep.with_norm == WithNorm::yes ? complete_sum<Real>(lattice, sum) : 0.0;
    }

private:
    using Half = Matrix<Real, D / 2, N>;
    using HalfColour = Matrix<Real, D / 2, 1>;
    static constexpr int whole = 2;

    /// The links of all directions at a site, stacked.
    using SiteLinks = Matrix<Real, D * N, N>;

    /// One colour of U half, or of U^+ half.
    template <int Mu, bool Adjoint>
    GWHMC_INLINE static HalfColour transport(const SiteLinks& links, const Half& half, int colour) {
        HalfColour result;
        GWHMC_UNROLL
        for (int k = 0; k < N; ++k) {
            const Complex<Real> entry = Adjoint ? links(Mu * N + k, colour) : links(Mu * N + colour, k);
            GWHMC_UNROLL
            for (int spin = 0; spin < D / 2; ++spin) {
                if (k == 0) {
                    result(spin, 0) = product<Adjoint>(entry, half(spin, k));
                } else {
                    add_product<Adjoint>(result(spin, 0), entry, half(spin, k));
                }
            }
        }
        return result;
    }

    /// B psi at the neighbour; for a backward step, times the adjoint of the neighbour's link.
    template <int Mu, int Sense>
    Half departing(const Site& psi, int block) const {
        const Half half = project_spin<Mu, Sense>(psi);
        Half result = half;
        for (int colour = 0; Sense < 0 && colour < N; ++colour) {
            const HalfColour moved = transport<Mu, true>(links_[block], half, colour);
            for (int spin = 0; spin < D / 2; ++spin) {
                result(spin, colour) = moved(spin, 0);
            }
        }
        return result;
    }

    void start_halos(const Spinor& in, std::optional<int> parity) const {
        static_for<2 * D>([&](auto step) {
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
        GWHMC_UNROLL
        for (int colour = 0; colour < N; ++colour) {
            expand_spin<Mu, +1>(sum, colour, transport<Mu, false>(links_[block], half, colour));
        }
    }

    template <int Mu, bool MayWait>
    GWHMC_INLINE void hop_backward(Site& sum, const Site* in, int shift, int block) const {
        constexpr int step = step_number(Mu, -1);
        const Neighbour next = layout_->neighbours(block)[step];
        const bool arrived = MayWait && next.in_halo;
        const Half half = arrived ? (*halos_[step])[next.index] : project_spin<Mu, -1>(in[next.index >> shift]);
        GWHMC_UNROLL
        for (int colour = 0; colour < N; ++colour) {
            HalfColour moved;
            if (arrived) {
                GWHMC_UNROLL
                for (int spin = 0; spin < D / 2; ++spin) {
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

    template <bool MayWait>
    double run(Spinor& out, const Spinor& in, const HopSweep<Spinor>& sweep, const std::vector<int>& blocks) const {
        return sum_over_shares(links_.lattice().threads(), std::ssize(blocks), [&](const Share& share) {
            const int shift = sweep.parity ? 1 : 0;
            const Site* source = &in[0];
            double norm = 0;
            for (auto position = share.begin; position < share.end; ++position) {
                const int block = blocks[position];
                Site sum = Site::diagonal(0.0);
                static_for<D>([&](auto mu) GWHMC_INLINE_LAMBDA {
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

    const Layout<Real, D>* layout_;
    Field<SiteLinks, Lattice> links_;
    /// Blocks by [even, odd or whole][whether they wait for a halo].
    std::array<std::array<std::vector<int>, 2>, 3> schedule_;
    mutable std::array<std::optional<Halo<Half, Lattice>>, 2 * std::size_t{D}> halos_;
};

} // namespace gwhmc::detail
