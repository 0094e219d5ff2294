// 2+1 flavours of overlap quarks. The warm-up chooses the steps.
#include <gwhmc/gwhmc.hpp>

int main() {
    auto links = gwhmc::unit_links<gwhmc::SU<3>>(gwhmc::Torus<4>{{4, 4, 4, 4}});
    const auto dirac = gwhmc::overlap<gwhmc::Oram>(links, {.mass = 0.1, .s = 0.6});
    auto hmc = gwhmc::make_hmc(links, {.steps = gwhmc::auto_steps, .warmup = 10, .masses = {0.1, 0.1, 0.3}},
                               gwhmc::iwasaki(2.3), dirac);
    for (int n = 1; n <= 15; ++n) {
        const auto step = hmc.trajectory(links);
        fmt::print("{:2} steps {} dH {:+.4f} plaquette {:.6f}\n", n, step.steps, step.delta_h, gwhmc::plaquette(links));
    }
}
