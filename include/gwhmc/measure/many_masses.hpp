// The chirally symmetric overlap propagator  S = (1 - D / 2) (D + m)^-1 = (1 + m / 2) (D + m)^-1 - 1 / 2,  at many
// masses.
//
// All solves share the kernel's modes. Each also starts from the solutions x_j for the masses before it: since
// (D + m) x_j = b + (m - m_j) x_j, the combination of them with the least residual costs no sign function.
#pragma once

#include <gwhmc/dirac/overlap.hpp>

namespace gwhmc {
namespace detail {

inline void require_valence_masses(const std::vector<double>& masses) {
    for (const double mass : masses)
        require(mass > 0 && std::isfinite(mass), "a valence mass must be above 0, not {}", mass);
}

/// The lightest first, and then each time that which is farthest, by its ratio, from those before it.
inline std::vector<std::size_t> spread_order(const std::vector<double>& masses) {
    std::vector<double> distances(masses.size(), unbounded);
    std::vector<std::size_t> order;
    for (auto next = std::ranges::min_element(masses) - masses.begin(); order.size() < masses.size();) {
        order.push_back(next);
        for (std::size_t k = 0; k < masses.size(); ++k) {
            distances[k] = std::min(distances[k], std::abs(std::log(masses[k] / masses[next])));
        }
        distances[next] = -1;
        next = std::ranges::max_element(distances) - distances.begin();
    }
    return order;
}

/// The combination x of the solutions that are `known`, with their masses, and its residual at this mass.
template <class F>
std::pair<F, F> guess_from(std::span<const std::pair<double, const F*>> known, double mass, const F& b) {
    // A direction shorter than this, beside the others, is their error.
    constexpr double independent = 1e-6;
    std::vector<F> directions;
    std::vector<F> images;
    F x(b.lattice());
    F residual = b;
    for (const auto& [other_mass, solution] : known) {
        F direction = *solution;
        F image = blank_like(b);
        combine(image, {{1.0, &b}, {mass - other_mass, solution}});
        const double before = length(image);
        Components components = project_out<F>(image, images);
        const double after = length(image);
        if (!(after > independent * before)) continue;
        std::ranges::transform(components, components.begin(), std::negate{});
        accumulate<F>(direction, 1.0, components, directions);
        images.push_back(convert<double>(image, 1 / after));
        directions.push_back(convert<double>(direction, 1 / after));
        const auto weight = inner(images.back(), residual);
        add_scaled(x, weight, directions.back());
        add_scaled(residual, -weight, images.back());
    }
    return {std::move(x), std::move(residual)};
}

} // namespace detail

/// S b for each mass and source, at [mass][source]. The operator's own mass only decides how many modes of the kernel
/// are projected, so let it be the lightest. Each solve meets the operator's solver tolerance.
template <class Sign, class L>
std::vector<std::vector<typename L::template Spinor<double>>>
chiral_propagators(const Overlap<Sign, L>& dirac, const std::vector<double>& masses,
                   const std::vector<typename L::template Spinor<double>>& sources) {
    using Spinor = typename L::template Spinor<double>;
    detail::require_valence_masses(masses);
    std::vector<std::vector<Spinor>> columns(masses.size());
    for (const Spinor& source : sources) {
        detail::require_same_lattice(dirac.links().lattice(), source.lattice());
        std::vector<std::pair<double, const Spinor*>> known;
        for (const std::size_t k : detail::spread_order(masses)) {
            auto [x, residual] = detail::guess_from<Spinor>(known, masses[k], source);
            dirac.with_mass(masses[k]).solve_from(x, std::move(residual), source);
            known.emplace_back(masses[k], &columns[k].emplace_back(std::move(x)));
        }
        for (std::size_t k = 0; k < masses.size(); ++k) {
            Spinor& column = columns[k].back();
            detail::combine(column, {{1 + masses[k] / 2, &column}, {-0.5, &source}});
        }
    }
    return columns;
}

} // namespace gwhmc
