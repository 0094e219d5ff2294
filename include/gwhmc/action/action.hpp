// One term S of the action.
//
//   action.refresh(links, noise)           draws its pseudofermions, if it has any, and returns S
//   action.value(links)                    S
//   action.add_gradient(links, gradient)   adds G, where dS = sum over links of Re tr G^+ dU
//   action.name()                          optional; for logs
//
// G treats the entries of U as free numbers, so gradients add and chain as in ordinary calculus. The integrator turns
// it into the force, dP/dtau = -(algebra part of G U^+) / (2 kinetic_factor).
#pragma once

#include <gwhmc/lattice/links.hpp>

namespace gwhmc {

template <class Term, class L>
concept Action = std::movable<Term> && requires(Term& action, const L& links, L& gradient, const Noise& noise) {
    { action.refresh(links, noise) } -> std::convertible_to<double>;
    { action.value(links) } -> std::convertible_to<double>;
    action.add_gradient(links, gradient);
};

namespace detail {

/// Replaces the gradient by the algebra element N with dS/dtau = Re tr N^+ P.
template <class L>
void to_algebra(L& gradient, const L& links) {
    for_each_link(links, [&](int mu, int block) {
        gradient[mu][block] = L::Group::algebra_part(times_adjoint(gradient[mu][block], links[mu][block]));
    });
}

} // namespace detail
} // namespace gwhmc
