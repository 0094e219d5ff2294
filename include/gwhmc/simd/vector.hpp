// One SIMD register of real numbers, a lattice site to a lane. This is the only header that sees xsimd.
//
// Products are written as a * b + c and left to the compiler to fuse: xsimd 8 has no fma for AVX-512.
#pragma once

// g++ 12 takes the undefined registers of its own AVX-512 intrinsics for uninitialised variables.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#endif
#include <xsimd/xsimd.hpp>
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic pop
#endif

#include <array>
#include <bit>
#include <cstdint>
#include <type_traits>

// Site arithmetic is fast only if it is inlined and unrolled, so that it lives in registers.
#if defined(__OPTIMIZE__) && !defined(GWHMC_NO_FORCED_INLINE)
#define GWHMC_INLINE [[gnu::always_inline]] inline
#define GWHMC_INLINE_LAMBDA __attribute__((always_inline))
#define GWHMC_UNROLL _Pragma("GCC unroll 16")
#else
#define GWHMC_INLINE inline
#define GWHMC_INLINE_LAMBDA
#define GWHMC_UNROLL
#endif

namespace gwhmc {

/// The widest register of float or double that the compiler's target has.
template <class Real>
using Vector = xsimd::batch<Real>;

namespace detail {

template <class Real>
inline constexpr int lanes = static_cast<int>(Vector<Real>::size);

template <class Real>
using Lanes = std::array<Real, Vector<Real>::size>;

template <class Real>
GWHMC_INLINE Lanes<Real> to_lanes(const Vector<Real>& vector) {
    Lanes<Real> values;
    vector.store_unaligned(values.data());
    return values;
}

template <class Real>
GWHMC_INLINE Vector<Real> from_lanes(const Real* values) {
    return Vector<Real>::load_unaligned(values);
}

template <class Real>
void set_lane(Vector<Real>& vector, int lane, Real value) {
    Lanes<Real> values = to_lanes(vector);
    values[lane] = value;
    vector = from_lanes(values.data());
}

template <class Real>
GWHMC_INLINE double sum_lanes(const Vector<Real>& vector) {
#if XSIMD_VERSION_MAJOR >= 9
    return xsimd::reduce_add(vector);
#else
    return xsimd::hadd(vector);
#endif
}

template <class Real>
GWHMC_INLINE Vector<Real> square_root(const Vector<Real>& vector) {
    return xsimd::sqrt(vector);
}

template <class Real>
GWHMC_INLINE Vector<Real> larger(const Vector<Real>& a, const Vector<Real>& b) {
    return xsimd::max(a, b);
}

/// A permutation chosen at run time: lane l of the result is lane source[l] of the argument.
template <class Real>
struct alignas(sizeof(Vector<Real>)) Permutation {
    using Index = std::conditional_t<sizeof(Real) == 4, std::int32_t, std::int64_t>;
    std::array<Index, Vector<Real>::size> source;
};

/// xsimd has run-time shuffles only from version 11, so this one is the compiler's.
template <class Real>
GWHMC_INLINE Vector<Real> permute(const Vector<Real>& vector, const Permutation<Real>& permutation) {
    using Register = typename Vector<Real>::register_type;
    // NOLINTNEXTLINE(modernize-use-using): g++ drops the attribute from an alias of a dependent type.
    typedef typename Permutation<Real>::Index Indices __attribute__((vector_size(sizeof(Register))));
    const Register values = vector;
    const auto source = __builtin_bit_cast(Indices, permutation.source);
#if defined(__clang__)
    Register result{};
    GWHMC_UNROLL
    for (int lane = 0; lane < lanes<Real>; ++lane) {
        result[lane] = values[source[lane]];
    }
    return result;
#else
    return __builtin_shuffle(values, source);
#endif
}

enum class Intent : std::uint8_t { read, write };

// With only 16 registers, compilers read a number twice where two instructions use it, and yet hold on to numbers for
// so long that they must put them on the stack. The two functions below prevent that, and change no value.
#if defined(__SSE2__) && !defined(__AVX512F__)
inline constexpr bool has_few_registers = true;
#define GWHMC_FEW_REGISTERS_ASM(...) asm volatile("" : __VA_ARGS__)
#else
inline constexpr bool has_few_registers = false;
#define GWHMC_FEW_REGISTERS_ASM(...)
#endif

/// The value is computed or read here, once.
template <class Real>
GWHMC_INLINE void hold_in_register([[maybe_unused]] Vector<Real>& value) {
    GWHMC_FEW_REGISTERS_ASM("+x"(value.data));
}

/// The same object. What is read through it comes from memory, and not from a copy of an earlier read.
template <class Object>
GWHMC_INLINE Object& in_memory(Object& object) {
    Object* address = &object;
    GWHMC_FEW_REGISTERS_ASM("+r"(address));
    return *address;
}

#undef GWHMC_FEW_REGISTERS_ASM

/// Asks for part number `part` of `Parts` of an object to be brought into the cache.
template <int Parts, Intent Use = Intent::read, class Object>
GWHMC_INLINE void prefetch_part(const Object& object, int part) {
    constexpr int bytes = sizeof(Object) / Parts;
    GWHMC_UNROLL
    for (int offset = 0; offset < bytes; offset += 64) {
        __builtin_prefetch(reinterpret_cast<const char*>(&object) + part * bytes + offset,
                           Use == Intent::write ? 1 : 0);
    }
}

} // namespace detail
} // namespace gwhmc
