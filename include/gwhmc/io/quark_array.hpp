// Quark fields to and from an array of your own, in the natural order of this rank's box: [t][z][y][x][spin][colour].
// That is the order of a quark file. The gamma basis is left as it is; degrand_rossi.hpp changes it.
#pragma once

#include <gwhmc/lattice/field.hpp>

#include <complex>
#include <span>

namespace gwhmc {
namespace detail {

/// Calls body(site, offset) for this rank's sites, with the offset of each in an array in natural order.
template <class F, class Body>
void for_each_stored_spinor(const F& field, std::size_t array_size, const Body& body) {
    static_assert(F::Site::rows == F::Lattice::dimensions, "not a quark field");
    const auto& lattice = field.lattice();
    const auto needed = static_cast<std::size_t>(lattice.local_volume()) * F::Site::size;
    require(array_size == needed, "the array holds {} complex numbers, but this rank's part of the quark field has {}",
            array_size, needed);
    for (std::int64_t index = 0; index < lattice.local_volume(); ++index) {
        body(site_of(index, lattice.local_extents()), static_cast<std::size_t>(index) * F::Site::size);
    }
}

} // namespace detail

/// Copies this rank's part of a quark field from the array. Throws InputError if the array has another size.
template <class Site, class Lattice>
void import_quarks(Field<Site, Lattice>& field, std::span<const std::complex<double>> array) {
    detail::for_each_stored_spinor(field, array.size(), [&](const auto& site, std::size_t offset) {
        typename Field<Site, Lattice>::Values values;
        std::ranges::copy(array.subspan(offset, values.size()), values.begin());
        field.set(site, values);
    });
}

/// The inverse of import_quarks.
template <class Site, class Lattice>
void export_quarks(const Field<Site, Lattice>& field, std::span<std::complex<double>> array) {
    detail::for_each_stored_spinor(field, array.size(), [&](const auto& site, std::size_t offset) {
        std::ranges::copy(field.get(site), array.subspan(offset).begin());
    });
}

} // namespace gwhmc
