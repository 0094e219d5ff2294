// The matrix exponential and its derivative, for any N, exact to rounding.
//
// exp(X) = T(X / 2^s)^(2^s), with T the Taylor series and s such that |X| / 2^s <= 1/2 in every lane. By Cayley and
// Hamilton, X^N is a combination of the lower powers, so the series is summed on their N coefficients.
#pragma once

#include <gwhmc/group/matrix.hpp>

#include <algorithm>
#include <cmath>

namespace gwhmc {
namespace detail {

struct TaylorPlan {
    double scale = 1.0;
    int squarings = 0;
    int order = 1;
};

template <int N>
TaylorPlan plan_exponential(const Matrix<double, N>& x) {
    double size = std::sqrt(std::ranges::max(to_lanes(real_inner(x, x))));
    TaylorPlan plan;
    for (; size > 0.5 && plan.squarings < 64; size /= 2) {
        plan.scale /= 2;
        ++plan.squarings;
    }
    // The last term kept is below rounding, so that the derivative, one order lower, is exact too.
    for (double term = size; term > 1e-16 && plan.order < 16; term *= size / plan.order) {
        ++plan.order;
    }
    return plan;
}

/// The c_k of  X^N = sum_k c_k X^k,  from the traces of X^1 .. X^N by Newton's identities.
template <std::size_t N>
std::array<Complex<double>, N> characteristic_coefficients(const std::array<Complex<double>, N>& traces) {
    std::array<Complex<double>, N> c;
    for (std::size_t k = 1; k <= N; ++k) {
        Complex<double> sum = traces[k - 1];
        for (std::size_t j = 1; j < k; ++j) sum = sum - c[N - j] * traces[k - j - 1];
        assign(c[N - k], Vector<double>(1.0 / static_cast<double>(k)) * sum);
    }
    return c;
}

/// d/dt exp(x + t direction) at t = 0. Its transpose under Re tr a^+ b is the same map at x^+.
template <int N>
Matrix<double, N> exponential_slope(const Matrix<double, N>& x, const Matrix<double, N>& direction) {
    const TaylorPlan plan = plan_exponential(x);
    const auto one = Matrix<double, N>::diagonal(1.0);
    auto value = one;
    auto slope = Matrix<double, N>::diagonal(0.0);
    for (int k = plan.order; k >= 1; --k) {
        slope = (plan.scale / k) * (direction * value + x * slope);
        value = one + (plan.scale / k) * (x * value);
    }
    for (int k = 0; k < plan.squarings; ++k) {
        slope = slope * value + value * slope;
        value = value * value;
    }
    return slope;
}

} // namespace detail

template <int N>
Matrix<double, N> exponential(const Matrix<double, N>& x) {
    const detail::TaylorPlan plan = detail::plan_exponential(x);
    // X^1 .. X^N
    std::array<Matrix<double, N>, N> powers{plan.scale * x};
    std::array<Complex<double>, N> traces;
    for (int k = 0; k < N; ++k) {
        if (k > 0) powers[k] = powers[k - 1] * powers[0];
        detail::assign(traces[k], trace(powers[k]));
    }
    const auto c = detail::characteristic_coefficients(traces);

    // Horner's rule,  f <- 1 + X f / k,  on the coefficients of 1, X, .. X^(N-1).
    const auto one = Complex<double>::all(1.0);
    std::array<Complex<double>, N> f;
    for (int j = 0; j < N; ++j) detail::assign(f[j], Complex<double>::all(j == 0 ? 1.0 : 0.0));
    for (int k = plan.order; k >= 1; --k) {
        const Vector<double> inverse(1.0 / k);
        const Complex<double> top = inverse * f[N - 1];
        GWHMC_UNROLL
        for (int j = N - 1; j >= 0; --j) detail::assign(f[j], top * c[j] + (j > 0 ? inverse * f[j - 1] : one));
    }
    auto value = Matrix<double, N>::diagonal(0.0);
    for (int k = 0; k < N; ++k) detail::assign(value(k, k), f[0]);
    for (int j = 1; j < N; ++j) value += f[j] * powers[j - 1];
    for (int k = 0; k < plan.squarings; ++k) {
        value = value * value;
    }
    return value;
}

} // namespace gwhmc
