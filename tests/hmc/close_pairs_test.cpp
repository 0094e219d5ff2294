#include "support/catch.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/sign/rational.hpp>

namespace close_pairs_test {

using namespace gwhmc;
using namespace support;

/// Between the modes nearest to zero on each side.
double gap_across_zero(const Plane& links) {
    detail::KernelSpectrum<Plane> spectrum(links, {.modes = 8});
    spectrum.prepare(1e-6);
    std::array<double, 2> nearest{1, 1};
    for (const double value : spectrum.modes().values())
        nearest[value > 0] = std::min(nearest[value > 0], std::abs(value));
    return nearest[0] + nearest[1];
}

// Quarks this heavy hardly move links that are at rest, so the momenta gain the time times the first force.
TEST_CASE("on any levels, a close pair gets its whole force") {
    std::uint64_t seed = 1;
    while (gap_across_zero(rough<Plane>({6, 6}, seed, 1.5)) > 0.03) ++seed;
    const Plane start = rough<Plane>({6, 6}, seed, 1.5);
    constexpr double length = 0.3;
    const Scheme drift_first{{0, 1, 0}, {0.5, 0.5}};
    for (const Scheme& outer : {Leapfrog::scheme(), Omelyan::scheme(), FourthOrder::scheme(), drift_first}) {
        for (const auto& inner : {detail::force_gradient(1), detail::TimeScale{FourthOrder::scheme(), 3}}) {
            Plane links = start;
            const auto dirac = overlap<Oram>(links, {.mass = 1e6, .force_tolerance = 1e-10});
            detail::Dynamics<Plane> dynamics(Topology::refract);
            dynamics.add_level({outer, 2});
            dynamics.add_action(TwoFlavours(dirac));
            dynamics.add_level(inner);
            dynamics.add_action(wilson_gauge(0.0));
            dynamics.refresh(links, {.seed = 1});
            Plane gradient(links.lattice());
            dynamics.actions().front()->add_gradient(links, gradient);
            detail::to_algebra(gradient, links);

            Plane momenta(links.lattice());
            dynamics.evolve(links, momenta, length);
            detail::add_links(momenta, length, gradient);
            CHECK(std::sqrt(detail::link_inner(momenta, momenta) / detail::link_inner(gradient, gradient)) < 1e-3);
        }
    }
}

// These seeds each have a point that is easily passed over in one direction: a mode has just come within the
// threshold, or has just crossed.
TEST_CASE("the same points have a kick forward and back") {
    const auto check = [](std::uint64_t seed, std::optional<double> threshold) {
        auto links = rough<Plane>({8, 8}, seed, 1.0);
        const auto dirac = overlap<Oram>(
            links, {.mass = 0.5, .tolerance = 1e-12, .force_tolerance = 1e-12, .mode_threshold = threshold});
        Hmc hmc{{.length = 0.2, .seed = seed}, level<Leapfrog>(2, TwoFlavours{dirac}, wilson_gauge(0.5))};
        CHECK(hmc.reversibility(links).links < 1e-7);
    };
    for (const std::uint64_t seed : {39, 132, 144}) check(seed, 0.05);
    for (const std::uint64_t seed : {199, 250, 538}) check(seed, std::nullopt);
}

} // namespace close_pairs_test
