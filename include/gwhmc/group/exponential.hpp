// The matrix exponential and its derivative, for any N, exact to rounding.
//
// exp(X) = T(X / 2^s)^(2^s), with T the Taylor series and s such that |X| / 2^s <= 1/2 in every lane.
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
    const auto one = Matrix<double, N>::diagonal(1.0);
    auto value = one;
    for (int k = plan.order; k >= 1; --k) {
        value = one + (plan.scale / k) * (x * value);
    }
    for (int k = 0; k < plan.squarings; ++k) {
        value = value * value;
    }
    return value;
}

} // namespace gwhmc
