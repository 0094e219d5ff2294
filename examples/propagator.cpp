// Loads an SU(3) configuration in any format and solves for one column of the overlap propagator.
//
//   propagator [FILE]      without a file, it uses random links
#include <gwhmc/gwhmc.hpp>

int main(int argc, char** argv) try {
    auto links = argc > 1 ? gwhmc::load_links<gwhmc::SU<3>, 4>(argv[1])
                          : gwhmc::random_links<gwhmc::SU<3>>(gwhmc::Torus<4>{{4, 4, 4, 8}}, 1, 0.4);
    const auto dirac = gwhmc::overlap<gwhmc::Oram>(links, {.mass = 0.1, .s = 0.4});

    auto column = dirac.spinor();
    const auto report = dirac.solve(column, gwhmc::point_source(links, {0, 0, 0, 0}, 0, 0));
    fmt::print("{} iterations, true residual {:.1e}\n", report.iterations, report.residual);
    fmt::print("at the source: {:.8f}\n", column.get({0, 0, 0, 0})[0].real());
    fmt::print("by time slice: {:.4e}\n", fmt::join(gwhmc::time_slice_norms(column), " "));
} catch (const gwhmc::Error& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 1;
}
