// A smearing of one's own: stout links whose staples weigh differently in space and in time.
// It serves measurements. For an HMC it would also need pull_back(), its chain rule.
#include <gwhmc/gwhmc.hpp>

using SmearedLinks = gwhmc::Links<gwhmc::U1, gwhmc::Torus<2>>;

struct AnisotropicStout : gwhmc::SmearingStep<SmearedLinks> {
    AnisotropicStout(double space, double time) : rho{space, time} {}

    [[nodiscard]] std::string name() const override { return fmt::format("anisotropic stout {} {}", rho[0], rho[1]); }

    [[nodiscard]] SmearedLinks smear(const SmearedLinks& links) const override {
        SmearedLinks result(links.lattice());
        for (int mu = 0; mu < 2; ++mu) gwhmc::add_staples(result[mu], rho[mu], links, mu, 1 - mu);
        gwhmc::for_each_link(links, [&](int mu, int block) {
            const auto loops = times_adjoint(result[mu][block], links[mu][block]);
            result[mu][block] = exponential(gwhmc::U1::algebra_part(loops)) * links[mu][block];
        });
        return result;
    }

    std::array<double, 2> rho;
};

int main() {
    const auto links = gwhmc::random_links<gwhmc::U1>(gwhmc::Torus<2>{{8, 8}}, 1, 0.6);
    const auto lowest = [&](const gwhmc::KernelSettings& settings) {
        return gwhmc::kernel_eigenvalues(gwhmc::WilsonKernel(links, settings), 1).front();
    };
    const AnisotropicStout spatial(0.1, 0);
    const AnisotropicStout isotropic(0.1, 0.1);
    fmt::print("lowest eigenvalue with spatial smearing: {:.6f}\n",
               lowest({.smearing = {.steps = 2, .own = &spatial}}));
    const double difference = lowest({.smearing = {.steps = 2, .own = &isotropic}}) - lowest({.stout = {2, 0.1}});
    fmt::print("with equal weights it differs from stout links by {:.1e}\n", difference);
    return std::abs(difference) < 1e-10 ? 0 : 1;
}
