// Zolotarev's minimax rational approximation,  sign(x) ~ x (constant + sum_k residue_k / (x^2 + shift_k)).
//
// With k' = low / high, k^2 = 1 - k'^2 and n = 2 poles (+ 1 with a constant), let c_l = low^2 sc^2(l K / n; k) for
// l = 1 .. n - 1. The odd c_l are the shifts and the even ones the zeros. The elliptic functions come from the
// arithmetic-geometric mean in k', and c_l c_{n-l} = (low high)^2 gives the upper half, so no digit is lost as k -> 1.
#pragma once

#include <gwhmc/sign/approximant.hpp>

#include <numbers>

namespace gwhmc {

struct PartialFractions {
    struct Pole {
        double residue;
        double shift;
    };
    double constant = 0;
    std::vector<Pole> poles;

    [[nodiscard]] double operator()(double x) const {
        double sum = constant;
        for (const Pole& pole : poles) {
            sum += pole.residue / (x * x + pole.shift);
        }
        return x * sum;
    }
};

namespace detail {

/// K(k), from the complementary modulus.
inline double quarter_period(double complementary) {
    double a = 1;
    for (double b = complementary; a - b > 1e-15 * a;) {
        b = std::sqrt(std::exchange(a, (a + b) / 2) * b);
    }
    return std::numbers::pi / (2 * a);
}

/// sn(u; k) / cn(u; k) = -i sn(i u; k') for u <= K / 2, by Landen's descent.
inline double jacobi_sc(double u, double complementary) {
    std::vector<double> ratios;
    double a = 1;
    double b = std::sqrt((1 - complementary) * (1 + complementary));
    for (double c = complementary; c > 1e-40; u *= 2) {
        b = std::sqrt(std::exchange(a, (a + b) / 2) * b);
        c *= c / (4 * a);
        ratios.push_back(c / a);
    }
    double angle = a * u;
    for (auto ratio = ratios.rbegin(); ratio != ratios.rend(); ++ratio) {
        angle = (angle + std::asinh(*ratio * std::sinh(angle))) / 2;
    }
    return std::sinh(angle);
}

/// The fewest poles, beside a constant, whose error 4 exp(-n pi K' / K) is within the tolerance.
inline int zolotarev_poles(const SpectralRange& range, double tolerance) {
    const double ratio = range.low / range.high;
    const double rate = std::numbers::pi * quarter_period(std::sqrt(1 - ratio * ratio)) / quarter_period(ratio);
    return std::max(1, static_cast<int>(std::ceil((std::log(4 / tolerance) / rate - 1) / 2)));
}

} // namespace detail

/// The error is 1 - r(range.low).
inline PartialFractions zolotarev(const SpectralRange& range, int poles, bool with_constant = true) {
    detail::require_valid(range);
    detail::require(poles >= 1 && poles <= 1000, "the number of poles must lie in 1..1000, not {}", poles);
    const int n = 2 * poles + (with_constant ? 1 : 0);
    const double ratio = range.low / range.high;
    const double period = detail::quarter_period(ratio);
    std::vector<double> roots(n);
    for (int l = 1; l <= n / 2; ++l) {
        const double sc = detail::jacobi_sc(l * period / n, ratio);
        roots[n - l] = std::pow(range.high / sc, 2);
        roots[l] = std::pow(range.low * sc, 2);
    }

    PartialFractions result{with_constant ? 1.0 : 0.0, {}};
    for (int l = 1; l < n; l += 2) {
        double residue = 1;
        for (int other = 1; other < n; other += 2) {
            residue *=
                (other + 1 < n ? roots[other + 1] - roots[l] : 1.0) / (other != l ? roots[other] - roots[l] : 1.0);
        }
        result.poles.push_back({residue, roots[l]});
    }

    // The first minimum is at `low` and the first maximum at low / dn(K / n); their mean becomes 1.
    const double sc2 = roots[1] / (range.low * range.low);
    const double first_maximum = range.low * std::sqrt((1 + sc2) / (1 + ratio * ratio * sc2));
    const double normalisation = 2 / (result(range.low) + result(first_maximum));
    result.constant *= normalisation;
    for (PartialFractions::Pole& pole : result.poles) {
        pole.residue *= normalisation;
    }
    return result;
}

} // namespace gwhmc
