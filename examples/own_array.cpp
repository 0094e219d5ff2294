// Links that live in a program's own array. The library keeps sites in SIMD lanes, so they are copied in and out,
// which costs nothing beside a trajectory.
#include <gwhmc/gwhmc.hpp>

int main() {
    constexpr int space = 8;
    constexpr int time = 12;
    // [t][x][mu][row][column]; for U(1), one number a link.
    std::vector<std::complex<double>> mine(time * space * 2, 1.0);

    auto links = gwhmc::unit_links<gwhmc::U1>(gwhmc::Torus<2>{{space, time}});
    auto hmc = gwhmc::make_hmc(links, {.steps = 6}, gwhmc::wilson_gauge(4.0), gwhmc::wilson(links, {.mass = 0.1}));
    for (int n = 0; n < 20; ++n) {
        gwhmc::import_links(links, mine);
        hmc.trajectory(links);
        gwhmc::export_links(links, mine);
    }

    const auto link = [&](int x, int t, int mu) { return mine[(t % time * space + x % space) * 2 + mu]; };
    double sum = 0;
    for (int t = 0; t < time; ++t) {
        for (int x = 0; x < space; ++x) {
            sum += std::real(link(x, t, 0) * link(x + 1, t, 1) * std::conj(link(x, t + 1, 0) * link(x, t, 1)));
        }
    }
    const double own = sum / (space * time);
    fmt::print("plaquette {:.12f} from the array, {:.12f} from the library\n", own, gwhmc::plaquette(links));
    return std::abs(own - gwhmc::plaquette(links)) < 1e-12 ? 0 : 1;
}
