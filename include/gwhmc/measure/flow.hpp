// The Wilson flow (Luescher, arXiv:1006.4518), and the action density and topological charge that are measured on it.
//
//   dV/dt = Z V,   Z_mu(x) = the algebra part of (sum of the staples of V_mu(x)) V_mu(x)^+
//
// For small fields that is the heat equation with diffusion constant 1, for U(1) too. The field strength is
// F_mu_nu = (C - C^+) / 8, with C the sum of the four plaquettes round a site; its trace is kept.
#pragma once

#include <gwhmc/lattice/loops.hpp>
#include <gwhmc/lattice/staples.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace gwhmc {

struct FlowObservables {
    double plaquette = 0;
    /// 2 sum_{mu < nu} Re tr (1 - plaquette), averaged over sites.
    double energy_plaquette = 0;
    /// -sum_{mu < nu} tr F_mu_nu^2, averaged over sites.
    double energy_clover = 0;
    /// In 4D, -sum_x epsilon_mu_nu_rho_sigma tr F_mu_nu F_rho_sigma / (32 pi^2), with epsilon_xyzt = 1.
    /// In 2D, sum_x Im tr F_xt / (2 pi).
    double charge = 0;
};

namespace detail {

/// drift = keep * drift + step * Z, then V = exp(drift) V.
template <class L>
void flow_stage(L& links, L& drift, double keep, double step) {
    auto staples = blank_like(links[0]);
    for (int mu = 0; mu < L::dimensions; ++mu) {
        staples.set_zero();
        for (int nu = 0; nu < L::dimensions; ++nu) {
            if (nu != mu) {
                add_staples(staples, step, links, mu, nu);
            }
        }
        for_each_block(staples, [&](int block) {
            drift[mu][block] =
                keep * drift[mu][block] + L::Group::algebra_part(times_adjoint(staples[block], links[mu][block]));
        });
    }
    move_links(links, 1.0, drift);
}

template <class L>
typename L::LinkField field_strength(const L& links, int mu, int nu) {
    return field_strength(links[mu], links[nu], mu, nu);
}

/// The sum over sites of -tr a b, for anti-Hermitian fields.
template <class F>
double minus_trace_of_product(const F& a, const F& b) {
    return sum_over_sites(a, [&](int block) { return real_inner(a[block], b[block]); });
}

} // namespace detail

/// Flows the links on by `time`, in equal third-order Runge-Kutta steps no longer than `step`.
template <class Group, class Lattice>
void wilson_flow(Links<Group, Lattice>& links, double time, double step = 0.01) {
    // The fastest mode decays at the rate 4 d, and the scheme is stable up to step * rate = 2.5.
    detail::require(step > 0 && step <= 0.15, "the flow step must lie in (0, 0.15], not {}", step);
    detail::require(time >= 0 && time / step <= 1e9, "the flow time must lie between 0 and 1e9 steps, not {}", time);
    const auto steps = static_cast<int>(std::ceil(time / step * (1 - 1e-12)));
    Links<Group, Lattice> drift(links.lattice());
    for (int n = 0; n < steps; ++n) {
        // The exponents are Z0 / 4, then 8 Z1 / 9 - 17 Z0 / 36, then 3 Z2 / 4 - 8 Z1 / 9 + 17 Z0 / 36.
        const double epsilon = time / steps;
        detail::flow_stage(links, drift, 0.0, epsilon / 4);
        detail::flow_stage(links, drift, -17.0 / 9, epsilon * 8 / 9);
        detail::flow_stage(links, drift, -1.0, epsilon * 3 / 4);
    }
}

/// Of the links as they are: flow a copy first.
template <class Group, class Lattice>
FlowObservables flow_observables(const Links<Group, Lattice>& links) {
    using std::numbers::pi;
    constexpr int dimensions = Lattice::dimensions;
    FlowObservables result{.plaquette = plaquette(links)};
    result.energy_plaquette = dimensions * (dimensions - 1) * Group::colours * (1 - result.plaquette);
    for (int mu = 0; mu < dimensions - 1; ++mu) {
        const auto electric = detail::field_strength(links, mu, dimensions - 1);
        result.energy_clover += detail::minus_trace_of_product(electric, electric);
        if constexpr (dimensions == 2) {
            result.charge = sum_over_sites(electric, [&](int block) { return trace(electric[block]).im; }) / (2 * pi);
        } else {
            const auto magnetic = detail::field_strength(links, (mu + 1) % 3, (mu + 2) % 3);
            result.energy_clover += detail::minus_trace_of_product(magnetic, magnetic);
            result.charge += detail::minus_trace_of_product(electric, magnetic) / (4 * pi * pi);
        }
    }
    result.energy_clover /= static_cast<double>(links.lattice().volume());
    return result;
}

/// The clover energy of a flowed copy at equally spaced times from 0 to `time`, as flow_scales() takes it.
template <class Group, class Lattice>
std::vector<double> flow_energies(Links<Group, Lattice> links, double time, double step = 0.01) {
    // The spacing is small beside any useful t0. A very long flow has a large t0, and can do with a wider one.
    constexpr double spacing = 0.05;
    constexpr double fewest_intervals = 10;
    constexpr double most_intervals = 200;
    detail::require(time > 0 && std::isfinite(time), "the flow time must be above 0, not {}", time);
    const double intervals = std::clamp(std::round(time / spacing), fewest_intervals, most_intervals);
    std::vector<double> energies{flow_observables(links).energy_clover};
    while (static_cast<double>(energies.size()) <= intervals) {
        wilson_flow(links, time / intervals, step);
        energies.push_back(flow_observables(links).energy_clover);
    }
    return energies;
}

} // namespace gwhmc
