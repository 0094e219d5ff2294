// Checks that need no reference value: a force against finite differences, and the Ginsparg-Wilson relation.
#pragma once

#include <gwhmc/action/action.hpp>
#include <gwhmc/dirac/dirac_operator.hpp>

namespace gwhmc {
namespace detail {

/// Puts the links back as they were, unless told to keep the new ones.
template <class L>
class LinkGuard {
public:
    explicit LinkGuard(L& links) : links_(&links), original_(links) {}
    LinkGuard(const LinkGuard&) = delete;
    LinkGuard& operator=(const LinkGuard&) = delete;
    ~LinkGuard() {
        if (links_ != nullptr) {
            *links_ = std::move(original_);
        }
    }

    [[nodiscard]] const L& original() const { return original_; }
    void keep() { links_ = nullptr; }

private:
    L* links_;
    L original_;
};

/// The number of real coordinates of the links.
template <class L>
double degrees_of_freedom(const L& links) {
    return static_cast<double>(links.lattice().volume()) * L::dimensions * std::max(L::colours * L::colours - 1, 1);
}

/// The largest |a - b| of any link, in the Frobenius norm.
template <class L>
double largest_difference(L a, const L& b) {
    add_links(a, -1.0, b);
    return std::sqrt(largest_link_norm2(a));
}

} // namespace detail

/// The difference between the action's slope along a random direction, from its gradient and from a four-point finite
/// difference, relative to the typical slope along such a direction. It refreshes the action; the links are unchanged.
template <class Term, class L>
double gradient_error(Term& action, L& links, std::uint64_t seed = 0, double step = 2e-4) {
    const Noise noise = detail::noise_for(detail::Purpose::check, seed);
    static_cast<void>(action.refresh(links, noise.part(0)));
    L gradient(links.lattice());
    action.add_gradient(links, gradient);
    detail::to_algebra(gradient, links);
    const L direction = detail::gaussian_momenta<L>(links.lattice(), noise.part(1));

    const auto value_at = [&](double time) {
        const detail::LinkGuard guard(links);
        detail::move_links(links, time, direction);
        return action.value(links);
    };
    double slope = 0;
    for (const auto& [multiple, weight] : {std::pair(-2, 1), std::pair(-1, -8), std::pair(1, 8), std::pair(2, -1)}) {
        slope += weight * value_at(multiple * step) / (12 * step);
    }
    const double typical = std::sqrt(detail::link_inner(gradient, gradient) * detail::link_inner(direction, direction) /
                                     detail::degrees_of_freedom(links));
    return std::abs(slope - detail::link_inner(gradient, direction)) / std::max({typical, std::abs(slope), 1e-3});
}

/// |(g5 D + D g5 - D g5 D) x| / |x| for a Gaussian x, with D the operator at zero mass.
template <DiracOperator Dirac>
double ginsparg_wilson_error(const Dirac& dirac, std::uint64_t seed = 0) {
    const Dirac massless = dirac.with_mass(0.0);
    typename Dirac::Spinor x(dirac.links().lattice());
    fill_gaussian(x, detail::noise_for(detail::Purpose::check, seed));
    auto first = x;
    massless.apply(first, x);
    first = gamma5(std::move(first));
    auto difference = gamma5(x);
    add_scaled(difference, -1.0, first);
    auto rest = x;
    massless.apply(rest, difference);
    add_scaled(rest, 1.0, first);
    return std::sqrt(norm2(rest) / norm2(x));
}

} // namespace gwhmc
