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

} // namespace propagators_test
