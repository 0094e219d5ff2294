// A small complex matrix in each SIMD lane: a link (colour x colour) or a spinor (spin x colour).
#pragma once

#include <gwhmc/simd/complex.hpp>

#include <array>

namespace gwhmc {

template <class RealType, int Rows, int Columns = Rows>
struct Matrix {
    using Real = RealType;
    template <class Other>
    using WithPrecision = Matrix<Other, Rows, Columns>;
    static constexpr int rows = Rows;
    static constexpr int columns = Columns;
    static constexpr int size = Rows * Columns;

    std::array<Complex<Real>, size> entries;

    GWHMC_INLINE Complex<Real>& operator()(int row, int column) { return entries[row * Columns + column]; }
    GWHMC_INLINE const Complex<Real>& operator()(int row, int column) const { return entries[row * Columns + column]; }

    /// `value` on the diagonal, zero elsewhere.
    GWHMC_INLINE static Matrix diagonal(double value) {
        Matrix result;
        GWHMC_UNROLL
        for (int k = 0; k < size; ++k) {
            result.entries[k] = Complex<Real>::all(k / Columns == k % Columns ? value : 0.0);
        }
        return result;
    }

    GWHMC_INLINE Matrix& operator+=(const Matrix& other) {
        GWHMC_UNROLL
        for (int k = 0; k < size; ++k) {
            detail::assign(entries[k], entries[k] + other.entries[k]);
        }
        return *this;
    }

    GWHMC_INLINE Matrix& operator-=(const Matrix& other) {
        GWHMC_UNROLL
        for (int k = 0; k < size; ++k) {
            detail::assign(entries[k], entries[k] - other.entries[k]);
        }
        return *this;
    }

    GWHMC_INLINE friend Matrix operator+(Matrix a, const Matrix& b) { return a += b; }
    GWHMC_INLINE friend Matrix operator-(Matrix a, const Matrix& b) { return a -= b; }

    GWHMC_INLINE friend Matrix operator*(const Vector<Real>& factor, const Matrix& a) {
        Matrix result;
        GWHMC_UNROLL
        for (int k = 0; k < size; ++k) {
            detail::assign(result.entries[k], factor * a.entries[k]);
        }
        return result;
    }

    GWHMC_INLINE friend Matrix operator*(const Complex<Real>& factor, const Matrix& a) {
        Matrix result;
        GWHMC_UNROLL
        for (int k = 0; k < size; ++k) {
            detail::assign(result.entries[k], factor * a.entries[k]);
        }
        return result;
    }

    GWHMC_INLINE friend Matrix operator*(double factor, const Matrix& a) {
        return Vector<Real>(static_cast<Real>(factor)) * a;
    }
};

namespace detail {

/// a b, a^+ b or a b^+. Not forced inline: a call costs little beside it, and the link code stays small.
template <bool AdjointLeft, bool AdjointRight, class Real, int N>
Matrix<Real, N> multiply(const Matrix<Real, N>& a, const Matrix<Real, N>& b) {
    static_assert(!(AdjointLeft && AdjointRight));
    Matrix<Real, N> result;
    GWHMC_UNROLL
    for (int row = 0; row < N; ++row) {
        GWHMC_UNROLL
        for (int column = 0; column < N; ++column) {
            Complex<Real> sum;
            GWHMC_UNROLL
            for (int k = 0; k < N; ++k) {
                const Complex<Real>& first = AdjointRight ? b(column, k) : AdjointLeft ? a(k, row) : a(row, k);
                const Complex<Real>& second = AdjointRight ? a(row, k) : b(k, column);
                if (k == 0) {
                    assign(sum, product<(AdjointLeft || AdjointRight)>(first, second));
                } else {
                    add_product<AdjointLeft || AdjointRight>(sum, first, second);
                }
            }
            assign(result(row, column), sum);
        }
    }
    return result;
}

template <class Real, int Rows, int Columns>
GWHMC_INLINE Matrix<Real, 1, Columns> row_of(const Matrix<Real, Rows, Columns>& a, int row) {
    Matrix<Real, 1, Columns> values;
    GWHMC_UNROLL
    for (int k = 0; k < Columns; ++k) assign(values(0, k), a(row, k));
    return values;
}

template <class Real, int Rows, int Columns>
GWHMC_INLINE void set_row(Matrix<Real, Rows, Columns>& a, int row, const Matrix<Real, 1, Columns>& values) {
    GWHMC_UNROLL
    for (int k = 0; k < Columns; ++k) assign(a(row, k), values(0, k));
}

/// The row  sum_k x(k) m(k, .),  or that with conj(m). The functions x and m are called just before their numbers are
/// needed, so that 10 registers are enough for SU(3).
template <bool Conjugate, class Real, int N, class Row, class Entries>
GWHMC_INLINE Matrix<Real, 1, N> row_product(const Row& x, const Entries& m) {
    Matrix<Real, 1, N> result;
    GWHMC_UNROLL
    for (int k = 0; k < N; ++k) {
        const Complex<Real> factor = in_registers(x(k));
        GWHMC_UNROLL
        for (int column = 0; column < N; ++column) {
            Complex<Real>& sum = result(0, column);
            const Complex<Real> entry = in_registers(m(k, column));
            k == 0 ? assign(sum, product<Conjugate>(entry, factor)) : add_product<Conjugate>(sum, entry, factor);
            assign(sum, in_registers(sum));
        }
    }
    return result;
}

template <class Real, int Rows, int Columns>
GWHMC_INLINE Matrix<Real, Rows, Columns> permute(const Matrix<Real, Rows, Columns>& a,
                                                 const Permutation<Real>& permutation) {
    Matrix<Real, Rows, Columns> result;
    GWHMC_UNROLL
    for (int k = 0; k < Rows * Columns; ++k) {
        result.entries[k] = {permute(a.entries[k].re, permutation), permute(a.entries[k].im, permutation)};
    }
    return result;
}

} // namespace detail

template <class Real, int N>
Matrix<Real, N> operator*(const Matrix<Real, N>& a, const Matrix<Real, N>& b) {
    return detail::multiply<false, false>(a, b);
}

/// a^+ b
template <class Real, int N>
Matrix<Real, N> adjoint_times(const Matrix<Real, N>& a, const Matrix<Real, N>& b) {
    return detail::multiply<true, false>(a, b);
}

/// a b^+
template <class Real, int N>
Matrix<Real, N> times_adjoint(const Matrix<Real, N>& a, const Matrix<Real, N>& b) {
    return detail::multiply<false, true>(a, b);
}

template <class Real, int N>
Matrix<Real, N> adjoint(const Matrix<Real, N>& a) {
    Matrix<Real, N> result;
    GWHMC_UNROLL
    for (int k = 0; k < N * N; ++k) {
        result.entries[k] = conj(a(k % N, k / N));
    }
    return result;
}

template <class Real, int N>
GWHMC_INLINE Complex<Real> trace(const Matrix<Real, N>& a) {
    Complex<Real> sum{a(0, 0).re, a(0, 0).im};
    GWHMC_UNROLL
    for (int k = 1; k < N; ++k) detail::assign(sum, sum + a(k, k));
    return {sum.re, sum.im};
}

/// Re tr a^+ b
template <class Real, int Rows, int Columns>
GWHMC_INLINE Vector<Real> real_inner(const Matrix<Real, Rows, Columns>& a, const Matrix<Real, Rows, Columns>& b) {
    Complex<Real> sum = Complex<Real>::all(0.0);
    GWHMC_UNROLL
    for (int k = 0; k < Rows * Columns; ++k) {
        sum = {sum.re + a.entries[k].re * b.entries[k].re, sum.im + a.entries[k].im * b.entries[k].im};
    }
    return sum.re + sum.im;
}

} // namespace gwhmc
