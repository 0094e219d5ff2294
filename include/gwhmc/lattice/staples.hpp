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
struct StapleSides {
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

/// out += weight * the sum of the staples with these sides.
template <class F>
void add_staple(F& out, double weight, int mu, int nu, int sense, std::initializer_list<StapleSides<F>> staples) {
    using Site = typename F::Site;
    poll_now_and_then(out.lattice());
    if (sense > 0) {
        for (const StapleSides<F>& sides : staples) {
            const Shifted middle(*sides.middle, nu, +1);
            const Shifted last(*sides.last, mu, +1);
            for_each_block(out, [&](int block) {
                std::array<Site, 2> spare;
                add_triple_product<false>(out[block], weight, (*sides.first)[block], middle.at(block, spare[0]),
                                          last.at(block, spare[1]));
            });
        }
        return;
    }
    F below = blank_like(out);
    for (const StapleSides<F>& sides : staples) {
        const Shifted last(*sides.last, mu, +1);
        const bool starts_sum = &sides == staples.begin();
        for_each_block(out, [&](int block) {
            Site spare;
            if (starts_sum) below[block] = Site::diagonal(0.0);
            add_triple_product<true>(below[block], weight, (*sides.first)[block], (*sides.middle)[block],
                                     last.at(block, spare));
        });
    }
    const Shifted arriving(below, nu, -1);
    for_each_block(out, [&](int block) {
        Site spare;
        out[block] += arriving.at(block, spare);
    });
}

/// The chain rule of one staple with equal sides. `gradient` belongs to the sum that has it with this weight.
template <class F>
void pull_back_staple(const F& gradient, double weight, int mu, int nu, int sense, const F& sides, const F& middle,
                      F& of_sides, F& of_middle) {
    add_staple(of_middle, weight, mu, nu, -sense, {{&sides, &gradient, &sides}});
    const F* near = sense > 0 ? &gradient : &middle;
    const F* far = sense > 0 ? &middle : &gradient;
    for (const int side : {+1, -1}) add_staple(of_sides, weight, nu, mu, side, {{near, &sides, far}});
}

/// The upper less the lower staple, over 8.
template <class F>
F staple_difference(const F& along, const F& across, int mu, int nu) {
    F staples(along.lattice());
    for (const int sense : {+1, -1}) add_staple(staples, sense / 8.0, mu, nu, sense, {{&across, &along, &across}});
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
    for (const int sense : {+1, -1}) {
        detail::add_staple(out, weight, mu, nu, sense, {{&links[nu], &links[mu], &links[nu]}});
    }
}

} // namespace gwhmc
