// The time and memory of one sign function on a lattice of a given size, over threads and, with GWHMC_MPI, over ranks.
//
//   scaling X Y Z T
#include "support.hpp"

#include <sys/resource.h>

namespace {

#ifdef GWHMC_MPI
using Lattice = gwhmc::MpiTorus<4>;
#else
using Lattice = gwhmc::Torus<4>;
#endif

void time_sign_function(const gwhmc::Coordinates<4>& extents) {
    const Lattice lattice{extents};
    const auto links = gwhmc::random_links<gwhmc::SU<3>>(lattice, 1, 0.3);
    const auto dirac = gwhmc::overlap<gwhmc::Oram>(links, {.s = 0.4});
    auto source = dirac.spinor();
    auto result = dirac.spinor();
    gwhmc::fill_gaussian(source, {});
    dirac.sign(result, source);

    constexpr int repeats = 3;
    const double kernels_before = lattice.kernel_applications();
    double seconds = std::numeric_limits<double>::infinity();
    for (int n = 0; n < repeats; ++n)
        seconds = std::min(seconds, benchmarks::wall_seconds([&] { dirac.sign(result, source); }));
    const double kernels = (lattice.kernel_applications() - kernels_before) / repeats;
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    if (lattice.ranks().rank() == 0) {
        fmt::print("{} ranks of {} threads: {:.3f} s, {} kernels, {:.1f} ns a site and kernel, {} MB a rank\n",
                   lattice.ranks().size(), lattice.threads(), seconds, kernels,
                   1e9 * seconds / (kernels * static_cast<double>(lattice.volume())), usage.ru_maxrss / 1000);
    }
}

} // namespace

int main(int argc, char** argv) {
    if (argc != 5) {
        fmt::print(stderr, "usage: scaling X Y Z T\n");
        return 2;
    }
#ifdef GWHMC_MPI
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
#endif
    time_sign_function({std::stoi(argv[1]), std::stoi(argv[2]), std::stoi(argv[3]), std::stoi(argv[4])});
#ifdef GWHMC_MPI
    MPI_Finalize();
#endif
}
