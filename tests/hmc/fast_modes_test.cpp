#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/sign/rational.hpp>

namespace fast_modes_test {

using namespace gwhmc;
using namespace support;

TEST_CASE("crossings are found at the first pass where the momenta are a dozen times too large") {
    int refractions = 0;
    for (std::uint64_t seed = 1; seed <= 12; ++seed) {
        CAPTURE(seed);
        auto links = rough<Plane>({6, 6}, seed, 1.2);
        const int before = DenseKernel(links, 0).index();
        Plane momenta(links.lattice());
        detail::add_links(momenta, 12.0, detail::gaussian_momenta<Plane>(links.lattice(), {seed}));
        detail::Dynamics<Plane> dynamics(Topology::refract);
        dynamics.add_level({Leapfrog::scheme(), 1});
        dynamics.add_action(TwoFlavours(overlap<Oram>(links, {.mass = 2, .tolerance = 1e-6})));
        dynamics.refresh(links, {seed, 1});
        const detail::Evolution evolution = dynamics.evolve(links, momenta, 0.2);
        CHECK(evolution.crossings.index_change == DenseKernel(links, 0).index() - before);
        CHECK(evolution.reruns == 0);
        refractions += evolution.crossings.refractions;
    }
    CHECK(refractions > 40);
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

} // namespace fast_modes_test
