// The hopping term, fused with the vector algebra that follows it. This loop is where a simulation spends its time.
//
//   out(x) = factor * sum_mu [(1 - g_mu) U_mu(x) in(x + mu) + (1 + g_mu) U_mu(x - mu)^+ in(x - mu)]
//            + sum_k factor_k field_k(x) + clover_factor * C(x) clover_field(x)
//
// Every factor may differ between the two chiralities. One source serves every group, dimension, storage and
// instruction set, whole fields and checkerboards, one process and many. Between ranks travel half spinors, the
// backward ones already multiplied by their link, while the blocks that need none of them are computed.
#pragma once

#include <gwhmc/kernel/clover.hpp>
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
    /// The term that C multiplies. If its factor is not 0, neither is that of the hops, and clover() must have been
    /// called for these links. No field stands for `in`.
    ChiralTerm<F> clover{{0, 0}, nullptr};
};

template <class Stored, class L>
class Hopping {
    using Real = RealOf<Stored>;
    using Lattice = typename L::Lattice;
    static constexpr int d = L::dimensions;
    static constexpr int n = L::colours;

public:
    using Site = StoredMatrix<Stored, d, n>;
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

    void set_links(const L& links, bool is_in_group) {
        links_.set(links, is_in_group);
        clover_.reset();
    }
    void set_links(const PackedLinks<Real, L>& links) {
        links_.set(links);
        clover_.reset();
    }
    [[nodiscard]] const PackedLinks<Stored, L>& links() const { return links_; }

    /// The clover term of these links. It is made when it is first asked for.
    const Clover<Stored, L>& clover() const {
        if (!clover_) clover_.emplace(links_.unpacked());
        return *clover_;
    }

    /// Returns |out|^2 if the sweep asks for it.
    double apply(Spinor& out, const Spinor& in, const HopSweep<Spinor>& sweep) const {
        const Lattice& lattice = links_.lattice();
        poll_now_and_then(lattice);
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

    /// Whether apply_twice() can be used. Between ranks, the second sweep would wait for a halo of the first.
    [[nodiscard]] bool can_apply_twice() const { return schedule_.can_pipeline(); }

    /// `first` from `in`, and then `second` from that result to `out`, in one pass through memory: the second follows
    /// one time slice behind the first, whose result is kept for a few slices only. A term of `second` with no field
    /// stands for that result. Neither takes a norm or a parity.
    void apply_twice(Spinor& out, const Spinor& in, const HopSweep<Spinor>& first,
                     const HopSweep<Spinor>& second) const {
        const Lattice& lattice = links_.lattice();
        poll_now_and_then(lattice);
        lattice.state().half_applications.fetch_add(4, std::memory_order_relaxed);
        const int slices = schedule_.slices();
        const int slice_size = layout_->blocks() / slices;
        Spinor between(lattice, Uninitialised{schedule_.kept_slices() * slice_size});
        const auto kept = [&](int slice) {
            const int wrapped = (slice + slices) % slices;
            return (schedule_.place_of_slice(wrapped) - wrapped) * slice_size;
        };
        const auto first_sweep = [&](int slice) {
            sweep_blocks<false>({&between, kept(slice), &in}, first, schedule_.slice(slice));
        };
        // The ends of each thread's slices are needed by its neighbours too.
        for_each_share(lattice.threads(), slices, [&](const Share& share) {
            first_sweep(static_cast<int>(share.begin));
            first_sweep(static_cast<int>(share.end) - 1);
        });
        for_each_share(lattice.threads(), slices, [&](const Share& share) {
            for (auto slice = static_cast<int>(share.begin); slice < share.end; ++slice) {
                if (slice + 2 < share.end) first_sweep(slice + 1);
                sweep_blocks<false>({&out, 0, &between, kept(slice), kept(slice + 1), kept(slice - 1)}, second,
                                    schedule_.slice(slice));
            }
        });
    }

private:
    /// The fields of a sweep. The offsets are added to a block's number: for `out`, and for `in` on the block's own
    /// time slice, the next and the one before.
    struct Operands {
        Spinor* out;
        int out_offset;
        const Spinor* in;
        int here = 0;
        int ahead = 0;
        int behind = 0;

        [[nodiscard]] GWHMC_INLINE int offset(int step) const {
            return step < 2 * d - 2 ? here : step == 2 * d - 2 ? ahead : behind;
        }
    };

    using Sum = Matrix<Real, d, n>;
    using Half = Matrix<Real, d / 2, n>;
    using Packed = PackedLinks<Stored, L>;
    using Colours = typename Packed::Colours;

    /// One row of U^+ B psi, for the step back to this block.
    template <int Mu, int Row>
    [[nodiscard]] GWHMC_INLINE Colours sent_forward(const Site& psi, int block, const Colours& missing) const {
        return links_.template transport<Mu, true>(
            [&](int k) GWHMC_INLINE_LAMBDA { return project_entry<Mu, -1, Row>(psi, k); }, block, missing);
    }

    /// B psi at the neighbour; for a backward step, times the adjoint of the neighbour's link.
    template <int Mu, int Sense>
    Half departing(const Site& psi, int block) const {
        if constexpr (Sense > 0) {
            return project_spin<Mu, Sense>(psi);
        } else {
            Half half;
            Colours missing;
            links_.find_missing_row(missing, block, Mu);
            static_for<d / 2>(
                [&](auto row) { set_row(half, row, sent_forward<Mu, decltype(row)::value>(psi, block, missing)); });
            return half;
        }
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

    /// Adds the two neighbours along Mu to the sum, a spin at a time: so their colours fit into 16 registers.
    template <int Mu, bool MayWait>
    GWHMC_INLINE void hop(Sum& sum, const Site* in, const Operands& fields, int shift, int block) const {
        constexpr int up = step_number(Mu, +1);
        constexpr int down = step_number(Mu, -1);
        const Neighbour ahead = layout_->neighbours(block)[up];
        const Neighbour behind = layout_->neighbours(block)[down];
        const auto has_arrived = [](Neighbour next) GWHMC_INLINE_LAMBDA { return MayWait && next.in_halo; };
        const auto spinor = [&](int step, Neighbour next) GWHMC_INLINE_LAMBDA -> const Site& {
            return in[(next.index >> shift) + fields.offset(step)];
        };
        const auto align_lanes = [&](Colours& colours, int step, Neighbour next) GWHMC_INLINE_LAMBDA {
            if (next.permuted) [[unlikely]] {
                set_row(colours, 0, permute(colours, layout_->boundary(step).permutation));
            }
        };
        std::array<Colours, 2> missing;
        links_.find_missing_row(in_memory(missing[0]), block, Mu);
        if (!has_arrived(behind)) links_.find_missing_row(in_memory(missing[1]), behind.index, Mu);
        static_for<d / 2>([&](auto spin) GWHMC_INLINE_LAMBDA {
            constexpr int row = decltype(spin)::value;
            Colours colours = has_arrived(ahead) ? row_of((*halos_[up])[ahead.index], row)
                                                 : project_row<Mu, +1, row>(spinor(up, ahead));
            align_lanes(colours, up, ahead);
            const Colours forward = links_.template transport<Mu, false>(
                [&](int k) GWHMC_INLINE_LAMBDA -> const auto& { return colours(0, k); }, block, missing[0]);
            Colours backward = has_arrived(behind)
                                   ? row_of((*halos_[down])[behind.index], row)
                                   : sent_forward<Mu, row>(spinor(down, behind), behind.index, missing[1]);
            align_lanes(backward, down, behind);
            expand_rows<Mu, row>(in_memory(sum), forward, backward);
        });
    }

    /// One part of what a block will need and its predecessors did not: spread out, the requests do not hold up the
    /// work.
    GWHMC_INLINE void prefetch(int part, const Operands& fields, const HopSweep<Spinor>& sweep, int block) const {
        const int shift = sweep.parity ? 1 : 0;
        const auto& neighbours = layout_->neighbours(block);
        const auto input = [&](int step) GWHMC_INLINE_LAMBDA -> const Site& {
            return (*fields.in)[(neighbours[step].index >> shift) + fields.offset(step)];
        };
        // These may be in another core's cache.
        prefetch_part<d, Intent::write>((*fields.out)[(block >> shift) + fields.out_offset], part);
        prefetch_part<d>(input(2 * d - 2), part);
        prefetch_part<d>(input(2 * d - 1), part);
        if (!schedule_.outgrows_cache()) return;

        prefetch_part<d>(links_[block], part);
        if (sweep.clover.factor.plus != 0) [[unlikely]] {
            clover_->prefetch(block, part);
        }
        prefetch_part<d>(input(2 * d - 4), part);
        prefetch_part<d>(input(2 * d - 3), part);
        const Neighbour behind = neighbours[step_number(part, -1)];
        if (part >= d - 2 || behind.permuted) prefetch_part<d>(links_[behind.index], part);
        if (part < d - 2 && behind.permuted) prefetch_part<1>(input(step_number(part, -1)), 0);
        for (const ChiralTerm<Spinor>& term : sweep.terms) {
            if (term.field != nullptr && term.field != fields.in && term.field != fields.out) {
                prefetch_part<d>((*term.field)[block >> shift], part);
            }
        }
    }

    template <bool MayWait>
    double run(Spinor& out, const Spinor& in, const HopSweep<Spinor>& sweep) const {
        const std::span<const int> blocks = schedule_.blocks(sweep.parity, MayWait);
        return sum_over_shares(links_.lattice().threads(), std::ssize(blocks), [&](const Share& share) {
            return sweep_blocks<MayWait>({&out, 0, &in}, sweep, blocks.subspan(share.begin, share.end - share.begin));
        });
    }

    /// The arguments are copies, so that no store to a field can seem to change them.
    template <bool MayWait>
    [[gnu::noinline]] double sweep_blocks(const Operands fields, const HopSweep<Spinor> sweep,
                                          std::span<const int> blocks) const {
        const int shift = sweep.parity ? 1 : 0;
        const Site* source = &(*fields.in)[0];
        double norm = 0;
        for (std::size_t position = 0; position < blocks.size(); ++position) {
            const int block = blocks[position];
            const int next = blocks[std::min(position + 1, blocks.size() - 1)];
            Sum sum;
            static_for<d>([&](auto direction) GWHMC_INLINE_LAMBDA {
                constexpr int mu = decltype(direction)::value;
                if (!MayWait && schedule_.prefetches()) prefetch(mu, fields, sweep, next);
                hop<mu, MayWait>(sum, source, fields, shift, block);
            });
            norm += finish_block(fields, in_memory(sum), sweep, block, block >> shift);
        }
        return norm;
    }

    GWHMC_INLINE double finish_block(const Operands& fields, Sum& sum, const HopSweep<Spinor>& sweep, int block,
                                     int index) const {
        Site& out = (*fields.out)[index + fields.out_offset];
        const auto site_of = [&](const ChiralTerm<Spinor>& term) GWHMC_INLINE_LAMBDA -> const Site& {
            return term.field != nullptr ? (*term.field)[index] : (*fields.in)[index + fields.here];
        };
        if (const auto [plus, minus] = sweep.clover.factor; plus != 0) [[unlikely]] {
            clover_->add_to(sum, site_of(sweep.clover), block, {plus / sweep.factor.plus, minus / sweep.factor.minus});
        }
        double norm = 0;
        // One chirality fits into the registers.
        static_for<2>([&](auto lower) GWHMC_INLINE_LAMBDA {
            constexpr int first = lower * Half::size;
            const auto factor = [&](const Chiral& chiral) GWHMC_INLINE_LAMBDA {
                return Vector<Real>(static_cast<Real>(first == 0 ? chiral.plus : chiral.minus));
            };
            Half half;
            GWHMC_UNROLL
            for (int k = 0; k < Half::size; ++k) assign(half.entries[k], factor(sweep.factor) * sum.entries[first + k]);
            for (const ChiralTerm<Spinor>& term : sweep.terms) {
                const Site& addend = site_of(term);
                GWHMC_UNROLL
                for (int k = 0; k < Half::size; ++k)
                    assign(half.entries[k],
                           half.entries[k] + factor(term.factor) * value_of(addend.entries[first + k]));
            }
            GWHMC_UNROLL
            for (int k = 0; k < Half::size; ++k) assign(out.entries[first + k], half.entries[k]);
            if (sweep.with_norm == WithNorm::yes) norm += sum_lanes(real_inner(half, half));
        });
        return norm;
    }

    const Layout<Real, d>* layout_;
    Packed links_;
    mutable std::optional<Clover<Stored, L>> clover_;
    HopSchedule schedule_;
    mutable std::array<std::optional<Halo<Half, Lattice>>, 2 * std::size_t{d}> halos_;
};

} // namespace gwhmc::detail
