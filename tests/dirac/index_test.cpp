#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/measure/spectrum.hpp>
#include <gwhmc/sign/rational.hpp>

#include <random>

namespace index_test {

using namespace gwhmc;
using namespace support;

TEST_CASE("the index is the dense one on fields from smooth to hot, at any s") {
    int total = 0;
    for (std::uint64_t seed = 1; seed <= 40; ++seed) {
        std::mt19937_64 draw(seed);
        const Coordinates<2> extents{3 + static_cast<int>(draw() % 7), 3 + static_cast<int>(draw() % 7)};
        const double spread = 0.1 + 0.15 * static_cast<double>(draw() % 12);
        const double s = 0.11 * (static_cast<double>(draw() % 15) - 6);
        const auto boundary = draw() % 2 == 0 ? TimeBoundary::periodic : TimeBoundary::antiperiodic;
        CAPTURE(seed, extents, spread, s);
        auto links = constant_flux(extents, static_cast<int>(draw() % 7) - 3);
        detail::move_links(links, spread, detail::gaussian_momenta<Plane>(links.lattice(), {seed}));
        const int exact = DenseKernel(links, s, boundary == TimeBoundary::antiperiodic).index();
        CHECK(topological_index(overlap<Oram>(links, {.s = s, .time_boundary = boundary})) == exact);
        total += std::abs(exact);
    }
    CHECK(total > 15);
}

TEST_CASE("the index is right on either side of a crossing, however near") {
    const auto links = constant_flux({6, 6}, 2);
    for (const double distance : {1e-7, 1e-5, 1e-3}) {
        const double below = s_near_crossing(links, distance, -0.99, 0);
        CHECK(topological_index(overlap<Oram>(links, {.s = below})) == 0);
        CHECK(std::abs(topological_index(overlap<Oram>(links, {.s = below + 2 * distance}))) == 2);
    }
}

TEST_CASE("the index counts any number of zero modes", "[slow]") {
    for (const auto& [extent, quanta] : {std::pair(24, 60), std::pair(32, 150)}) {
        const auto links = constant_flux({extent, extent}, quanta);
        const auto few = constant_flux({6, 6}, 1);
        CHECK(topological_index(overlap<Oram>(links, {})) == quanta * DenseKernel(few, 0).index());
    }
}

TEST_CASE("a step of the count is refused unless each weight is whole or has its partner") {
    CHECK(detail::net_falls({0.95, 0.9, 0.4}, {0.92, 0.35}) == 1);
    CHECK(detail::net_falls({0.03}, {0.98, 0.02}) == -1);
    // Each of these adds up to a whole number.
    CHECK_FALSE(detail::net_falls({0.58, 0.58}, {}));
    CHECK_FALSE(detail::net_falls({0.6}, {0.3, 0.3, 0.3}));
    CHECK_FALSE(detail::net_falls({0.58, 0.58}, {0.3, 0.3}));
    CHECK_FALSE(detail::net_falls({0.65, 0.65}, {0.5}));
}

TEST_CASE("a step of the count is refused if a mode heads for zero and is not seen again") {
    const auto links = constant_flux({6, 6}, 1);
    const double s = s_near_crossing(links, 0.02, -0.99, 0);
    const detail::ModeWindow<Plane> before(links, {.s = s}, false);
    detail::ModeWindow<Plane> after(links, {.s = s + 0.05}, false);
    REQUIRE(detail::falls_between(before, after) == DenseKernel(links, s + 0.05).index());
    // The crossing mode keeps a weight of 0.09.
    for (auto* side : {&after.positive, &after.negative}) {
        for (auto& vector : side->vectors) scale(vector, 0.3);
    }
    CHECK_FALSE(detail::falls_between(before, after));
}

} // namespace index_test
