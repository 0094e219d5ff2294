// The unitary matrix nearest to X,  W = X (X^+ X)^-1/2,  its derivative, and the phase of a determinant.
//
// W is the limit of  X <- X (3 - X^+ X) / 2  (Newton and Schulz), which has no division and so no pivot that could
// differ between lanes. No singular value of X may exceed 1. If one is 0, the result is not unitary.
#pragma once

#include <gwhmc/group/groups.hpp>

#include <algorithm>

namespace gwhmc::detail {

/// Replaces x by W. If `direction` is given, it is replaced by the slope of W along it. That map is its own transpose
/// under Re tr a^+ b, since W is the gradient of the sum of the singular values.
template <int N>
void make_unitary(Matrix<double, N>& x, Matrix<double, N>* direction = nullptr) {
    // A small singular value grows by half in each step, so these reach down to rounding.
    constexpr int most_steps = 100;
    // One more step squares this error.
    constexpr double nearly_unitary = 1e-9;
    for (int step = 0; step < most_steps; ++step) {
        const auto defect = 0.5 * (Matrix<double, N>::diagonal(1.0) - adjoint_times(x, x));
        if (direction != nullptr) {
            const auto change = adjoint_times(x, *direction);
            *direction += *direction * defect - 0.5 * (x * (change + adjoint(change)));
        }
        x += x * defect;
        if (!(std::ranges::max(to_lanes(real_inner(defect, defect))) > nearly_unitary * nearly_unitary)) return;
    }
}

/// exp(i arg(det w) / N), with the argument in (-pi, pi].
template <int N>
Complex<double> determinant_root(const Matrix<double, N>& w) {
    const Complex<double> det = determinant(w);
    Lanes<double> re = to_lanes(det.re);
    Lanes<double> im = to_lanes(det.im);
    for (std::size_t lane = 0; lane < re.size(); ++lane) {
        const double angle = std::atan2(im[lane] + 0.0, re[lane]) / N;
        re[lane] = std::cos(angle);
        im[lane] = std::sin(angle);
    }
    return {from_lanes(re.data()), from_lanes(im.data())};
}

} // namespace gwhmc::detail
