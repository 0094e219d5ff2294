#include "support/catch.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/dirac/solve_series.hpp>
#include <gwhmc/sign/rational.hpp>

namespace solve_series_test {

using namespace gwhmc;
using namespace support;

TEST_CASE("condensed directions are the lowest eigenvectors of the space, with their images") {
    // On unit links, plane waves are the eigenvectors of h^2. Here they run along x, and mix the three lowest.
    constexpr int extent = 16;
    const auto links = unit_links<U1>(Torus<2>{{extent, 2}});
    const WilsonKernel<Plane> kernel(links, {.s = -0.7, .time_boundary = TimeBoundary::periodic});
    const Squared squared(kernel);
    const auto momentum = [](int n) { return 2 * std::numbers::pi * n / extent; };
    auto source = kernel.spinor();
    for (int x = 0; x < extent; ++x) {
        std::complex<double> value = 0;
        for (int n = 0; n < 4; ++n) value += std::polar(1.0, momentum(n) * x);
        for (int t = 0; t < 2; ++t) source.set({x, t}, {value, 0.0});
    }
    scale(source, 1 / std::sqrt(norm2(source)));

    using Spinor = Plane::Spinor<double>;
    detail::GcrSpace<Spinor> space;
    auto x = source;
    detail::flexible_gcr(
        space, x, source, {1e-10, 10, "the test"}, 0.0,
        [&](Spinor& out, const Spinor& in, double) { squared.apply(out, in); },
        [](Spinor& out, const Spinor& in, double) { out = in; });
    REQUIRE(space.directions.size() == 4);

    detail::keep_lowest(space, 2);
    REQUIRE(space.directions.size() == 2);
    for (int n = 0; n < 2; ++n) {
        const double exact = std::pow(std::sin(momentum(n)), 2) + std::pow(std::cos(momentum(n)) - 0.7, 2);
        CHECK(distance(image(squared, space.directions[1 - n]), space.images[1 - n]) < 1e-10);
        CHECK(distance(convert<double>(space.directions[1 - n], exact), space.images[1 - n]) < 1e-10);
    }
}

TEST_CASE("a series of solves meets the tolerance in fewer steps, and starts anew on other links", "[slow]") {
    auto links = rough<Plane>({48, 48}, 1, 0.4);
    const auto dirac = overlap<Oram>(links, {.mass = 0.005, .tolerance = 1e-6});
    const auto exact = overlap<Oram>(links, {.mass = 0.005, .tolerance = 1e-12});
    SolveSeries series(dirac);
    auto x = dirac.spinor();
    int steps = 0;
    for (std::uint64_t seed = 1; seed <= 6; ++seed) {
        const auto b = gaussian(links, seed);
        steps = series.solve(x, b).iterations;
        CHECK(distance(image(exact, x), b) < 1.25e-6);
    }
    CHECK(steps < 0.6 * dirac.solve(x, gaussian(links, 6)).iterations);

    links = rough<Plane>({48, 48}, 2, 0.4);
    const auto b = gaussian(links);
    auto alone = x;
    series.solve(x, b);
    dirac.solve(alone, b);
    CHECK(distance(x, alone) == 0);
}

} // namespace solve_series_test
