// Two flavours of overlap quarks with the Iwasaki gauge action.
#include <gwhmc/gwhmc.hpp>

int main() {
    const gwhmc::Torus<4> lattice{{4, 4, 4, 4}};
    auto links = gwhmc::unit_links<gwhmc::SU<3>>(lattice);
    const auto dirac = gwhmc::overlap<gwhmc::Oram>(links, {.mass = 0.2, .s = 0.6});
    gwhmc::Hmc hmc{{.length = 1.0, .seed = 1},
                   gwhmc::level<gwhmc::Omelyan>(4, gwhmc::TwoFlavours{dirac}),
                   gwhmc::level<gwhmc::Omelyan>(3, gwhmc::iwasaki(2.3))};
    for (int n = 1; n <= 15; ++n) {
        const auto step = hmc.trajectory(links);
        fmt::print("{:2} dH {:+.4f} plaquette {:.6f}\n", n, step.delta_h, gwhmc::plaquette(links));
    }
}
