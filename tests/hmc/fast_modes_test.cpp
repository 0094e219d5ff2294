#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/sign/rational.hpp>

namespace fast_modes_test {

using namespace gwhmc;
using namespace support;

TEST_CASE("nearly degenerate modes are followed through zero at fifteen times the usual speed") {
    int crossings = 0;
    for (std::uint64_t seed = 1; seed <= 12; ++seed) {
        CAPTURE(seed);
        // Its four modes cross at one s, and the noise parts them a little.
        auto links = constant_flux({4, 4}, 4);
        detail::move_links(links, 1e-3, detail::gaussian_momenta<Plane>(links.lattice(), {seed, 1}));
        const double s = s_near_crossing(links, 6e-4, -0.99, 0);

        Plane momenta(links.lattice());
        detail::add_links(momenta, 15.0, detail::gaussian_momenta<Plane>(links.lattice(), {seed}));
        detail::Dynamics<Plane> dynamics(Topology::refract);
        dynamics.add_level({Leapfrog::scheme(), 1});
        dynamics.add_action(TwoFlavours(overlap<Oram>(links, {.mass = 2, .s = s, .tolerance = 1e-6})));
        dynamics.refresh(links, {seed, 1});
        const detail::Evolution evolution = dynamics.evolve(links, momenta, 1e-3);
        CHECK(evolution.crossings.index_change == DenseKernel(links, s).index());
        crossings += evolution.crossings.refractions + evolution.crossings.reflections;
    }
    CHECK(crossings >= 12);
}

TEST_CASE("smearing, which speeds the modes through zero, lets none cross unseen", "[slow]") {
    constexpr Stout stout{2, 0.2};
    constexpr int trajectories = 60;
    auto links = rough<Plane>({8, 8});
    auto hmc = make_hmc(links, {.steps = 4}, wilson_gauge(1.5),
                        overlap<Oram>(links, {.mass = 0.8, .stout = stout, .tolerance = 1e-6}));
    int index = DenseKernel(smeared(links, stout), 0).index();
    int refractions = 0;
    int reruns = 0;
    for (int n = 0; n < trajectories; ++n) {
        const Trajectory step = hmc.trajectory(links);
        index += step.accepted ? step.index_change : 0;
        refractions += step.refractions;
        reruns += step.reruns;
        REQUIRE(index == DenseKernel(smeared(links, stout), 0).index());
    }
    CHECK(refractions > trajectories / 2);
    CHECK(reruns < trajectories / 6);
}

TEST_CASE("nHYP links, which turn round at once near a singularity, let no mode cross unseen", "[slow]") {
    constexpr Smearing nhyp{SmearingKind::nhyp, 1, {0.7}};
    auto links = rough<Plane>({6, 6});
    auto hmc = make_hmc(links, {.steps = 8}, wilson_gauge(1.5),
                        overlap<Oram>(links, {.mass = 0.8, .tolerance = 1e-6, .smearing = nhyp}));
    int index = DenseKernel(smeared(links, nhyp), 0).index();
    int refractions = 0;
    for (int n = 0; n < 100; ++n) {
        const Trajectory step = hmc.trajectory(links);
        index += step.accepted ? step.index_change : 0;
        refractions += step.accepted ? step.refractions : 0;
        REQUIRE(index == DenseKernel(smeared(links, nhyp), 0).index());
    }
    CHECK(refractions > 20);
}

} // namespace fast_modes_test
