// The part of y^+ (d sign) x between the projected modes (l_i, v_i) in y and all the others in x:
//
//   sum_i (y^+ v_i) v_i^+ dh u(|l_i|, s_i) x,    u(a, s) = (1 - s h / |h|) / (a + |h|) = 1 / |h| - (a + s h) g(a),
//
// with g(a) = 1 / (|h| (a + |h|)). These are smooth on the approximant's range however near l_i is to it, and share one
// Chebyshev recurrence. They are smooth in a too, so a few nodes a_k serve any number of modes, by interpolation.
#pragma once

#include <gwhmc/sign/series.hpp>

namespace gwhmc::detail {

using Components = std::vector<std::complex<double>>;

/// f(points[i]) ~ sum_k weights[k][i] f(nodes[k]), for a function whose nearest pole is at -distance.
struct Interpolation {
    Interpolation(const std::vector<double>& points, double distance, double tolerance) {
        const auto [first, last] = std::ranges::minmax(points);
        const double centre = (last + first) / 2;
        const double radius = std::max((last - first) / 2, 1e-3 * distance);
        const double rate = std::acosh((centre + distance) / radius);
        const auto count = static_cast<std::size_t>(std::log(2 / tolerance) / rate) + 1;
        const bool interpolates = count < points.size();
        for (std::size_t k = 0; k < std::min(count, points.size()); ++k) {
            const double angle = std::numbers::pi * (static_cast<double>(k) + 0.5) / static_cast<double>(count);
            nodes.push_back(interpolates ? centre + radius * std::cos(angle) : points[k]);
        }
        for (std::size_t k = 0; k < nodes.size(); ++k) {
            std::vector<double>& weight = weights.emplace_back();
            for (std::size_t i = 0; i < points.size(); ++i) {
                weight.push_back(interpolates ? lagrange(k, points[i]) : i == k ? 1.0 : 0.0);
            }
        }
    }

    std::vector<double> nodes;
    std::vector<std::vector<double>> weights;

private:
    [[nodiscard]] double lagrange(std::size_t k, double point) const {
        double product = 1;
        for (std::size_t j = 0; j < nodes.size(); ++j) {
            if (j != k) product *= (point - nodes[j]) / (nodes[k] - nodes[j]);
        }
        return product;
    }
};

/// sum_n series[k][n] T_n(A) x for each k. All series have one length.
template <class Hermitian, class F>
std::vector<F> sum_chebyshev_series(const Hermitian& h, const SeriesVariable& variable,
                                    const std::vector<std::vector<double>>& series, const F& x) {
    // The sums are updated once for this many terms, which are kept meanwhile.
    constexpr std::size_t batch = 8;
    const std::size_t terms = series.front().size();
    std::vector<F> sums(series.size(), F(x.lattice()));
    std::vector<F> ring(batch, x);
    Combinations<F> updates;
    for (std::size_t n = 0; n < terms; ++n) {
        if (n > 0) {
            const F& last = ring[(n - 1) % batch];
            const double rise = ChebyshevFamily::rise(static_cast<int>(n) - 1);
            apply_fused(Squared(h), ring[n % batch], last, -rise * variable.slope,
                        {{rise * variable.offset, &last}, {1 - rise, &ring[(n + batch - 2) % batch]}});
        }
        if ((n + 1) % batch != 0 && n + 1 != terms) continue;
        for (std::size_t k = 0; k < sums.size(); ++k) {
            updates.add(1.0, sums[k]);
            for (std::size_t j = n - n % batch; j <= n; ++j) updates.add(series[k][j], ring[j % batch]);
            updates.assign_to(sums[k]);
        }
        updates.evaluate();
    }
    return sums;
}

/// Writes weight * that part as pairs. `low` holds the v_i^+ y for a y of unit length, and x has no low modes.
template <class Hermitian, class Modes, class F, class Pairs>
void add_low_high(const Hermitian& h, const Modes& modes, const SignTarget& target, double weight,
                  const Components& low, const F& x, Pairs& pairs) {
    // This part is as much smaller than the whole as the modes' share in y is.
    double share2 = 0;
    for (const auto component : low) share2 += std::norm(component);
    if (share2 == 0) return;
    const double tolerance = std::min(target.tolerance / std::sqrt(share2), 0.1);

    std::vector<double> sizes;
    for (const double value : modes.values()) sizes.push_back(std::abs(value));
    const Interpolation interpolation(sizes, target.range.low, tolerance);
    const SeriesVariable variable(target.range);
    const int order = variable.order_for(tolerance);
    std::vector<std::vector<double>> series;
    for (const double a : interpolation.nodes) {
        series.push_back(variable.chebyshev([&](double size) { return 1 / (size * (a + size)); }, order));
    }
    series.push_back(variable.chebyshev([](double size) { return 1 / size; }, order));
    const std::vector<F> sums = sum_chebyshev_series(h, variable, series, x);

    F left = blank_like(x);
    F right = blank_like(x);
    Components factors(low.size());
    for (std::size_t k = 0; k < interpolation.nodes.size(); ++k) {
        for (const double s : {-1.0, 1.0}) {
            for (std::size_t i = 0; i < low.size(); ++i) {
                factors[i] = modes.signs()[i] == s ? interpolation.weights[k][i] * low[i] : 0.0;
            }
            if (std::ranges::count(factors, 0.0) == std::ssize(factors)) continue;
            accumulate<F>(left, 0.0, factors, modes.template vectors<typename F::Real>());
            apply_fused(h, right, sums[k], -s, {{1.0, &sums.back()}, {-interpolation.nodes[k], &sums[k]}});
            pairs.add(weight, left, right);
        }
    }
}

} // namespace gwhmc::detail
