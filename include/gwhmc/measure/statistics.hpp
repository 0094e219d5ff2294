// The mean of an autocorrelated series and its error, by Wolff's Gamma method (hep-lat/0306017).
//
//   Gamma(t) = sum_i (a_i - mean) (a_{i+t} - mean) / (N - t)      C(W) = Gamma(0) + 2 sum_{t=1..W} Gamma(t)
//   error^2 = C(W) / N      tau_int = C(W) / (2 Gamma(0)), which is 1/2 without autocorrelation
//
// The window W is the first for which exp(-W / tau) < tau / sqrt(W N), with tau = S / log((2 tau_int + 1) /
// (2 tau_int - 1)): there the part cut off falls below the noise that more terms would add. Each Gamma(t) is then
// raised by C(W) / N, which removes the bias from using the series' own mean.
//
// tau_int is held at 1/2 or more. Less is nearly always noise in Gamma(1), and would make the error too small.
#pragma once

#include <gwhmc/error.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

namespace gwhmc {

struct SeriesEstimate {
    double mean = 0;
    double error = 0;
    double tau_int = 0.5;
    double tau_int_error = 0;
    int window = 0;
    /// The series is shorter than 100 tau_int or than 50 values, so that `error` is uncertain and tends to be too
    /// small.
    bool too_short = true;
};

namespace detail {

/// Of a quantity that the samples do not determine.
inline constexpr SeriesEstimate no_estimate{.mean = std::numeric_limits<double>::quiet_NaN(),
                                            .error = std::numeric_limits<double>::quiet_NaN()};

} // namespace detail

/// `window_factor` is Wolff's S; raise it for a series with a slow tail. A constant series has error 0.
inline SeriesEstimate gamma_method(std::span<const double> series, double window_factor = 1.5) {
    detail::require(!series.empty(), "the series is empty");
    detail::require(std::ranges::all_of(series, [](double value) { return std::isfinite(value); }),
                    "the series holds a NaN or an infinity");
    detail::require(window_factor > 0, "the window factor must be positive, not {}", window_factor);
    const auto count = static_cast<double>(series.size());

    // Offsets from the first value make a constant series exact, and the scale keeps squares in range.
    std::vector<double> deviations(series.begin(), series.end());
    double scale = 0;
    for (double& value : deviations) {
        value -= series.front();
        scale = std::max(scale, std::abs(value));
    }
    const double offset = std::accumulate(deviations.begin(), deviations.end(), 0.0) / count;
    SeriesEstimate estimate{.mean = series.front() + offset, .too_short = count < 50};
    if (scale == 0) {
        return estimate;
    }
    for (double& value : deviations) {
        value = (value - offset) / scale;
    }
    const auto gamma = [&](int lag) {
        return std::inner_product(deviations.begin() + lag, deviations.end(), deviations.begin(), 0.0) / (count - lag);
    };

    const double variance = gamma(0);
    double sum = variance;
    int window = 0;
    for (bool found = false; !found && window + 1 < count / 2;) {
        sum += 2 * gamma(++window);
        const double tau = window_factor / std::log((sum + variance) / (sum - variance));
        found = sum <= variance || std::exp(-window / tau) < tau / std::sqrt(window * count);
    }
    const int terms = sum > variance ? 2 * window + 1 : 1;
    sum = std::max(sum, variance);

    const double bias = sum / count;
    sum += terms * bias;
    estimate.error = scale * std::sqrt(sum / count);
    estimate.tau_int = sum / (2 * (variance + bias));
    estimate.tau_int_error = 2 * estimate.tau_int * std::sqrt(std::max(window + 0.5 - estimate.tau_int, 0.0) / count);
    estimate.window = window;
    estimate.too_short = count < 100 * estimate.tau_int;
    return estimate;
}

} // namespace gwhmc
