#include "hmc/flow.hpp"

namespace tracker_test {

using namespace hmc_flow;

template <class L>
void check_small_bounds(const Coordinates<L::dimensions>& extents, std::uint64_t seeds) {
    constexpr double length = 0.8;
    const std::array<detail::MotionBounds, 3> too_small{
        {{.speed = 0.01}, {.acceleration = 0.01}, {.overlap_growth = 0.01}}};
    std::array<int, 3> reruns{};
    int crossings = 0;
    for (std::uint64_t seed = 1; seed <= seeds; ++seed) {
        Flow<L> flow(extents, seed, {.stout_steps = 1, .nested = false, .caution = {2, 4, 2}});
        const auto cautious = flow.run(flow.start(), length, 2);
        const int met = cautious.counts().reflections + cautious.counts().refractions;
        crossings += met;
        // A dozen trajectories without a crossing are enough.
        if (met == 0 && seed > 12) continue;
        for (std::size_t bound = 0; bound < too_small.size(); ++bound) {
            CAPTURE(seed, bound);
            flow.setup.caution = too_small[bound];
            const auto careless = flow.run(flow.start(), length, 2);
            reruns[bound] += careless.evolution.reruns - cautious.evolution.reruns;
            CHECK(careless.counts().reflections == cautious.counts().reflections);
            CHECK(careless.counts().refractions == cautious.counts().refractions);
            CHECK(std::abs(cautious.delta_h - careless.delta_h) < 1e-6);
            Flow<L>::check_same(careless.end, cautious.end);
        }
    }
    CAPTURE(reruns, crossings);
    CHECK(crossings > 3);
    CHECK(reruns[1] > 0);
}

TEST_CASE("with each bound a hundred times too small, a trajectory ends where a cautious one does", "[slow]") {
    check_small_bounds<Plane>({6, 6}, 30);
}

TEST_CASE("it does for SU(3) in 4D too", "[slow]") {
    check_small_bounds<Qcd>({2, 2, 2, 2}, 48);
}

TEST_CASE("a close pair's kick that too small a bound would skip is made up for by a rerun") {
    // Without the kicks of its skipped points, this trajectory has a fifth crossing.
    constexpr std::uint64_t seed = 150;
    const auto end_with = [](const detail::MotionBounds& caution) {
        auto links = rough<Plane>({8, 8}, seed, 1.2);
        const auto dirac =
            overlap<Oram>(links, {.mass = 0.5, .stout = {1, 0.08}, .tolerance = 1e-12, .force_tolerance = 1e-12});
        detail::Dynamics<Plane> dynamics(Topology::refract, caution);
        dynamics.add_level({Leapfrog::scheme(), 2});
        dynamics.add_action(MassRatio(dirac, 1.0));
        dynamics.add_action(TwoFlavours(dirac.with_mass(1.0)));
        dynamics.add_action(wilson_gauge(0.5));
        const auto following = dynamics.following();
        const auto noise = [](detail::Purpose purpose) { return detail::noise_for(purpose, seed, 1); };
        auto momenta = detail::gaussian_momenta<Plane>(links.lattice(), noise(detail::Purpose::momenta));
        dynamics.refresh(links, noise(detail::Purpose::heat_bath));
        const detail::CrossingCounts counts = dynamics.evolve(links, momenta, 0.8).crossings;
        CHECK(counts.reflections + counts.refractions == 4);
        return links;
    };
    CHECK(detail::largest_difference(end_with({}), end_with({1, 0.01, 0.01})) < 1e-6);
}

TEST_CASE("a trajectory may end within the error with which its last crossing is placed", "[slow]") {
    int cases = 0;
    for (std::uint64_t seed = 1; seed <= 12; ++seed) {
        Flow<Plane> flow({6, 6}, seed, {.nested = false});
        const auto crossings_until = [&](double length) {
            const auto pass = flow.run(flow.start(), length, 1);
            return pass.counts().reflections + pass.counts().refractions;
        };
        double before = 0;
        double after = 0.4;
        if (crossings_until(after) != 1) continue;
        ++cases;
        for (int halving = 0; halving < 45; ++halving) {
            const double middle = (before + after) / 2;
            CAPTURE(seed, middle);
            const int crossings = crossings_until(middle);
            REQUIRE(crossings <= 1);
            (crossings == 0 ? before : after) = middle;
        }
    }
    CHECK(cases >= 2);
}

TEST_CASE("an overlap term may be added to the level of the gauge force") {
    auto links = rough<Plane>({4, 6}, 1, 1.2);
    const auto dirac = overlap<Oram>(links, {.mass = 0.5, .tolerance = 1e-12, .force_tolerance = 1e-12});
    auto hmc = make_hmc(links, {.steps = 3, .length = 0.6}, wilson_gauge(1.0), dirac);
    hmc.add_action(OneFlavour(dirac.with_mass(0.8)));
    int crossings = 0;
    for (int n = 0; n < 8; ++n) {
        CHECK(hmc.reversibility(links).links < 1e-7);
        const int before = DenseKernel(links, 0).index();
        const Trajectory step = hmc.trajectory(links);
        CHECK(DenseKernel(links, 0).index() - before == (step.accepted ? step.index_change : 0));
        crossings += step.crossings;
    }
    CHECK(crossings > 3);
}

TEST_CASE("the library checks the index at an interval, also after the links were replaced") {
    auto links = rough<Plane>({4, 6}, 1, 1.2);
    const auto dirac = overlap<Oram>(links, {.mass = 0.5});
    auto hmc = make_hmc(links, {.steps = 6, .check_index_every = 3}, wilson_gauge(1.0), dirac);
    for (int n = 0; n < 20; ++n) {
        if (n == 10) links = constant_flux({4, 6}, 2);
        const std::optional<int> index = hmc.trajectory(links).index;
        CHECK(index == DenseKernel(links, 0).index());
    }

    detail::IndexGuard guard(2);
    guard.begin(*dirac.spectrum());
    guard.end(*dirac.spectrum(), 1, +1);
    CHECK(mentions(message_of<ConvergenceError>([&] { guard.end(*dirac.spectrum(), 2, 0); }), "was missed"));
    CHECK(mentions(message_of([&] { make_hmc(links, {.check_index_every = 1}, wilson_gauge(1.0)).trajectory(links); }),
                   "needs overlap quarks"));
}

} // namespace tracker_test
