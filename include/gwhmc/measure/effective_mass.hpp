// Effective masses of a correlator that is even about its source at slice 0, on T slices: the m(t) with
//
//   C(t) / C(t + 1) = cosh(m (T/2 - t)) / cosh(m (T/2 - t - 1)),    C(t) averaged with C(T - t) and over the samples.
//
// The same two slices give the amplitude Z in  C(t) = Z^2 (exp(-m t) + exp(-m (T - t))) / (2 m).  For the pseudoscalar
// of chirally symmetric quarks, the Ward identity then gives the decay constant  f = 2 m_quark Z / m^2.
//
// The errors are the Gamma method's (statistics.hpp) for these functions of two means, linearised about them.
#pragma once

#include <gwhmc/measure/statistics.hpp>

namespace gwhmc {
namespace detail {

/// One state's cosh through the slices t and t + 1.
struct CoshFit {
    double mass;
    /// The slice t + 1, its distance from T/2, and the mean correlator there.
    double slice;
    double distance;
    double correlator;
};

/// For each t, the estimate from the series of value(fit, a configuration's deviation of the mass, and that of
/// log C(t + 1)).
template <class Value>
std::vector<SeriesEstimate> over_cosh_fits(const std::vector<std::vector<double>>& correlators, const Value& value) {
    require(!correlators.empty(), "there is no correlator");
    const auto slices = static_cast<int>(correlators.front().size());
    for (const auto& correlator : correlators) {
        require(std::ssize(correlator) == slices, "the correlators have {} and {} time slices", slices,
                correlator.size());
    }
    const auto folded = [&](const std::vector<double>& c, int t) { return (c[t] + c[(slices - t) % slices]) / 2; };
    const auto mean = [&](int t) {
        double sum = 0;
        for (const auto& correlator : correlators) sum += folded(correlator, t);
        return sum / static_cast<double>(correlators.size());
    };

    std::vector<SeriesEstimate> estimates(slices / 2, no_estimate);
    for (int t = 0; t < slices / 2; ++t) {
        const double here = mean(t);
        const double next = mean(t + 1);
        const double log_ratio = std::log(here / next);
        if (!(log_ratio > 0 && std::isfinite(log_ratio))) continue;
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
        const CoshFit fit{.mass = low, .slice = t + 1.0, .distance = far - 1, .correlator = next};
        std::vector<double> series;
        for (const auto& c : correlators) {
            const double ratio = folded(c, t + 1) / next;
            series.push_back(value(fit, (folded(c, t) / here - ratio) / slope, ratio - 1));
        }
        if (std::isfinite(series.front())) estimates[t] = gamma_method(series);
    }
    return estimates;
}

} // namespace detail

/// For t = 0 .. T/2 - 1, from one correlator for each configuration in the chain's order. Where the ratio is not above
/// 1 there is no mass, and mean and error are NaN.
inline std::vector<SeriesEstimate> effective_masses(const std::vector<std::vector<double>>& correlators) {
    return detail::over_cosh_fits(
        correlators, [](const detail::CoshFit& fit, double of_mass, double /*of_log*/) { return fit.mass + of_mass; });
}

/// The same for f, from the pseudoscalar of mesons() at this mass. In this convention the physical pion has 130 MeV.
inline std::vector<SeriesEstimate> effective_decay_constants(const std::vector<std::vector<double>>& correlators,
                                                             double quark_mass) {
    detail::require(quark_mass > 0, "the decay constant needs a quark mass above 0, not {}", quark_mass);
    return detail::over_cosh_fits(correlators, [&](const detail::CoshFit& fit, double of_mass, double of_log) {
        const auto [m, t, distance, correlator] = fit;
        const double backward = std::exp(-2 * m * distance);
        const double amplitude = std::sqrt(2 * m * correlator / (1 + backward)) * std::exp(m * t / 2);
        const double log_slope = t / 2 + distance * backward / (1 + backward) - 1.5 / m;
        return 2 * quark_mass * amplitude / (m * m) * (1 + of_log / 2 + log_slope * of_mass);
    });
}

} // namespace gwhmc
