// Complex numbers that are stored in IEEE half precision, and computed with in float. They halve the traffic to memory.
//
// A stored number keeps 11 bits. Sizes from 6e-5 to 65504 keep all of them, and larger ones become infinite.
#pragma once

#include <gwhmc/simd/complex.hpp>

namespace gwhmc::detail {

/// In place of float or double, this names the storage in 16 bits.
struct Short {};

/// The precision in which stored numbers are computed with.
template <class Stored>
using RealOf = std::conditional_t<std::is_same_v<Stored, Short>, float, Stored>;

#if defined(__AVX512F__)
inline constexpr bool has_short_numbers = true;

struct ShortComplex {
    __m256i re;
    __m256i im;
};

GWHMC_INLINE Complex<float> value_of(const ShortComplex& z) {
    return {_mm512_cvtph_ps(z.re), _mm512_cvtph_ps(z.im)};
}

GWHMC_INLINE void assign(ShortComplex& to, const Complex<float>& from) {
    to.re = _mm512_cvtps_ph(from.re, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
    to.im = _mm512_cvtps_ph(from.im, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}
#elif defined(__AVX2__) && defined(__F16C__)
inline constexpr bool has_short_numbers = true;

struct ShortComplex {
    __m128i re;
    __m128i im;
};

GWHMC_INLINE Complex<float> value_of(const ShortComplex& z) {
    return {_mm256_cvtph_ps(z.re), _mm256_cvtph_ps(z.im)};
}

GWHMC_INLINE void assign(ShortComplex& to, const Complex<float>& from) {
    to.re = _mm256_cvtps_ph(from.re, _MM_FROUND_TO_NEAREST_INT);
    to.im = _mm256_cvtps_ph(from.im, _MM_FROUND_TO_NEAREST_INT);
}
#else
inline constexpr bool has_short_numbers = false;
using ShortComplex = Complex<float>;
#endif

template <class Real>
GWHMC_INLINE const Complex<Real>& value_of(const Complex<Real>& z) {
    return z; // NOLINT(bugprone-return-const-ref-from-parameter): callers pass entries of fields.
}

} // namespace gwhmc::detail
