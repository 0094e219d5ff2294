// The scales of the Wilson flow, in lattice units, from the ensemble's mean energy <E> at the flow time t:
//
//   t^2 <E> = 0.3  at t = t0,        t d/dt t^2 <E> = 0.3  at t = w0^2.
//
// Between the measured times E is a polynomial through the nearest ones. Both conditions are linear in E, so each
// configuration's deviation from 0.3, divided by the slope, gives a series for the Gamma method (statistics.hpp).
#pragma once

#include <gwhmc/measure/statistics.hpp>

#include <limits>

namespace gwhmc {

/// Mean and error are NaN for a scale that the flow has not reached.
struct FlowScales {
    SeriesEstimate t0;
    SeriesEstimate w0;
};

namespace detail {

/// The times that a polynomial goes through. With this many, even its derivative errs by the spacing to the fifth
/// power.
inline constexpr int flow_stencil = 6;

/// t^2 E(t), with the polynomial that serves between the times number `interval` and the next.
struct FlowCurve {
    std::span<const double> energies;
    double spacing;
    int interval;

    double operator()(double t) const {
        const int first =
            std::clamp(interval + 1 - flow_stencil / 2, 0, static_cast<int>(energies.size()) - flow_stencil);
        double energy = 0;
        for (int k = first; k < first + flow_stencil; ++k) {
            double term = energies[k];
            for (int j = first; j < first + flow_stencil; ++j) term *= j == k ? 1.0 : (t / spacing - j) / (k - j);
            energy += term;
        }
        return t * t * energy;
    }
};

/// Of a polynomial that varies little over `spacing`. The step balances the error of the difference against rounding,
/// also in a second derivative.
template <class Function>
double slope_at(const Function& function, double t, double spacing) {
    const double step = 1e-3 * spacing;
    return (function(t + step) - function(t - step)) / (2 * step);
}

/// The first time at which condition(curve, t) of the mean energies reaches 0.3.
template <class Condition>
SeriesEstimate flow_time_of(const std::vector<std::vector<double>>& energies, double time, const Condition& condition) {
    constexpr double reference = 0.3;
    std::vector<double> mean(energies.front().size());
    for (const auto& row : energies) {
        for (std::size_t k = 0; k < mean.size(); ++k) mean[k] += row[k] / static_cast<double>(energies.size());
    }
    const double spacing = time / static_cast<double>(mean.size() - 1);
    for (int interval = 0; interval + 1 < std::ssize(mean); ++interval) {
        const auto of_mean = [&](double t) { return condition(FlowCurve{mean, spacing, interval}, t); };
        double low = interval * spacing;
        double high = low + spacing;
        if (of_mean(high) < reference) continue;
        for (int bisection = 0; bisection < std::numeric_limits<double>::digits; ++bisection) {
            const double t = (low + high) / 2;
            (of_mean(t) < reference ? low : high) = t;
        }
        const double slope = slope_at(of_mean, low, spacing);
        std::vector<double> series;
        for (const auto& row : energies)
            series.push_back(low - (condition(FlowCurve{row, spacing, interval}, low) - of_mean(low)) / slope);
        return gamma_method(series);
    }
    return no_estimate;
}

} // namespace detail

/// From the flow_energies() up to `time` of each configuration, in the chain's order.
inline FlowScales flow_scales(const std::vector<std::vector<double>>& energies, double time) {
    detail::require(!energies.empty(), "there are no flowed energies");
    detail::require(time > 0 && std::isfinite(time), "the flow time must be above 0, not {}", time);
    for (const auto& row : energies) {
        detail::require(row.size() == energies.front().size() && std::ssize(row) >= detail::flow_stencil,
                        "each configuration needs its energy at the same {} or more flow times", detail::flow_stencil);
        detail::require(std::ranges::all_of(row, [](double energy) { return std::isfinite(energy); }),
                        "the flowed energies hold a NaN or an infinity");
    }
    using detail::FlowCurve;
    FlowScales scales{detail::flow_time_of(energies, time, [](const FlowCurve& curve, double t) { return curve(t); }),
                      detail::flow_time_of(energies, time, [](const FlowCurve& curve, double t) {
                          return t * detail::slope_at(curve, t, curve.spacing);
                      })};
    scales.w0.mean = std::sqrt(scales.w0.mean);
    scales.w0.error /= 2 * scales.w0.mean;
    return scales;
}

} // namespace gwhmc
