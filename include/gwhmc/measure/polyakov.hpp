// The Polyakov loop: the mean over space of tr / N of the product of the time links round the lattice.
#pragma once

#include <gwhmc/lattice/loops.hpp>

#include <complex>

namespace gwhmc {

template <class Group, class Lattice>
std::complex<double> polyakov_loop(const Links<Group, Lattice>& links) {
    constexpr int time = Lattice::dimensions - 1;
    // The trace is the same from every starting time, so the mean over space is the mean over all sites.
    const auto loop = path_product(links, std::vector<PathStep>(links.lattice().extents()[time], {time, +1}));
    const double real = sum_over_sites(loop, [&](int block) { return trace(loop[block]).re; });
    const double imaginary = sum_over_sites(loop, [&](int block) { return trace(loop[block]).im; });
    return std::complex{real, imaginary} / (static_cast<double>(links.lattice().volume()) * Group::colours);
}

} // namespace gwhmc
