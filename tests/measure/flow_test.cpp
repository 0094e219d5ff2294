#include "support/catch.hpp"

#include <gwhmc/measure/flow.hpp>
#include <gwhmc/measure/polyakov.hpp>

namespace flow_test {

using namespace gwhmc;
using std::numbers::pi;

/// U(1) links exp(i angle(site, mu)).
template <int D, class Angle>
Links<U1, Torus<D>> links_from(const Coordinates<D>& extents, const Angle& angle) {
    auto links = unit_links<U1>(Torus<D>{extents});
    for (std::int64_t index = 0; index < links.lattice().volume(); ++index) {
        const auto site = detail::site_of(index, extents);
        for (int mu = 0; mu < D; ++mu) {
            links[mu].set(site, {std::polar(1.0, angle(site, mu))});
        }
    }
    return links;
}

/// The angle of link `mu` for `quanta` of uniform flux through the plane (first, first + 1).
template <class Site>
double flux_angle(const Site& extents, int first, int quanta, const Site& site, int mu) {
    const double field = 2 * pi * quanta / (extents[first] * extents[first + 1]);
    if (mu == first && site[first] == extents[first] - 1) {
        return -field * extents[first] * site[first + 1];
    }
    return mu == first + 1 ? field * site[first] : 0.0;
}

TEST_CASE("uniform flux has the charge and energy of its formula, and does not flow") {
    const Coordinates<2> plane{8, 11};
    auto links = links_from<2>(plane, [&](const auto& site, int mu) { return flux_angle(plane, 0, 2, site, mu); });
    wilson_flow(links, 0.2, 0.05);
    const double field = 4 * pi / 88;
    const FlowObservables found = flow_observables(links);
    CHECK(std::abs(found.charge - 2 * std::sin(field) / field) < 1e-12);
    CHECK(std::abs(found.energy_clover - std::pow(std::sin(field), 2)) < 1e-13);
    CHECK(std::abs(found.energy_plaquette - 2 * (1 - std::cos(field))) < 1e-13);

    const Coordinates<4> box{4, 6, 5, 8};
    const FlowObservables crossed = flow_observables(links_from<4>(box, [&](const auto& site, int mu) {
        return flux_angle(box, 0, 1, site, mu) + flux_angle(box, 2, -2, site, mu);
    }));
    const double xy = std::sin(2 * pi / 24);
    const double zt = std::sin(-4 * pi / 40);
    CHECK(std::abs(crossed.charge - 960 * xy * zt / (4 * pi * pi)) < 1e-12);
    CHECK(std::abs(crossed.energy_clover - (xy * xy + zt * zt)) < 1e-13);
}

TEST_CASE("a weak wave decays as the heat equation says") {
    auto links = links_from<2>({8, 4}, [](const auto& site, int mu) { return mu * 1e-6 * std::cos(pi * site[0] / 4); });
    wilson_flow(links, 1.0);
    const double momentum2 = 2 - 2 * std::cos(pi / 4);
    CHECK(std::abs(std::arg(links[1].get({0, 0})[0]) / 1e-6 - std::exp(-momentum2)) < 1e-7);
}

TEST_CASE("the flow is of third order") {
    const auto start = random_links<SU<2>>(Torus<4>{{2, 4, 2, 3}}, 1, 0.5);
    const auto flowed = [&](double step) {
        auto links = start;
        wilson_flow(links, 0.2, step);
        return links[0];
    };
    const auto exact = flowed(0.001);
    const auto error = [&](double step) {
        auto difference = flowed(step);
        add_scaled(difference, -1.0, exact);
        return std::sqrt(norm2(difference));
    };
    CHECK(std::abs(std::log2(error(0.02) / error(0.01)) - 3) < 0.2);
    CHECK_THROWS_AS(flowed(0.0), InputError);
    CHECK_THROWS_AS(flowed(0.5), InputError);
}

TEST_CASE("flow observables and the Polyakov loop are gauge invariant") {
    auto links = random_links<SU<3>>(Torus<4>{{2, 4, 2, 3}}, 1, 0.7);
    auto rotated = links;
    const auto rotation = random_links<SU<3>>(links.lattice(), 2)[0];
    for (int mu = 0; mu < 4; ++mu) {
        const Shifted ahead(rotation, mu, +1);
        for_each_block(rotation, [&](int block) {
            rotated[mu][block] = times_adjoint(rotation[block] * links[mu][block], ahead[block]);
        });
    }
    const double before = plaquette(links);
    wilson_flow(links, 0.1, 0.05);
    wilson_flow(rotated, 0.1, 0.05);
    CHECK(plaquette(links) > before);
    CHECK(std::abs(flow_observables(links).energy_clover - flow_observables(rotated).energy_clover) < 1e-12);
    CHECK(std::abs(flow_observables(links).charge - flow_observables(rotated).charge) < 1e-12);
    CHECK(std::abs(polyakov_loop(links) - polyakov_loop(rotated)) < 1e-13);
}

TEST_CASE("the Polyakov loop is the mean phase round the time direction") {
    const auto links = links_from<2>({2, 5}, [](const auto& site, int mu) { return 0.1 * (site[0] + site[1] + mu); });
    CHECK(std::abs(polyakov_loop(links) - (std::polar(1.0, 1.5) + std::polar(1.0, 2.0)) / 2.0) < 1e-14);
}

} // namespace flow_test
