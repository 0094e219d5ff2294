// An ensemble made by many short jobs, each with a new Hmc on the links that the last one left, as if read from a file.
// With one plain seed they would all draw the same momenta, and the plaquette would be many errors off.
#include <gwhmc/gwhmc.hpp>

int main() {
    auto links = gwhmc::random_links<gwhmc::U1>(gwhmc::Torus<2>{{8, 8}}, 1);
    std::vector<double> plaquettes;
    for (int job = 0; job < 300; ++job) {
        auto hmc = gwhmc::make_hmc(links, {.seed = gwhmc::seed_for(links, 1)}, gwhmc::wilson_gauge(2.0));
        for (int n = 0; n < 10; ++n) {
            hmc.trajectory(links);
            if (job >= 10) plaquettes.push_back(gwhmc::plaquette(links));
        }
    }
    const auto estimate = gwhmc::gamma_method(plaquettes);
    const double exact = 0.697775; // I1(2) / I0(2)
    fmt::print("plaquette {:.4f} +- {:.4f}, exactly {:.4f}\n", estimate.mean, estimate.error, exact);
    return std::abs(estimate.mean - exact) < 4 * estimate.error ? 0 : 1;
}
