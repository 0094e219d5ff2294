// A whole Hybrid Monte Carlo from the physics and a number of steps.
//
// "paper" is one leapfrog level with every force on it. "tuned" nests, from the outside in: the quarks on Omelyan's
// scheme, split at Hasenbusch masses if they are light; the topology-fixing term; and the gauge force on a fourth-order
// scheme, whose step is so short that its part of dH is negligible.
#pragma once

#include <gwhmc/action/gauge.hpp>
#include <gwhmc/action/topology_fixing.hpp>
#include <gwhmc/hmc/hmc.hpp>
#include <gwhmc/hmc/sea.hpp>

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
    /// Of the outermost level, or auto_steps.
    int steps = 10;
    double length = 1.0;
    std::uint64_t seed = 1;
    /// Of the outermost level. By default Omelyan, or leapfrog for "paper".
    std::optional<Integrator> integrator{};
    /// Fourth-order steps of the gauge force in each drift of the level above.
    std::optional<int> gauge_steps{};
    /// Ascending, above the lightest quark mass. Each splits the flavours below it; an empty list means no splitting.
    std::optional<std::vector<double>> hasenbusch{};
    /// As in HmcSettings.
    std::optional<int> warmup{};
    /// A mass for each flavour of the sea, in any order. By default two flavours of the operator's mass.
    std::vector<double> masses{};
    /// As in HmcSettings.
    int check_index_every = 0;
    /// In place of `hasenbusch`, a list for each pair of equal masses and each single flavour, by rising mass.
    /// With neither, auto_steps also chooses among the default masses.
    std::optional<std::vector<std::vector<double>>> flavour_hasenbusch{};
};

namespace detail {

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

/// `hasenbusch` splits each quark at the masses above its own. The lightest take all that are given, so that a wrong
/// one is refused.
template <class Dirac>
Splitting splitting_of(const Recipe& recipe, const std::vector<SeaQuark>& quarks) {
    require(!recipe.hasenbusch || !recipe.flavour_hasenbusch, "give hasenbusch or flavour_hasenbusch, but not both");
    if (recipe.flavour_hasenbusch) return *recipe.flavour_hasenbusch;
    const double lightest = quarks.front().mass;
    Splitting splitting;
    for (const SeaQuark& quark : quarks) {
        std::vector<double>& masses = splitting.emplace_back(recipe.hasenbusch.value_or(std::vector<double>{}));
        std::erase_if(masses, [&](double heavy) { return quark.mass > lightest && heavy <= quark.mass; });
        if (!recipe.hasenbusch && recipe.algorithm == Algorithm::tuned && HasSignFunction<Dirac>)
            masses = default_hasenbusch_masses(quark.mass, lightest, topology_of(recipe));
    }
    return splitting;
}

template <class L>
Hmc<L> outermost_level(const Recipe& recipe) {
    Hmc<L> hmc({recipe.length, recipe.seed, topology_of(recipe), recipe.warmup, recipe.check_index_every});
    hmc.add_level(outer_scheme(recipe), recipe.steps);
    return hmc;
}

/// Adds what lies inside the quarks. Without quarks, the first of it takes the outermost level.
template <class L>
void add_inner_levels(Hmc<L>& hmc, const L& links, const Recipe& recipe, const GaugeAction& gauge,
                      const FixingSettings& fixing, bool has_crossings) {
    const bool tuned = recipe.algorithm == Algorithm::tuned;
    const auto outermost_taken = [&] { return hmc.term_names().size() > 1; };
    double drift = recipe.length / std::abs(recipe.steps) * std::ranges::max(outer_scheme(recipe).drifts);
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
        // The force-gradient scheme's error grows with the fourth power of this phase, and the root of the volume.
        const double phase_a_step = has_crossings ? 1.8 * std::pow(degrees_of_freedom(links), -0.125) : 0.7;
        const double longest_step = std::min(phase_a_step, 0.7) / frequency;
        const int steps = recipe.gauge_steps.value_or(steps_within(drift, longest_step));
        TimeScale level = has_crossings ? force_gradient(steps) : TimeScale{FourthOrder::scheme(), steps};
        level.longest_step = recipe.gauge_steps ? 0.0 : longest_step;
        hmc.add_level(std::move(level));
    }
    hmc.add_action(gauge);
}

} // namespace detail

/// Without quarks.
template <class L>
Hmc<L> make_hmc(const L& links, const Recipe& recipe, const GaugeAction& gauge) {
    Hmc<L> hmc = detail::outermost_level<L>(recipe);
    detail::add_inner_levels(hmc, links, recipe, gauge, recipe.fixing, false);
    return hmc;
}

/// With quarks of the operator `dirac`.
template <class L, DiracOperator Dirac>
Hmc<L> make_hmc(const L& links, const Recipe& recipe, const GaugeAction& gauge, const Dirac& dirac) {
    Hmc<L> hmc = detail::outermost_level<L>(recipe);
    const auto quarks = detail::paired(recipe.masses.empty() ? std::vector<double>(2, dirac.mass()) : recipe.masses);
    hmc.add_sea([=](const detail::Splitting& splitting) { return detail::sea_terms(dirac, quarks, splitting); },
                detail::splitting_of<Dirac>(recipe, quarks), !recipe.hasenbusch && !recipe.flavour_hasenbusch);

    FixingSettings fixing = recipe.fixing;
    if constexpr (detail::HasSignFunction<Dirac>) {
        const auto& overlap = detail::overlap_within(dirac);
        fixing = {fixing.mu, overlap.kernel().settings(), overlap.action_precision(Accuracy::full).solver,
                  overlap.action_precision(Accuracy::force).solver, overlap.settings().max_iterations};
    }
    const bool has_crossings = detail::HasSignFunction<Dirac> && detail::topology_of(recipe) != Topology::ignore;
    detail::add_inner_levels(hmc, links, recipe, gauge, fixing, has_crossings);
    return hmc;
}

} // namespace gwhmc
