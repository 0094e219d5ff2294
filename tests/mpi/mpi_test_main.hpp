// The main function of an MPI test, and comparisons with a single process. Include it first, and in one file only.
// Every rank runs every test. Use CHECK, not REQUIRE, which would let one rank leave the others waiting.
#pragma once

#define CATCH_CONFIG_RUNNER
#include "support/catch.hpp"

#include <gwhmc/lattice/links.hpp>
#include <gwhmc/lattice/mpi.hpp>

#include <vector>

namespace mpi_test {

using namespace gwhmc;

/// A lattice for each way to cut `extents` over all ranks.
template <int D>
std::vector<MpiTorus<D>> every_split(const Coordinates<D>& extents) {
    const MpiRanks ranks;
    std::vector<MpiTorus<D>> lattices;
    for (const auto& grid : detail::rank_grids(extents)) {
        if (detail::volume_of(grid) == ranks.size()) {
            lattices.emplace_back(extents, TorusOptions<D>{.rank_grid = grid}, ranks);
        }
    }
    CHECK_FALSE(lattices.empty());
    return lattices;
}

/// The largest difference between this rank's part of a field and the same sites of a single process's.
template <class Part, class Whole>
double field_difference(const Part& part, const Whole& whole) {
    const auto& lattice = part.lattice();
    double largest = 0;
    for (std::int64_t index = 0; index < lattice.local_volume(); ++index) {
        const auto site = detail::site_of(index, lattice.local_extents());
        const auto found = part.get(site);
        const auto expected = whole.get(detail::translated(site, lattice.origin()));
        for (std::size_t k = 0; k < found.size(); ++k) {
            const double difference = std::abs(found[k] - expected[k]);
            largest = std::isnan(difference) ? HUGE_VAL : std::max(largest, difference);
        }
    }
    return largest;
}

template <class Part, class Whole>
double link_difference(const Part& part, const Whole& whole) {
    double largest = 0;
    for (int mu = 0; mu < Part::dimensions; ++mu) {
        largest = std::max(largest, field_difference(part[mu], whole[mu]));
    }
    return largest;
}

} // namespace mpi_test

int main(int argc, char** argv) { // NOLINT(misc-definitions-in-headers)
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    const gwhmc::MpiRanks outlives_finalize;
    const int status = Catch::Session().run(argc, argv);
    MPI_Finalize();
    return status;
}
