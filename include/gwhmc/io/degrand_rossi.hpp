// Quark fields in 4D to and from the DeGrand-Rossi basis, which Chroma, QUDA and Grid use.
//
// Their gamma matrices are those of kernel/spin.hpp with g_x and g_z negated: g' = R g R^T for the real rotation
// R = kron(1, [[0, 1], [-1, 0]]). So a field becomes R psi, and a propagator R S R^T. No digit is lost.
#pragma once

#include <gwhmc/lattice/field.hpp>

#include <vector>

namespace gwhmc {
namespace detail {

/// psi -> sign R psi. The inverse of R is -R.
template <class Site, class Lattice>
void rotate_spins(Field<Site, Lattice>& psi, int sign) {
    static_assert(Lattice::dimensions == 4 && Site::rows == 4, "the DeGrand-Rossi basis is one of quark fields in 4D");
    const Vector<typename Site::Real> factor(static_cast<typename Site::Real>(sign));
    for_each_block(psi, [&](int block) {
        const Site before = psi[block];
        for (int spin = 0; spin < 4; ++spin) {
            for (int colour = 0; colour < Site::columns; ++colour) {
                psi[block](spin, colour) = (spin % 2 == 0 ? factor : -factor) * before(spin ^ 1, colour);
            }
        }
    });
}

} // namespace detail

/// One field in the DeGrand-Rossi basis: a source, a solution or an eigenvector.
template <class Site, class Lattice>
Field<Site, Lattice> to_degrand_rossi(Field<Site, Lattice> psi) {
    detail::rotate_spins(psi, +1);
    return psi;
}

/// The inverse of to_degrand_rossi.
template <class Site, class Lattice>
Field<Site, Lattice> from_degrand_rossi(Field<Site, Lattice> psi) {
    detail::rotate_spins(psi, -1);
    return psi;
}

/// A whole propagator, whose columns are at [spin * colours + colour] of the source. The source's spin turns too, so
/// this is not the same as converting each column. Throws InputError for another number of columns.
template <class Site, class Lattice>
std::vector<Field<Site, Lattice>> propagator_to_degrand_rossi(std::vector<Field<Site, Lattice>> columns) {
    constexpr int colours = Site::columns;
    detail::require(columns.size() == Site::size,
                    "a propagator needs a column for each spin and colour, {} in all, not {}", Site::size,
                    columns.size());
    for (const int spin : {0, 2}) {
        for (int column = spin * colours; column < (spin + 1) * colours; ++column) {
            swap(columns[column], columns[column + colours]);
            detail::rotate_spins(columns[column], +1);
            detail::rotate_spins(columns[column + colours], -1);
        }
    }
    return columns;
}

/// The inverse of propagator_to_degrand_rossi. It is the same map, because the signs of R^T = -R cancel.
template <class Site, class Lattice>
std::vector<Field<Site, Lattice>> propagator_from_degrand_rossi(std::vector<Field<Site, Lattice>> columns) {
    return propagator_to_degrand_rossi(std::move(columns));
}

} // namespace gwhmc
