// Re tr S / volume for the chirally symmetric propagator S of many_masses.hpp.
//
// With eigenpairs (lambda, v) of D and P = 1 - sum v v^+,
//   tr S = sum (1 - lambda / 2) / (lambda + m) + <eta^+ P S P eta>.
// Re S is 1 / m on a zero mode and about m / |lambda|^2 on the others, so the noise of the rest vanishes with the mass.
#pragma once

#include <gwhmc/measure/many_masses.hpp>
#include <gwhmc/measure/overlap_modes.hpp>
#include <gwhmc/measure/propagators.hpp>

namespace gwhmc {

/// An unbiased estimate for each mass, with `modes` taken exactly: any of this operator's, such as
/// zero_and_low_modes(). Those of another operator throw InputError. The noise is chosen as for condensate().
template <class Sign, class L>
std::vector<double> chiral_condensate(const Overlap<Sign, L>& dirac, const std::vector<double>& masses,
                                      const OverlapModes<L>& modes, int vectors, std::uint64_t seed,
                                      std::uint64_t configuration = 0) {
    using Spinor = typename L::template Spinor<double>;
    const Noise noise = detail::measurement_noise(dirac.links(), vectors, seed, configuration);
    detail::require_valence_masses(masses);
    detail::require(modes.values.size() == modes.vectors.size(), "the modes have {} values and {} vectors",
                    modes.values.size(), modes.vectors.size());
    for (const Spinor& v : modes.vectors) detail::require_same_lattice(dirac.links().lattice(), v.lattice());
    detail::require(detail::are_eigenpairs(dirac, modes),
                    "the modes are not orthonormal eigenvectors of this operator: they belong to other links or "
                    "another kernel");
    std::vector<double> traces(masses.size());
    for (int number = 0; number < vectors; ++number) {
        std::vector<Spinor> source{noise_source(dirac.links(), noise.part(number))};
        detail::project_out<Spinor>(source.front(), modes.vectors);
        const auto solutions = chiral_propagators(dirac, masses, source);
        // Re S = m S^+ S, and the norm does not lose the digits that cancel in Re eta^+ S eta.
        for (std::size_t k = 0; k < masses.size(); ++k) traces[k] += masses[k] * norm2(solutions[k].front()) / vectors;
    }
    for (std::size_t k = 0; k < masses.size(); ++k) {
        for (const auto value : modes.values) traces[k] += ((1.0 - value / 2.0) / (value + masses[k])).real();
        traces[k] /= static_cast<double>(dirac.links().lattice().volume());
    }
    return traces;
}

} // namespace gwhmc
