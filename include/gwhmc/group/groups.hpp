// The gauge group policy, and its models U(1) and SU(N).
//
// Links are unitary matrices, momenta P are anti-Hermitian, dU/dtau = P U, and the kinetic energy is
// -kinetic_factor * tr P^2. That is p_a^2 / 2 for tr T_a T_b = delta_ab / 2, and p^2 / 2 for U(1).
#pragma once

#include <gwhmc/group/matrix.hpp>

#include <concepts>
#include <string>

namespace gwhmc {

template <class Group>
concept GaugeGroup = requires(const Matrix<double, Group::colours>& matrix) {
    { Group::name() } -> std::convertible_to<std::string>;
    { Group::kinetic_factor } -> std::convertible_to<double>;
    // The orthogonal projection onto the Lie algebra, under Re tr a^+ b.
    { Group::algebra_part(matrix) } -> std::same_as<Matrix<double, Group::colours>>;
    // A group element close to a matrix that rounding has moved off the group.
    { Group::reunitarise(matrix) } -> std::same_as<Matrix<double, Group::colours>>;
};

namespace detail {

/// Gram-Schmidt on the rows.
template <int N>
Matrix<double, N> orthonormal_rows(Matrix<double, N> a) {
    for (int row = 0; row < N; ++row) {
        for (int above = 0; above < row; ++above) {
            auto overlap = Complex<double>::all(0.0);
            for (int k = 0; k < N; ++k) {
                add_product<true>(overlap, a(above, k), a(row, k));
            }
            for (int k = 0; k < N; ++k) {
                a(row, k) = a(row, k) - overlap * a(above, k);
            }
        }
        Vector<double> length2(0.0);
        for (int k = 0; k < N; ++k) {
            length2 += norm(a(row, k));
        }
        const Vector<double> scale = Vector<double>(1.0) / square_root(length2);
        for (int k = 0; k < N; ++k) {
            a(row, k) = scale * a(row, k);
        }
    }
    return a;
}

/// By Bird's recurrence, which has no division and so no pivot that could differ between lanes.
template <int N>
Complex<double> determinant(const Matrix<double, N>& a) {
    Matrix<double, N> x = a;
    for (int step = 1; step < N; ++step) {
        auto upper = Matrix<double, N>::diagonal(0.0);
        for (int row = N - 2; row >= 0; --row) {
            upper(row, row) = upper(row + 1, row + 1) - x(row + 1, row + 1);
            for (int column = row + 1; column < N; ++column) {
                upper(row, column) = x(row, column);
            }
        }
        x = upper * a;
    }
    return Vector<double>(N % 2 == 1 ? 1.0 : -1.0) * x(0, 0);
}

} // namespace detail

struct U1 {
    static constexpr int colours = 1;
    static constexpr double kinetic_factor = 0.5;

    static std::string name() { return "U1"; }
    static Matrix<double, 1> algebra_part(const Matrix<double, 1>& a) { return 0.5 * (a - adjoint(a)); }
    static Matrix<double, 1> reunitarise(const Matrix<double, 1>& a) { return detail::orthonormal_rows(a); }
};

template <int N>
    requires(N >= 2)
struct SU {
    static constexpr int colours = N;
    static constexpr double kinetic_factor = 1.0;

    static std::string name() { return "SU" + std::to_string(N); }

    static Matrix<double, N> algebra_part(const Matrix<double, N>& a) {
        Matrix<double, N> result = 0.5 * (a - adjoint(a));
        const Vector<double> mean = trace(result).im * Vector<double>(1.0 / N);
        for (int k = 0; k < N; ++k) {
            result(k, k).im -= mean;
        }
        return result;
    }

    static Matrix<double, N> reunitarise(const Matrix<double, N>& a) {
        Matrix<double, N> result = detail::orthonormal_rows(a);
        const Complex<double> phase = conj(detail::determinant(result));
        for (int k = 0; k < N; ++k) {
            result(N - 1, k) = phase * result(N - 1, k);
        }
        return result;
    }
};

} // namespace gwhmc
