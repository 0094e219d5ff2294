// A complex number in each SIMD lane. Real and imaginary parts have a register each, so that a product needs no
// shuffle.
#pragma once

#include <gwhmc/simd/vector.hpp>

#include <complex>

namespace gwhmc {

template <class Real>
struct Complex {
    Vector<Real> re;
    Vector<Real> im;

    /// The same value in every lane.
    GWHMC_INLINE static Complex all(std::complex<double> value) {
        return {Vector<Real>(static_cast<Real>(value.real())), Vector<Real>(static_cast<Real>(value.imag()))};
    }

    GWHMC_INLINE friend Complex operator+(const Complex& a, const Complex& b) { return {a.re + b.re, a.im + b.im}; }
    GWHMC_INLINE friend Complex operator-(const Complex& a, const Complex& b) { return {a.re - b.re, a.im - b.im}; }
    GWHMC_INLINE friend Complex operator*(const Vector<Real>& a, const Complex& b) { return {a * b.re, a * b.im}; }
    GWHMC_INLINE friend Complex operator*(const Complex& a, const Complex& b) {
        return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
    }
    GWHMC_INLINE friend Complex conj(const Complex& a) { return {a.re, -a.im}; }
    /// |a|^2
    GWHMC_INLINE friend Vector<Real> norm(const Complex& a) { return a.re * a.re + a.im * a.im; }
};

namespace detail {

/// to = from, register by register. For some processors g++ copies a structure in halves of registers, and reading
/// those back whole stalls.
template <class Real>
GWHMC_INLINE void assign(Complex<Real>& to, const Complex<Real>& from) {
    to.re = from.re;
    to.im = from.im;
}

/// A copy that is held in two registers from here on.
template <class Real>
GWHMC_INLINE Complex<Real> in_registers(const Complex<Real>& z) {
    Vector<Real> re = z.re;
    Vector<Real> im = z.im;
    hold_in_register(re);
    hold_in_register(im);
    return {re, im};
}

/// a b, or conj(a) b.
template <bool Conjugate, class Real>
GWHMC_INLINE Complex<Real> product(const Complex<Real>& a, const Complex<Real>& b) {
    if constexpr (Conjugate) {
        return {a.re * b.re + a.im * b.im, a.re * b.im - a.im * b.re};
    } else {
        return a * b;
    }
}

/// sum += a b, or conj(a) b, as four fused operations.
template <bool Conjugate, class Real>
GWHMC_INLINE void add_product(Complex<Real>& sum, const Complex<Real>& a, const Complex<Real>& b) {
    if constexpr (Conjugate) {
        sum = {(sum.re + a.re * b.re) + a.im * b.im, (sum.im + a.re * b.im) - a.im * b.re};
    } else {
        sum = {(sum.re + a.re * b.re) - a.im * b.im, (sum.im + a.re * b.im) + a.im * b.re};
    }
}

/// a + i^Power b, with no multiplication.
template <int Power, class Real>
GWHMC_INLINE Complex<Real> add_rotated(const Complex<Real>& a, const Complex<Real>& b) {
    constexpr int quarter_turns = Power & 3;
    if constexpr (quarter_turns == 0) {
        return a + b;
    } else if constexpr (quarter_turns == 1) {
        return {a.re - b.im, a.im + b.re};
    } else if constexpr (quarter_turns == 2) {
        return a - b;
    } else {
        return {a.re + b.im, a.im - b.re};
    }
}

} // namespace detail
} // namespace gwhmc
