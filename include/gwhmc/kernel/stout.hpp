// Isotropic stout smearing (Morningstar and Peardon, hep-lat/0311018) and its chain rule.
//
//   V_mu = exp(X_mu) U_mu,    X_mu = algebra part of C_mu U_mu^+,    C_mu = rho * the staples of U_mu.
//
// For a gradient G, defined by dS = Re tr G^+ dV, let Y = algebra part of the slope of exp at X^+ along G U^+. Then
//   dS = Re tr [ (exp(-X) G - Y C)^+ dU + (Y U)^+ dC ],
// and the last term is the sum of the staples with each side in turn replaced by Y U.
#pragma once

#include <gwhmc/lattice/staples.hpp>

namespace gwhmc {

struct Stout {
    int steps = 0;
    double rho = 0.1;
};

namespace detail {

inline Stout checked(const Stout& stout) {
    require(stout.steps >= 0 && stout.steps <= 1000, "stout steps must lie in 0..1000, not {}", stout.steps);
    require(std::isfinite(stout.rho), "stout rho must be finite, not {}", stout.rho);
    return stout;
}

template <class L>
L weighted_staples(const L& links, double weight) {
    L staples(links.lattice());
    with_threads(links.lattice(), [&] {
        for (int mu = 0; mu < L::dimensions; ++mu) {
            for (int nu = 0; nu < L::dimensions; ++nu) {
                if (nu != mu) {
                    add_staples(staples[mu], weight, links, mu, nu);
                }
            }
        }
    });
    return staples;
}

template <class L>
L stout_step(const L& links, double rho) {
    L result = weighted_staples(links, rho);
    for_each_link(links, [&](int mu, int block) {
        const auto& link = links[mu][block];
        result[mu][block] = exponential(L::Group::algebra_part(times_adjoint(result[mu][block], link))) * link;
    });
    return result;
}

/// Turns the gradient with respect to stout_step(links, rho) into the gradient with respect to `links`.
template <class L>
void pull_back_stout(L& gradient, const L& links, double rho) {
    L varied = weighted_staples(links, rho);
    for_each_link(links, [&](int mu, int block) {
        const auto& link = links[mu][block];
        const auto staples = varied[mu][block];
        auto& g = gradient[mu][block];
        const auto minus_x = L::Group::algebra_part(times_adjoint(link, staples));
        const auto y = L::Group::algebra_part(exponential_slope(minus_x, times_adjoint(g, link)));
        g = exponential(minus_x) * g - y * staples;
        varied[mu][block] = y * link;
    });
    for (int mu = 0; mu < L::dimensions; ++mu) {
        for (int step = 0; step < 2 * L::dimensions; ++step) {
            if (const int nu = step / 2; nu != mu) {
                add_staple(gradient[mu], rho, mu, nu, step % 2 == 0 ? 1 : -1,
                           {{&varied[nu], &links[mu], &links[nu]},
                            {&links[nu], &varied[mu], &links[nu]},
                            {&links[nu], &links[mu], &varied[nu]}});
            }
        }
    }
}

} // namespace detail

template <class Group, class Lattice>
Links<Group, Lattice> smeared(Links<Group, Lattice> links, const Stout& stout) {
    for (int step = 0; step < detail::checked(stout).steps; ++step) {
        links = detail::stout_step(links, stout.rho);
    }
    return links;
}

} // namespace gwhmc
