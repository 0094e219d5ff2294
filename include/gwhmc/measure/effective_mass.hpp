// Effective masses of a correlator that is even about its source at slice 0, on T slices: the m(t) with
//
//   C(t) / C(t + 1) = cosh(m (T/2 - t)) / cosh(m (T/2 - t - 1)),    C(t) averaged with C(T - t) and over the samples.
//
// Its error is the Gamma method's (statistics.hpp) for that function of two means, linearised about them.
#pragma once

#include <gwhmc/measure/statistics.hpp>

#include <limits>

namespace gwhmc {

/// For t = 0 .. T/2 - 1, from one correlator for each configuration in the chain's order. Where the ratio is not above
/// 1 there is no mass, and mean and error are NaN.
inline std::vector<SeriesEstimate> effective_masses(const std::vector<std::vector<double>>& correlators) {
    detail::require(!correlators.empty(), "there is no correlator");
    const auto slices = static_cast<int>(correlators.front().size());
    for (const auto& correlator : correlators) {
        detail::require(std::ssize(correlator) == slices, "the correlators have {} and {} time slices", slices,
                        correlator.size());
    }
    const auto folded = [&](const std::vector<double>& c, int t) { return (c[t] + c[(slices - t) % slices]) / 2; };
    const auto mean = [&](int t) {
        double sum = 0;
        for (const auto& correlator : correlators) sum += folded(correlator, t);
        return sum / static_cast<double>(correlators.size());
    };

    std::vector<SeriesEstimate> masses;
    for (int t = 0; t < slices / 2; ++t) {
        const double here = mean(t);
        const double next = mean(t + 1);
        const double log_ratio = std::log(here / next);
        if (!(log_ratio > 0 && std::isfinite(log_ratio))) {
            masses.push_back(
                {.mean = std::numeric_limits<double>::quiet_NaN(), .error = std::numeric_limits<double>::quiet_NaN()});
            continue;
        }
        // The logarithm of the ratio of cosh rises with m, and lies between m - log 2 and m.
        const double far = slices / 2.0 - t;
        const auto tail = [](double x) { return std::log1p(std::exp(-2 * x)); };
        double low = log_ratio;
        double high = log_ratio + std::log(2.0);
        for (int bisection = 0; bisection < 60; ++bisection) {
            const double m = (low + high) / 2;
            (m + tail(m * far) - tail(m * (far - 1)) < log_ratio ? low : high) = m;
        }
        const double slope = far * std::tanh(low * far) - (far - 1) * std::tanh(low * (far - 1));
        std::vector<double> series;
        for (const auto& c : correlators)
            series.push_back(low + (folded(c, t) / here - folded(c, t + 1) / next) / slope);
        masses.push_back(gamma_method(series));
    }
    return masses;
}

} // namespace gwhmc
