// Prints the kernel's eigenvalues near zero along a trajectory that both refracts and reflects, for plot_mode_flow.py.
#include <gwhmc/gwhmc.hpp>

#include <fmt/ranges.h>

namespace mode_flow {

using Links = gwhmc::Links<gwhmc::U1, gwhmc::Torus<2>>;

/// An action of 0 that notes the eigenvalues wherever its force is asked for.
struct Observer {
    std::vector<std::vector<double>>* rows;

    [[nodiscard]] double refresh(const Links& /*links*/, const gwhmc::Noise& /*noise*/) const {
        rows->clear();
        return 0;
    }
    [[nodiscard]] double value(const Links& /*links*/) const { return 0; }
    void add_gradient(const Links& links, Links& /*gradient*/) const {
        rows->push_back(gwhmc::kernel_eigenvalues(gwhmc::WilsonKernel(links), 10));
    }
};

} // namespace mode_flow

int main() {
    auto links = gwhmc::unit_links<gwhmc::U1>(gwhmc::Torus<2>{{12, 12}});
    std::vector<std::vector<double>> rows;
    gwhmc::Hmc hmc{
        {.warmup = 0},
        gwhmc::level<gwhmc::Omelyan>(10, gwhmc::TwoFlavours{gwhmc::overlap<gwhmc::Oram>(links, {.mass = 0.2})}),
        gwhmc::level<gwhmc::Leapfrog>(10, gwhmc::wilson_gauge(2.0), mode_flow::Observer{&rows})};
    for (gwhmc::Trajectory step; step.refractions != 1 || step.reflections != 1 || step.reruns > 0;)
        step = hmc.trajectory(links);
    for (const auto& row : rows) fmt::print("{:.5f}\n", fmt::join(row, " "));
}
