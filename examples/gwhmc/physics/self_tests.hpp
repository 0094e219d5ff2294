// What `gwhmc check` measures, and the limits it holds that to.
#pragma once

#include "physics/simulation.hpp"
#include "physics/translation.hpp"

namespace program {

template <class Links>
std::vector<Deviation> self_tests(Links& links, const Settings& settings) {
    std::vector<Deviation> found;
    double force_tolerance = gwhmc::WilsonSettings{}.force_tolerance;
    if (settings.has_overlap()) {
        with_overlap(links, settings.sign.method, overlap_settings_for_hmc(settings), [&](const auto& dirac) {
            force_tolerance = dirac.settings().force_tolerance.value();
            // The relation measures sign^2 - 1, which is twice the error of the sign function, plus rounding.
            found.push_back({"Ginsparg-Wilson relation", gwhmc::ginsparg_wilson_error(dirac, settings.hmc.seed),
                             4 * settings.sign.tolerance + 1e-12});
        });
    }
    const auto add_reversibility = [&](gwhmc::Hmc<Links>& hmc, const std::string& label, double limit) {
        const gwhmc::Reversibility left = hmc.reversibility(links);
        // Each of the links adds to dH, with a random sign.
        const double terms = static_cast<double>(links.lattice().volume()) * Links::dimensions * Links::colours;
        found.push_back({"reversibility of the links, " + label, left.links, limit});
        found.push_back({"reversibility of H, " + label, left.delta_h, limit * std::sqrt(terms)});
    };
    {
        auto hmc = hmc_from(links, settings);
        add_reversibility(hmc, "as set",
                          std::max(10 * settings.solver.force_tolerance.value_or(force_tolerance), 1e-7));
    }

    // A run's force is rough on purpose. Only an accurate one can be held against finite differences.
    Settings tight = settings;
    tight.sign.tolerance = std::min(settings.sign.tolerance, 1e-12);
    tight.solver.tolerance = std::min(settings.solver.tolerance.value_or(1), 1e-12);
    tight.solver.force_tolerance = std::min(settings.solver.force_tolerance.value_or(1), 1e-11);
    auto hmc = hmc_from(links, tight);
    add_reversibility(hmc, "tight", 1e-7);
    for (const auto& [name, error] : hmc.gradient_errors(links)) found.push_back({"force of " + name, error, 1e-6});
    return found;
}

} // namespace program
