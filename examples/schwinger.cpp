// The two-flavour Schwinger model: U(1) in two dimensions. The index changes by refraction.
#include <gwhmc/gwhmc.hpp>

int main() {
    auto links = gwhmc::unit_links<gwhmc::U1>(gwhmc::Torus<2>{{6, 6}});
    const auto dirac = gwhmc::overlap<gwhmc::Oram>(links, {.mass = 0.4});
    auto hmc = gwhmc::make_hmc(links, {.steps = 5}, gwhmc::wilson_gauge(2.0), dirac);

    std::vector<double> index_squared;
    for (int n = 0; n < 500; ++n) {
        if (!hmc.trajectory(links).warmup) {
            index_squared.push_back(std::pow(gwhmc::topological_index(dirac), 2));
        }
    }
    const auto estimate = gwhmc::gamma_method(index_squared);
    fmt::print("<index^2> = {:.2f} +- {:.2f}, tau_int = {:.1f}\n", estimate.mean, estimate.error, estimate.tau_int);
}
