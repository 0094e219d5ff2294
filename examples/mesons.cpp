// Overlap eigenpairs, the chiral condensate and mesons from a smeared source, in the Schwinger model.
#include <gwhmc/gwhmc.hpp>

int main() {
    const auto links = gwhmc::random_links<gwhmc::U1>(gwhmc::Torus<2>{{8, 12}}, 1, 0.8);
    const std::vector<double> masses{0.02, 0.1};
    const auto dirac = gwhmc::overlap<gwhmc::Oram>(links, {.mass = masses.front()});

    const auto modes = gwhmc::zero_and_low_modes(dirac, 4);
    for (const auto value : modes.values) fmt::print("eigenvalue {:.6f} {:+.6f} i\n", value.real(), value.imag());
    fmt::print("condensates {:.4f}\n", fmt::join(gwhmc::chiral_condensate(dirac, masses, modes, 4, 1), " "));

    auto sources = gwhmc::point_sources(links);
    for (auto& source : sources) source = gwhmc::gaussian_smeared(links, source, 2.0);
    for (const auto& columns : gwhmc::chiral_propagators(dirac, masses, sources)) {
        fmt::print("pseudoscalar {:.3e}\n", fmt::join(gwhmc::mesons(columns).pseudoscalar.values, " "));
    }
}
