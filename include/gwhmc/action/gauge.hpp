// The gauge action, with c0 = 1 - 8 c1:
//
//   S = beta [c0 sum_plaquettes (1 - Re tr U / N) + c1 sum_rectangles (1 - Re tr U / N)].
//
// A rectangle's staple is a plaquette's staple with one side replaced by that side's own outer staple.
#pragma once

#include <gwhmc/action/action.hpp>
#include <gwhmc/lattice/loops.hpp>
#include <gwhmc/lattice/staples.hpp>

namespace gwhmc {

struct GaugeAction {
    double beta = 0;
    double c1 = 0;

    [[nodiscard]] std::string name() const { return "gauge"; }

    template <class L>
    [[nodiscard]] double refresh(const L& links, const Noise& /*noise*/) const {
        detail::require(std::isfinite(beta) && std::isfinite(c1), "beta and c1 must be finite, not {} and {}", beta,
                        c1);
        return value(links);
    }

    template <class L>
    [[nodiscard]] double value(const L& links) const {
        const double planes = static_cast<double>(links.lattice().volume()) * L::dimensions * (L::dimensions - 1) / 2;
        const double rectangles = c1 == 0 ? 0.0 : 2 * c1 * (1 - rectangle(links));
        return beta * planes * ((1 - 8 * c1) * (1 - plaquette(links)) + rectangles);
    }

    template <class L>
    void add_gradient(const L& links, L& gradient) const {
        const double weight = -beta / L::colours;
        with_threads(links.lattice(), [&] {
            for (int mu = 1; mu < L::dimensions; ++mu) {
                for (int nu = 0; nu < mu; ++nu) {
                    if (c1 == 0) {
                        add_staples(gradient[mu], weight, links, mu, nu);
                        add_staples(gradient[nu], weight, links, nu, mu);
                    } else {
                        add_improved_plane(gradient, weight, links, {mu, nu});
                    }
                }
            }
        });
    }

private:
    template <class L>
    void add_improved_plane(L& gradient, double weight, const L& links, std::array<int, 2> axes) const {
        // staples[2 a + side] belongs to the link along axes[a]; side 0 is the upper one.
        std::vector<typename L::LinkField> staples;
        staples.reserve(4);
        for (int k = 0; k < 4; ++k) {
            const int mu = axes[k / 2];
            const int nu = axes[1 - k / 2];
            detail::sum_staples(staples.emplace_back(links.lattice()), mu,
                                {{1.0, nu, k % 2 == 0 ? 1 : -1, &links[nu], &links[mu], &links[nu]}});
        }
        for (int k = 0; k < 4; ++k) {
            const int mu = axes[k / 2];
            const int nu = axes[1 - k / 2];
            const int across = 2 * (1 - k / 2);
            add_scaled(gradient[mu], weight * (1 - 8 * c1), staples[k]);
            const int sense = k % 2 == 0 ? 1 : -1;
            detail::sum_staples(gradient[mu], mu,
                                {{weight * c1, nu, sense, &staples[across + 1], &links[mu], &links[nu]},
                                 {weight * c1, nu, sense, &links[nu], &staples[k], &links[nu]},
                                 {weight * c1, nu, sense, &links[nu], &links[mu], &staples[across]}});
        }
    }
};

inline GaugeAction wilson_gauge(double beta) {
    return {beta, 0.0};
}
/// Improved at tree level.
inline GaugeAction symanzik(double beta) {
    return {beta, -1.0 / 12};
}
inline GaugeAction iwasaki(double beta) {
    return {beta, -0.331};
}
inline GaugeAction dbw2(double beta) {
    return {beta, -1.4088};
}

} // namespace gwhmc
