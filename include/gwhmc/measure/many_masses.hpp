// The chirally symmetric overlap propagator  S = (D + m)^-1 (1 - D / 2)  at many masses.
//
// The factor 1 - D / 2 is applied to the source, so that a solve's accuracy is that of S itself. The equal form
// (1 + m / 2) (D + m)^-1 - 1 / 2 is a difference, which loses the digits of a heavy mass.
//
// All solves share the kernel's modes. Each also starts from the solutions for the masses before it, and the sources
// of one mass form a SolveSeries.
#pragma once

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/dirac/solve_series.hpp>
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
    if (masses.empty()) return columns;
    std::vector<Spinor> chiral_sources;
    for (const Spinor& given : sources) {
        Spinor& source = chiral_sources.emplace_back(dirac.spinor());
        dirac.with_mass(0).apply(source, given, dirac.with_mass(std::ranges::min(masses)).precision(Accuracy::full));
        detail::combine(source, {{1.0, &given}, {-0.5, &source}});
    }
    std::vector<detail::KnownSolutions<Spinor>> known(sources.size());
    for (const std::size_t k : detail::spread_order(masses)) {
        SolveSeries series(dirac.with_mass(masses[k]));
        // The known solutions are pointers into it.
        columns[k].reserve(sources.size());
        for (std::size_t j = 0; j < sources.size(); ++j) {
            auto [x, residual] = detail::guess_from(known[j], masses[k], chiral_sources[j]);
            series.solve_from(x, residual, chiral_sources[j]);
            known[j].emplace_back(masses[k], &columns[k].emplace_back(std::move(x)));
        }
    }
    return columns;
}

} // namespace gwhmc
