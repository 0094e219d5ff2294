// What `gwhmc check` measures, and the limits it holds that to.
#pragma once

#include "physics/simulation.hpp"
#include "physics/translation.hpp"

namespace program {

// An error in H is a relative error of a configuration's weight. Its limits therefore follow neither the tolerances nor
// the volume: it takes a million independent configurations to see 1e-3.
inline constexpr double limit_of_h = 1e-3;
/// The heat bath's error has the same sign in every trajectory, so it is held to less.
inline constexpr double limit_of_heat_bath = 1e-4;
/// Links that come back this close lie in the same sector, with the same local observables to four digits.
inline constexpr double limit_of_links = 1e-4;
/// With tight tolerances only rounding is left, as the trajectory amplifies it.
inline constexpr double limit_of_rounding = 1e-7;
/// What a four-point finite difference reaches.
inline constexpr double limit_of_force = 1e-6;

/// |dH| of a trajectory too short to change H: what the heat bath and the accept step differ by.
template <class Links>
double heat_bath_mismatch(Links links, Settings settings) {
    settings.hmc.length = 1e-9;
    settings.hmc.steps = 1;
    settings.hmc.warmup = 0;
    return std::abs(hmc_from(links, settings).trajectory(links).delta_h);
}

/// The cheap tests come first.
template <class Links>
void self_tests(Links& links, const Settings& settings, const ShowDeviation& show) {
    if (settings.has_overlap()) {
        with_overlap(links, settings.sign.method, overlap_settings_for_hmc(settings), [&](const auto& dirac) {
            // The relation measures sign^2 - 1, which is twice the error of the sign function, plus rounding.
            show({"Ginsparg-Wilson relation", gwhmc::ginsparg_wilson_error(dirac, settings.hmc.seed),
                  4 * settings.sign.tolerance + 1e-12});
        });
    }
    show({"heat bath against accept step", heat_bath_mismatch(links, settings), limit_of_heat_bath});
    const auto add_reversibility = [&](gwhmc::Hmc<Links>& hmc, const std::string& label, double for_links,
                                       double for_h) {
        const gwhmc::Reversibility left = hmc.reversibility(links);
        show({"reversibility of the links, " + label, left.links, for_links});
        show({"reversibility of H, " + label, left.delta_h, for_h});
    };
    {
        auto hmc = hmc_from(links, settings);
        add_reversibility(hmc, "as set", limit_of_links, limit_of_h);
    }

    // A run's force is rough on purpose. Only an accurate one can be held against finite differences.
    Settings tight = settings;
    tight.sign.tolerance = std::min(settings.sign.tolerance, 1e-12);
    tight.solver.tolerance = std::min(settings.solver.tolerance.value_or(1), 1e-12);
    tight.solver.force_tolerance = std::min(settings.solver.force_tolerance.value_or(1), 1e-11);
    auto hmc = hmc_from(links, tight);
    // Each of the links adds to dH, with a random sign.
    const double terms = static_cast<double>(links.lattice().volume()) * Links::dimensions * Links::colours;
    add_reversibility(hmc, "tight", limit_of_rounding, std::min(limit_of_rounding * std::sqrt(terms), limit_of_h));
    for (const auto& [name, error] : hmc.gradient_errors(links)) show({"force of " + name, error, limit_of_force});
}

} // namespace program
