// Fields whose numbers are stored as double, float or Short (simd/short.hpp).
//
// A Short field has the layout of a float one. It has no algebra of its own: only the hopping term works on it.
#pragma once

#include <gwhmc/lattice/field.hpp>
#include <gwhmc/simd/short.hpp>

namespace gwhmc::detail {

template <int Rows, int Columns>
struct ShortMatrix {
    using Real = float;
    template <class Other>
    using WithPrecision = Matrix<Other, Rows, Columns>;
    static constexpr int rows = Rows;
    static constexpr int columns = Columns;
    static constexpr int size = Rows * Columns;

    std::array<ShortComplex, size> entries;

    GWHMC_INLINE Complex<float> operator()(int row, int column) const {
        return value_of(entries[row * Columns + column]);
    }
};

template <class Stored, int Rows, int Columns>
using StoredMatrix = std::conditional_t<std::is_same_v<Stored, Short>, ShortMatrix<Rows, Columns>,
                                        Matrix<RealOf<Stored>, Rows, Columns>>;

/// Fields of the shape of F.
template <class Stored, class F>
using StoredField = Field<StoredMatrix<Stored, F::Site::rows, F::Site::columns>, typename F::Lattice>;

/// How the numbers of F are stored.
template <class F>
using StorageOf = std::conditional_t<std::is_same_v<F, StoredField<Short, F>>, Short, typename F::Real>;

/// to = factor * from, for sites of one shape and precision, however they are stored.
template <class To, class From>
GWHMC_INLINE void assign_scaled(To& to, double factor, const From& from) {
    const Vector<typename To::Real> wide(static_cast<typename To::Real>(factor));
    GWHMC_UNROLL
    for (int k = 0; k < To::size; ++k) assign(to.entries[k], wide * value_of(from.entries[k]));
}

/// factor * field, for a field that is computed with in the same precision.
template <class Stored, class F>
StoredField<Stored, F> stored_as(const F& field, double factor = 1.0) {
    StoredField<Stored, F> result(field.lattice(), Uninitialised{field.blocks()});
    for_each_block(field, [&](int block) { assign_scaled(result[block], factor, field[block]); });
    return result;
}

/// The length to which a field is scaled before it is stored as Short. Its entries may then grow 8000-fold even if it
/// is a point, and a field that is spread over 10^9 entries keeps all 11 bits.
inline constexpr double short_length = 8;

} // namespace gwhmc::detail
