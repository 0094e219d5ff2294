// The kernel, the forces and whole trajectories on every split of a lattice, against one process.
#include "mpi/mpi_test_main.hpp"
#include "support/kernels.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/dirac/wilson.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/sign/polynomial.hpp>
#include <gwhmc/sign/rational.hpp>

namespace {

using namespace mpi_test;

/// The whole lattice on this rank. It has no halo, and shares the split lattices' compiled code.
template <int D>
MpiTorus<D> unsplit(const Coordinates<D>& extents) {
    return MpiTorus<D>{extents, {}, MpiRanks{MPI_COMM_SELF}};
}

/// h x in both precisions and in the storage of the preconditioner, and the gradients of Re y^+ h x and of a gauge
/// action with rectangles.
template <class Lattice>
struct KernelResults {
    using L = Links<SU<3>, Lattice>;

    KernelResults(const Lattice& lattice, const KernelSettings& settings)
        : twice(lattice), single(lattice), rough(lattice), quarks(lattice), gauge(lattice) {
        const L links = random_links<SU<3>>(lattice, 1, 0.6);
        const WilsonKernel kernel(links, settings);
        auto x = kernel.spinor();
        fill_gaussian(x, {.seed = 2});
        kernel.apply(twice, x);
        kernel.apply(single, convert<float>(x));
        auto rounded = detail::stored_as<typename WilsonKernel<L>::RoughStorage>(convert<float>(x));
        kernel.apply(rounded, decltype(rounded)(rounded));
        rough = detail::stored_as<float>(rounded);
        auto y = kernel.spinor();
        fill_gaussian(y, {.seed = 3});
        kernel.add_gradient(quarks, 1.0, y, x);
        iwasaki(2.3).add_gradient(links, gauge);
    }

    typename L::template Spinor<double> twice;
    typename L::template Spinor<float> single;
    typename L::template Spinor<float> rough;
    L quarks;
    L gauge;
};

TEST_CASE("the smeared, antiperiodic kernel and the forces do not depend on the split") {
    // Boxes of 3 sites have no checkerboard; boxes of 4 and 8 are spread over lanes along the split.
    const KernelSettings stout{.s = 0.4, .stout = {2, 0.1}};
    for (const auto& [sizes, settings] :
         {std::pair(Coordinates<4>{6, 6, 6, 6}, stout), std::pair(Coordinates<4>{8, 3, 2, 24}, stout),
          std::pair(Coordinates<4>{4, 2, 6, 8}, support::kernel_with_all_parts(4))}) {
        const Coordinates<4> extents = sizes;
        const KernelResults whole(Torus<4>{extents}, settings);
        for (const auto& lattice : every_split<4>(extents)) {
            CAPTURE(extents, lattice.rank_grid());
            const KernelResults part(lattice, settings);
            CHECK(field_difference(part.twice, whole.twice) < 1e-13);
            CHECK(field_difference(part.single, whole.single) < 1e-5);
            // One unit in the last of 11 bits, for entries up to 32.
            CHECK(field_difference(part.rough, whole.rough) < 0.023);
            CHECK(link_difference(part.quarks, whole.quarks) < 1e-12);
            CHECK(link_difference(part.gauge, whole.gauge) < 1e-12);
        }
    }
}

/// update(links) must move the links, and do the same on every split.
template <int D, class Update>
void check_trajectory(const Coordinates<D>& extents, std::uint64_t seed, double spread, const Update& update) {
    const auto start = random_links<U1>(unsplit<D>(extents), seed, spread);
    auto whole = start;
    const Trajectory expected = update(whole);
    CHECK(link_difference(whole, start) > 0.01);
    for (const auto& lattice : every_split<D>(extents)) {
        CAPTURE(lattice.rank_grid());
        auto links = random_links<U1>(lattice, seed, spread);
        const Trajectory found = update(links);
        CHECK(std::abs(found.delta_h - expected.delta_h) < 1e-7);
        CHECK(found.accepted == expected.accepted);
        CHECK(found.reflections == expected.reflections);
        CHECK(found.refractions == expected.refractions);
        CHECK(link_difference(links, whole) < 1e-8);
    }
}

constexpr OverlapSettings quarks{.mass = 0.5, .stout = {1, 0.08}, .tolerance = 1e-11, .force_tolerance = 1e-11};

template <class Sign>
auto overlap_update(const Recipe& recipe, const OverlapSettings& settings = quarks) {
    return [=](auto& links) {
        return make_hmc(links, recipe, symanzik(1.0), overlap<Sign>(links, settings)).trajectory(links);
    };
}

TEST_CASE("an overlap trajectory in 4D does not depend on the split") {
    check_trajectory<4>({6, 4, 4, 6}, 1, 0.3, overlap_update<Oram>({.steps = 1, .length = 0.05}));
}

TEST_CASE("no algorithm's trajectory depends on the split") {
    const Coordinates<2> extents{12, 6};
    check_trajectory<2>(extents, 1, 0.4, overlap_update<Fim>({.steps = 2, .length = 0.1}));
    check_trajectory<2>(
        extents, 1, 0.4,
        overlap_update<Oram>({.algorithm = Algorithm::paper, .steps = 4, .length = 0.1}, as_in_paper(quarks)));
    check_trajectory<2>(
        extents, 1, 0.4,
        overlap_update<Oram>({.topology = Topology::fixed, .steps = 2, .length = 0.1, .hasenbusch = {{1.0}}}));
    check_trajectory<2>(
        extents, 1, 0.4,
        overlap_update<Oram>({.steps = 2, .length = 0.1, .hasenbusch = {{0.4}}, .masses = {0.3, 0.5, 0.5}}));
    check_trajectory<2>(
        extents, 1, 0.4,
        overlap_update<Oram>({.steps = 2, .length = 0.1}, with_kernel(quarks, support::kernel_with_all_parts(2))));
    check_trajectory<2>(extents, 1, 0.4, [](auto& links) {
        const auto dirac = wilson(links, {.mass = 0.2, .solver_tolerance = 1e-11, .force_tolerance = 1e-11});
        return make_hmc(links, {.steps = 2, .length = 0.1}, wilson_gauge(2.0), dirac).trajectory(links);
    });
}

TEST_CASE("all splits project the same modes") {
    const Coordinates<2> extents{12, 12};
    const auto modes_on = [](const MpiTorus<2>& lattice) {
        const auto links = random_links<U1>(lattice, 1, 1.0);
        detail::KernelSpectrum spectrum(links, {.mass = 0.05});
        spectrum.prepare(1e-8);
        return std::pair(spectrum.modes().values(), spectrum.range().low);
    };
    const auto [expected, low] = modes_on(unsplit<2>(extents));
    REQUIRE(expected.size() > 4);
    for (const auto& lattice : every_split<2>(extents)) {
        const auto found = modes_on(lattice);
        CHECK(found.second == low);
        REQUIRE(found.first.size() == expected.size());
        for (std::size_t k = 0; k < expected.size(); ++k) CHECK(std::abs(found.first[k] - expected[k]) < 1e-12);
    }
}

TEST_CASE("all splits take the same decisions at zero crossings") {
    const Coordinates<2> extents{6, 6};
    const auto update = overlap_update<Oram>({.steps = 4, .length = 0.2});
    bool reflected = false;
    bool refracted = false;
    for (std::uint64_t seed = 1; seed < 300 && !(reflected && refracted); ++seed) {
        auto links = random_links<U1>(unsplit<2>(extents), seed, 1.2);
        const Trajectory step = update(links);
        if (step.accepted && ((step.reflections > 0 && !reflected) || (step.refractions > 0 && !refracted))) {
            check_trajectory<2>(extents, seed, 1.2, update);
            reflected = reflected || step.reflections > 0;
            refracted = refracted || step.refractions > 0;
        }
    }
    CHECK(reflected);
    CHECK(refracted);
}

} // namespace
