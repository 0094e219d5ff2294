// A whole Hybrid Monte Carlo from the physics and a number of steps.
//
// "paper" is one leapfrog level with every force on it. "tuned" nests, from the outside in: the quarks on Omelyan's
// scheme, split at Hasenbusch masses if they are light; the topology-fixing term; and the gauge force on the
// fourth-order scheme, with a step short enough that it adds nothing to dH.
#pragma once

#include <gwhmc/action/gauge.hpp>
#include <gwhmc/action/quarks.hpp>
#include <gwhmc/action/topology_fixing.hpp>
#include <gwhmc/hmc/hmc.hpp>

namespace gwhmc {

enum class Algorithm : std::uint8_t { tuned, paper };

enum class Integrator : std::uint8_t { leapfrog, omelyan, fourth_order };

struct Recipe {
    /// For "paper", also make the overlap operator from as_in_paper(settings).
    Algorithm algorithm = Algorithm::tuned;
    /// By default refract, or ignore for "paper".
    std::optional<Topology> topology{};
    /// For fixed topology. With overlap quarks only `mu` counts: they bring their own kernel and tolerances.
    FixingSettings fixing{};
    /// Of the outermost level.
    int steps = 10;
    double length = 1.0;
    std::uint64_t seed = 1;
    /// Of the outermost level. By default Omelyan, or leapfrog for "paper".
    std::optional<Integrator> integrator{};
    /// Fourth-order steps of the gauge force in each drift of the level above.
    std::optional<int> gauge_steps{};
    /// Ascending, above the quark mass. An empty list means no splitting.
    std::optional<std::vector<double>> hasenbusch{};
    /// As in HmcSettings.
    std::optional<int> warmup{};
};

namespace detail {

template <class Dirac>
concept HasSignFunction = requires(const Dirac& dirac) { dirac.spectrum(); };

inline Topology topology_of(const Recipe& recipe) {
    return recipe.topology.value_or(recipe.algorithm == Algorithm::paper ? Topology::ignore : Topology::refract);
}

inline Scheme outer_scheme(const Recipe& recipe) {
    const bool paper = recipe.algorithm == Algorithm::paper;
    const Integrator integrator = recipe.integrator.value_or(paper ? Integrator::leapfrog : Integrator::omelyan);
    return integrator == Integrator::leapfrog  ? Leapfrog::scheme()
           : integrator == Integrator::omelyan ? Omelyan::scheme()
                                               : FourthOrder::scheme();
}

template <class Dirac>
std::vector<double> hasenbusch_masses(const Recipe& recipe, const Dirac& dirac) {
    if (recipe.hasenbusch || recipe.algorithm == Algorithm::paper || !HasSignFunction<Dirac>) {
        return recipe.hasenbusch.value_or(std::vector<double>{});
    }
    return dirac.mass() < 0.1 ? std::vector{0.4} : std::vector<double>{};
}

template <class L>
Hmc<L> outermost_level(const Recipe& recipe) {
    Hmc<L> hmc({recipe.length, recipe.seed, topology_of(recipe), recipe.warmup});
    hmc.add_level(outer_scheme(recipe), recipe.steps);
    return hmc;
}

/// Adds what lies inside the quarks. Without quarks, the first of it takes the outermost level.
template <class L>
void add_inner_levels(Hmc<L>& hmc, const L& links, const Recipe& recipe, const GaugeAction& gauge,
                      const FixingSettings& fixing) {
    const bool tuned = recipe.algorithm == Algorithm::tuned;
    const auto outermost_taken = [&] { return hmc.term_names().size() > 1; };
    double drift = recipe.length / recipe.steps * std::ranges::max(outer_scheme(recipe).drifts);
    if (topology_of(recipe) == Topology::fixed) {
        if (tuned && outermost_taken()) {
            hmc.add_level(Omelyan::scheme(), 1);
            drift /= 2;
        }
        hmc.add_action(TopologyFixing(links, fixing));
    }
    if (outermost_taken() && (tuned || recipe.gauge_steps)) {
        // The highest frequency of the free gauge field.
        const double frequency = std::sqrt(std::abs(2 * L::dimensions * gauge.beta * (1 - 4 * gauge.c1)) /
                                           (L::Group::kinetic_factor * L::colours));
        require(std::isfinite(frequency), "beta and c1 must be finite, not {} and {}", gauge.beta, gauge.c1);
        const double needed = std::clamp(std::ceil(drift * frequency / 0.7), 1.0, 1e6);
        hmc.add_level(FourthOrder::scheme(), recipe.gauge_steps.value_or(static_cast<int>(needed)));
    }
    hmc.add_action(gauge);
}

} // namespace detail

/// Without quarks.
template <class L>
Hmc<L> make_hmc(const L& links, const Recipe& recipe, const GaugeAction& gauge) {
    Hmc<L> hmc = detail::outermost_level<L>(recipe);
    detail::add_inner_levels(hmc, links, recipe, gauge, recipe.fixing);
    return hmc;
}

/// With two flavours of `dirac`.
template <class L, DiracOperator Dirac>
Hmc<L> make_hmc(const L& links, const Recipe& recipe, const GaugeAction& gauge, const Dirac& dirac) {
    Hmc<L> hmc = detail::outermost_level<L>(recipe);
    Dirac lighter = dirac;
    for (const double mass : detail::hasenbusch_masses(recipe, dirac)) {
        hmc.add_action(MassRatio(lighter, mass));
        lighter = dirac.with_mass(mass);
    }
    hmc.add_action(TwoFlavours(lighter));

    FixingSettings fixing = recipe.fixing;
    if constexpr (detail::HasSignFunction<Dirac>) {
        const OverlapSettings& quarks = dirac.settings();
        fixing = {fixing.mu, dirac.kernel().settings(), quarks.solver_tolerance.value_or(fixing.solver_tolerance),
                  quarks.force_tolerance.value_or(fixing.force_tolerance), quarks.max_iterations};
    }
    detail::add_inner_levels(hmc, links, recipe, gauge, fixing);
    return hmc;
}

} // namespace gwhmc
