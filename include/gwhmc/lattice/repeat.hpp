// A cheap start for a large lattice: a smaller configuration, repeated periodically.
#pragma once

#include <gwhmc/lattice/links.hpp>

namespace gwhmc {

/// Fills `links` with copies of `small`, which every rank must hold whole, as load_links() gives it.
/// The copies are fully correlated, so the result is no sample of the large lattice's ensemble until it has evolved.
template <class Group, class Lattice, class SmallLattice>
void repeat_links(Links<Group, Lattice>& links, const Links<Group, SmallLattice>& small) {
    const auto& lattice = links.lattice();
    const Coordinates<Lattice::dimensions> period = small.lattice().extents();
    detail::require(small.lattice().local_volume() == small.lattice().volume(),
                    "the links to repeat must not be split over ranks");
    for (int mu = 0; mu < Lattice::dimensions; ++mu) {
        detail::require(lattice.extents()[mu] % period[mu] == 0, "the extents {} are not multiples of {}",
                        fmt::join(lattice.extents(), "x"), fmt::join(period, "x"));
    }
    for (std::int64_t index = 0; index < lattice.local_volume(); ++index) {
        const auto site = detail::site_of(index, lattice.local_extents());
        auto source = detail::translated(site, lattice.origin());
        std::ranges::transform(source, period, source.begin(), std::modulus{});
        for (int mu = 0; mu < Lattice::dimensions; ++mu) links[mu].set(site, small[mu].get(source));
    }
}

} // namespace gwhmc
