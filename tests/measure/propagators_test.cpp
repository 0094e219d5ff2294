#include "support/catch.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/wilson.hpp>
#include <gwhmc/measure/propagators.hpp>
#include <gwhmc/measure/statistics.hpp>

namespace propagators_test {

using namespace gwhmc;
using namespace support;

TEST_CASE("the condensate's noise averages out over configurations, with no number given") {
    constexpr double mass = 0.5;
    // On unit links, M = w + i gamma.sin(p) with w = mass + sum (1 - cos p).
    double exact = 0;
    for (int k = 0; k < 16; ++k) {
        const double p = std::numbers::pi * (k % 4) / 2;
        const double q = std::numbers::pi * (2 * (k >> 2) + 1) / 4;
        const double w = mass + 2 - std::cos(p) - std::cos(q);
        exact += 2 * w / (w * w + std::pow(std::sin(p), 2) + std::pow(std::sin(q), 2)) / 16;
    }
    std::vector<double> estimates;
    std::vector<double> numbered;
    for (int seed = 0; seed < 100; ++seed) {
        const auto links = rough<Plane>({4, 4}, seed, 1e-6);
        estimates.push_back(condensate(wilson(links, {.mass = mass}), 1, 1));
        numbered.push_back(condensate(wilson(links, {.mass = mass}), 1, 1, 5));
    }
    const SeriesEstimate estimate = gamma_method(estimates);
    CHECK(std::abs(estimate.mean - exact) < 4 * estimate.error);
    CHECK(estimate.error < 0.02);
    CHECK(gamma_method(numbered).error < 1e-6);
}

/// The pion of free Wilson quarks on a lattice so long in time that nothing goes round it. For each momentum p in
/// space, S(t) = exp(-E t) (w - cosh E + gamma_t sinh E - i gamma_x sin p) / (2 w sinh E) for t > 0, with w = mass + 2
/// - cos p and cosh E = (1 + w^2 + sin^2 p) / 2 w.
double free_pion(double mass, int width, int t) {
    double sum = 0;
    for (int k = 0; k < width; ++k) {
        const double p = 2 * std::numbers::pi * k / width;
        const double w = mass + 2 - std::cos(p);
        const double energy = std::acosh((1 + w * w + std::pow(std::sin(p), 2)) / (2 * w));
        const double spin =
            std::pow(w - std::cosh(energy), 2) + std::pow(std::sinh(energy), 2) + std::pow(std::sin(p), 2);
        sum += 2 * spin * std::pow(std::exp(-energy * t) / (2 * w * std::sinh(energy)), 2) / width;
    }
    return sum;
}

TEST_CASE("the pion of heavy Wilson quarks is right far below the solver's tolerance, and says where it is not") {
    const auto links = unit_links<U1>(Torus<2>{{4, 256}});
    const Correlator pion = pion_with_errors(wilson(links, {.mass = 2}));
    const std::vector<int> unresolved = pion.unresolved();
    REQUIRE_FALSE(unresolved.empty());
    CHECK(unresolved.front() > 32);
    for (int t = 1; t < 100; ++t) {
        CAPTURE(t);
        const double exact = free_pion(2, 4, t);
        CHECK(std::abs(pion.values[t] - exact) < pion.errors[t] + 1e-12 * exact);
    }
}

} // namespace propagators_test
