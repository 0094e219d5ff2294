// Quark fields to and from an array of your own, in the natural order of this rank's box: [t][z][y][x][spin][colour].
// That is the order of a quark file. The gamma basis is left as it is; degrand_rossi.hpp changes it.
#pragma once

#include <gwhmc/lattice/field.hpp>

#include <complex>
#include <span>

namespace gwhmc {
namespace detail {

/// Calls body(block, offsets) on the threads, with the offset of each lane's site in an array in natural order.
template <class F, class Body>
void for_each_stored_block(const F& field, std::size_t array_size, const Body& body) {
    static_assert(F::Site::rows == F::Lattice::dimensions, "not a quark field");
    const auto& lattice = field.lattice();
    const auto needed = static_cast<std::size_t>(lattice.local_volume()) * F::Site::size;
    require(array_size == needed, "the array holds {} complex numbers, but this rank's part of the quark field has {}",
            array_size, needed);
    const auto& layout = layout_of<typename F::Real>(lattice);
    for_each_block(field, [&](int block) {
        std::array<std::size_t, lanes<typename F::Real>> offsets;
        for (int lane = 0; lane < std::ssize(offsets); ++lane)
            offsets[lane] = index_of(layout.site(block, lane), lattice.local_extents()) * F::Site::size;
        body(block, offsets);
    });
}

} // namespace detail

/// Copies this rank's part of a quark field from the array. Throws InputError if the array has another size.
template <class Site, class Lattice>
void import_quarks(Field<Site, Lattice>& field, std::span<const std::complex<double>> array) {
    using Real = typename Site::Real;
    detail::for_each_stored_block(field, array.size(), [&](int block, const auto& offsets) {
        std::array<detail::Lanes<Real>, 2 * std::size_t{Site::size}> parts;
        for (std::size_t lane = 0; lane < offsets.size(); ++lane) {
            for (int k = 0; k < Site::size; ++k) {
                parts[2 * k][lane] = static_cast<Real>(array[offsets[lane] + k].real());
                parts[2 * k + 1][lane] = static_cast<Real>(array[offsets[lane] + k].imag());
            }
        }
        for (int k = 0; k < Site::size; ++k)
            field[block].entries[k] = {detail::from_lanes(parts[2 * k].data()),
                                       detail::from_lanes(parts[2 * k + 1].data())};
    });
}

/// The inverse of import_quarks.
template <class Site, class Lattice>
void export_quarks(const Field<Site, Lattice>& field, std::span<std::complex<double>> array) {
    detail::for_each_stored_block(field, array.size(), [&](int block, const auto& offsets) {
        for (int k = 0; k < Site::size; ++k) {
            const auto real = detail::to_lanes(field[block].entries[k].re);
            const auto imaginary = detail::to_lanes(field[block].entries[k].im);
            for (std::size_t lane = 0; lane < offsets.size(); ++lane)
                array[offsets[lane] + k] = {real[lane], imaginary[lane]};
        }
    });
}

} // namespace gwhmc
