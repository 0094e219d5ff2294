// The chirally symmetric overlap propagator  S = (1 - D / 2) (D + m)^-1 = (1 + m / 2) (D + m)^-1 - 1 / 2,  at many
// masses.
//
// All solves share the kernel's modes. Each also starts from the solutions for the masses before it.
#pragma once

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/solver/shifted_guess.hpp>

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
        detail::KnownSolutions<Spinor> known;
        for (const std::size_t k : detail::spread_order(masses)) {
            auto [x, residual] = detail::guess_from(known, masses[k], source);
            const Overlap<Sign, L> valence = dirac.with_mass(masses[k]);
            valence.solve_from(x, std::move(residual), source, valence.precision(Accuracy::full));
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
