// A gauge action of one's own: Wilson's, with one coupling for the spatial planes and another for those with time.
#include <gwhmc/gwhmc.hpp>

using Links = gwhmc::Links<gwhmc::SU<2>, gwhmc::Torus<4>>;

struct Anisotropic {
    double beta_space;
    double beta_time;

    [[nodiscard]] double refresh(const Links& links, const gwhmc::Noise& /*noise*/) const { return value(links); }

    [[nodiscard]] double value(const Links& links) const {
        double sum = 0;
        for (int mu = 1; mu < 4; ++mu) {
            for (int nu = 0; nu < mu; ++nu) {
                const auto loops = gwhmc::path_product(links, {{mu, +1}, {nu, +1}, {mu, -1}, {nu, -1}});
                sum += weight(mu) * gwhmc::sum_over_sites(loops, [&](int block) { return trace(loops[block]).re; });
            }
        }
        return sum;
    }

    void add_gradient(const Links& links, Links& gradient) const {
        for (int mu = 1; mu < 4; ++mu) {
            for (int nu = 0; nu < mu; ++nu) {
                gwhmc::add_staples(gradient[mu], weight(mu), links, mu, nu);
                gwhmc::add_staples(gradient[nu], weight(mu), links, nu, mu);
            }
        }
    }

    /// Of the planes whose higher direction is mu.
    [[nodiscard]] double weight(int mu) const { return -(mu == 3 ? beta_time : beta_space) / Links::colours; }
};

int main() {
    Links links = gwhmc::random_links<gwhmc::SU<2>>(gwhmc::Torus<4>{{4, 4, 4, 8}}, 1);
    Anisotropic action{.beta_space = 1.5, .beta_time = 4.0};
    const double error = gwhmc::gradient_error(action, links);
    fmt::print("gradient against finite differences: {:.1e}\n", error);

    gwhmc::Hmc<Links> hmc{{.warmup = 10}, gwhmc::level<gwhmc::FourthOrder>(4, action)};
    for (int n = 0; n < 30; ++n) hmc.trajectory(links);
    fmt::print("plaquette {:.4f}\n", gwhmc::plaquette(links));
    return error < 1e-6 ? 0 : 1;
}
