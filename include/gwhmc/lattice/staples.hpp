// Staples: three links that lead from x to x + mu round a plaquette in the plane (mu, nu).
//
//   sense +1:  first(x) middle(x + nu) last(x + mu)^+
//   sense -1:  first(x - nu)^+ middle(x - nu) last(x - nu + mu)
//
// `first` and `last` lie along nu, `middle` along mu. Any of them may be replaced by another field that transforms
// like that link: a staple, to build rectangles, or a variation, to build the chain rule of smearing.
#pragma once

#include <gwhmc/lattice/links.hpp>
#include <gwhmc/lattice/shifted.hpp>

namespace gwhmc {
namespace detail {

template <class F>
struct Staple {
    double weight;
    int nu;
    int sense;
    const F* first;
    const F* middle;
    const F* last;
};

/// sum += weight * a b c^+, or for a lower staple a^+ b c. A row at a time stays in registers.
template <bool Lower, class Real, int N>
void add_triple_product(Matrix<Real, N>& sum, double weight, const Matrix<Real, N>& a, const Matrix<Real, N>& b,
                        const Matrix<Real, N>& c) {
    const Vector<Real> wide(static_cast<Real>(weight));
    for (int row = 0; row < N; ++row) {
        const auto first = row_product<false, Real, N>(
            [&](int k) GWHMC_INLINE_LAMBDA { return Lower ? conj(a(k, row)) : a(row, k); }, b);
        const auto last = row_product<!Lower, Real, N>(
            [&](int k) GWHMC_INLINE_LAMBDA -> const auto& { return first(0, k); },
            [&](int k, int column) GWHMC_INLINE_LAMBDA -> const auto& { return Lower ? c(k, column) : c(column, k); });
        GWHMC_UNROLL
        for (int k = 0; k < N; ++k) assign(sum(row, k), sum(row, k) + wide * last(0, k));
    }
}

/// One staple of the links along mu, block by block. Making it is collective, and fetches its halos.
template <class F>
class StapleView {
public:
    using Site = typename F::Site;

    StapleView(const Staple<F>& staple, int mu)
        : staple_(staple), layout_(&layout_of<typename F::Real>(staple.last->lattice())), last_(*staple.last, mu, +1),
          down_(step_number(staple.nu, -1)) {
        if (staple.sense > 0) {
            middle_.emplace(*staple.middle, staple.nu, +1);
        } else if constexpr (F::Lattice::distributed) {
            if (!layout_->boundary(down_).sources.empty())
                halo_.emplace(staple.last->lattice(), down_).fetch([&](int block) { return from_below(block); });
        }
    }

    void add_to(Site& sum, int block) const {
        if (middle_) {
            std::array<Site, 2> spare;
            return add_triple_product<false>(sum, staple_.weight, (*staple_.first)[block], middle_->at(block, spare[0]),
                                             last_.at(block, spare[1]));
        }
        const Neighbour below = layout_->neighbours(block)[down_];
        const bool has_arrived = below.in_halo && halo_;
        if (!has_arrived && !below.permuted) return add_from_below(sum, below.index);
        const Site staple = has_arrived ? (*halo_)[below.index] : from_below(below.index);
        sum += below.permuted ? permute(staple, layout_->boundary(down_).permutation) : staple;
    }

private:
    /// The lower staple whose middle link starts at this block.
    void add_from_below(Site& sum, int block) const {
        Site spare;
        add_triple_product<true>(sum, staple_.weight, (*staple_.first)[block], (*staple_.middle)[block],
                                 last_.at(block, spare));
    }

    [[nodiscard]] Site from_below(int block) const {
        Site staple = Site::diagonal(0.0);
        add_from_below(staple, block);
        return staple;
    }

    Staple<F> staple_;
    const Layout<typename F::Real, F::Lattice::dimensions>* layout_;
    Shifted<F> last_;
    int down_;
    std::optional<Shifted<F>> middle_;
    std::optional<Halo<Site, typename F::Lattice>> halo_;
};

/// out += the sum of these staples of the links along mu, in one pass through memory. None has `out` as a side.
template <class F>
void sum_staples(F& out, int mu, const std::vector<Staple<F>>& staples) {
    poll_now_and_then(out.lattice());
    std::vector<StapleView<F>> views;
    views.reserve(staples.size());
    for (const Staple<F>& staple : staples) views.emplace_back(staple, mu);
    for_each_block(out, [&](int block) {
        for (const StapleView<F>& view : views) view.add_to(out[block], block);
    });
}

/// The chain rule of one staple with equal sides. `gradient` belongs to the sum that has it with this weight.
template <class F>
void pull_back_staple(const F& gradient, double weight, int mu, int nu, int sense, const F& sides, const F& middle,
                      F& of_sides, F& of_middle) {
    sum_staples(of_middle, mu, {{weight, nu, -sense, &sides, &gradient, &sides}});
    const F* near = sense > 0 ? &gradient : &middle;
    const F* far = sense > 0 ? &middle : &gradient;
    sum_staples(of_sides, nu, {{weight, mu, +1, near, &sides, far}, {weight, mu, -1, near, &sides, far}});
}

/// The upper less the lower staple, over 8.
template <class F>
F staple_difference(const F& along, const F& across, int mu, int nu) {
    F staples(along.lattice());
    sum_staples(staples, mu, {{0.125, nu, +1, &across, &along, &across}, {-0.125, nu, -1, &across, &along, &across}});
    return staples;
}

/// F_mu_nu = (Q - Q^+) / 8, with Q the sum of the four plaquettes round a site, from the links along mu and nu.
template <class F>
F field_strength(const F& along, const F& across, int mu, int nu) {
    // The two leaves that touch the link from x to x + mu, once as loops from x and once as loops from x + mu.
    F here = staple_difference(along, across, mu, nu);
    F ahead = blank_like(here);
    for_each_block(here, [&](int block) {
        ahead[block] = adjoint_times(here[block], along[block]);
        here[block] = times_adjoint(along[block], here[block]);
    });
    const Shifted behind(ahead, mu, -1);
    for_each_block(here, [&](int block) {
        const auto leaves = here[block] + behind[block];
        here[block] = leaves - adjoint(leaves);
    });
    return here;
}

/// Its chain rule: from the gradient with respect to F_mu_nu, adds those with respect to the links.
template <class F>
void pull_back_field_strength(F gradient, const F& along, const F& across, int mu, int nu, F& of_along, F& of_across) {
    for_each_block(gradient, [&](int block) { gradient[block] -= adjoint(gradient[block]); });
    const Shifted ahead(gradient, mu, +1);
    F staples = staple_difference(along, across, mu, nu);
    for_each_block(staples, [&](int block) {
        const auto next = ahead[block];
        of_along[block] += gradient[block] * staples[block] + staples[block] * next;
        staples[block] = adjoint_times(gradient[block], along[block]) + times_adjoint(along[block], next);
    });
    for (const int sense : {+1, -1})
        pull_back_staple(staples, sense / 8.0, mu, nu, sense, across, along, of_across, of_along);
}

} // namespace detail

/// out += weight * both staples of the link mu in the plane (mu, nu).
/// That is the gradient with respect to U_mu of weight * the sum of Re tr (plaquette) over this plane.
template <class Group, class Lattice>
void add_staples(typename Links<Group, Lattice>::LinkField& out, double weight, const Links<Group, Lattice>& links,
                 int mu, int nu) {
    const auto* sides = &links[nu];
    detail::sum_staples(out, mu,
                        {{weight, nu, +1, sides, &links[mu], sides}, {weight, nu, -1, sides, &links[mu], sides}});
}

} // namespace gwhmc
