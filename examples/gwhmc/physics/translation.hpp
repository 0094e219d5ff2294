// From the program's Settings to the library's own structures.
#pragma once

#include "input/settings.hpp"

#include <gwhmc/gwhmc.hpp>

namespace program {

inline gwhmc::GaugeAction gauge_action(const Settings& settings) {
    const double beta = settings.gauge.beta.value();
    const std::string& name = settings.gauge.action;
    if (name == "symanzik") return gwhmc::symanzik(beta);
    if (name == "iwasaki") return gwhmc::iwasaki(beta);
    return name == "dbw2" ? gwhmc::dbw2(beta) : gwhmc::GaugeAction{.beta = beta};
}

inline gwhmc::Smearing smearing(const Settings::Quarks& quarks) {
    using enum gwhmc::SmearingKind;
    const std::string& name = quarks.smearing;
    if (name == "stout") return {};
    gwhmc::Smearing result{.kind = name == "hex"    ? hex
                                   : name == "nhyp" ? nhyp
                                   : name == "hyp"  ? hyp
                                                    : ape,
                           .steps = quarks.smearing_steps.value()};
    std::ranges::copy(quarks.smearing_weights.value(), result.weights.begin());
    return result;
}

inline gwhmc::KernelSettings kernel_settings(const Settings& settings) {
    using enum gwhmc::TimeBoundary;
    const Settings::Quarks& quarks = settings.quarks;
    gwhmc::KernelSettings kernel{.s = quarks.s,
                                 .time_boundary = quarks.time_boundary == "periodic" ? periodic : antiperiodic,
                                 .stout = {.steps = quarks.stout_steps, .rho = quarks.stout_rho},
                                 .smearing = smearing(quarks),
                                 .clover = quarks.clover};
    if (quarks.twist && quarks.twist->size() != settings.lattice.extents.size()) {
        throw gwhmc::InputError(fmt::format("quarks.twist needs an angle for each of the {} directions, not [{}]",
                                            settings.lattice.extents.size(), fmt::join(*quarks.twist, ", ")));
    }
    if (quarks.twist) std::ranges::copy(*quarks.twist, kernel.twist.begin());
    return kernel;
}

/// Without overlap quarks, the massless operator that defines the index.
inline gwhmc::OverlapSettings overlap_settings(const Settings& settings) {
    gwhmc::OverlapSettings result{.mass = settings.has_overlap() ? settings.first_mass().value_or(0) : 0,
                                  .tolerance = settings.sign.tolerance,
                                  .solver_tolerance = settings.solver.tolerance,
                                  .force_tolerance = settings.solver.force_tolerance,
                                  .order = settings.sign.order,
                                  .modes = settings.sign.modes,
                                  .mode_threshold = settings.sign.mode_threshold};
    if (!settings.sign.range.empty()) result.range = {.low = settings.sign.range[0], .high = settings.sign.range[1]};
    result.max_iterations = settings.solver.max_iterations.value_or(result.max_iterations);
    return gwhmc::with_kernel(result, kernel_settings(settings));
}

inline gwhmc::OverlapSettings overlap_settings_for_hmc(const Settings& settings) {
    gwhmc::OverlapSettings tuned = overlap_settings(settings);
    // The operator's mass decides how many modes are worth projecting.
    for (const double mass : settings.sea()) tuned.mass = std::min(tuned.mass, settings.has_overlap() ? mass : 0.0);
    return settings.hmc.algorithm == "paper" ? gwhmc::as_in_paper(tuned) : tuned;
}

inline gwhmc::ReadOptions read_options(const Settings& settings) {
    return {.ignore_checksum = settings.input.ignore_checksum, .ignore_plaquette = settings.input.ignore_plaquette};
}

template <class Result>
Result with_solver_keys(Result result, const Settings& settings) {
    result.solver_tolerance = settings.solver.tolerance.value_or(result.solver_tolerance);
    result.force_tolerance = settings.solver.force_tolerance.value_or(result.force_tolerance);
    result.max_iterations = settings.solver.max_iterations.value_or(result.max_iterations);
    return result;
}

inline gwhmc::WilsonSettings wilson_settings(const Settings& settings) {
    const gwhmc::WilsonSettings quarks{.mass = settings.first_mass().value()};
    return with_solver_keys(gwhmc::with_kernel(quarks, kernel_settings(settings)), settings);
}

inline gwhmc::Recipe recipe(const Settings& settings) {
    using enum gwhmc::Algorithm;
    using enum gwhmc::Integrator;
    using enum gwhmc::Topology;
    const Settings::Hmc& hmc = settings.hmc;
    const std::string& mode = settings.topology.mode;
    gwhmc::Recipe result{
        .algorithm = hmc.algorithm == "paper" ? paper : tuned,
        .topology = mode == "fixed" ? fixed : (mode == "refract" ? refract : ignore),
        .fixing = with_solver_keys(
            gwhmc::FixingSettings{.mu = settings.topology.mu, .kernel = kernel_settings(settings)}, settings),
        .steps = settings.tunes_steps() ? gwhmc::auto_steps : hmc.steps,
        .length = hmc.length,
        .seed = hmc.seed,
        .gauge_steps = hmc.gauge_steps,
        .hasenbusch = hmc.hasenbusch,
        .warmup = hmc.warmup,
        .masses = settings.sea(),
        .flavour_hasenbusch = hmc.flavour_hasenbusch};
    if (hmc.integrator == "leapfrog") result.integrator = leapfrog;
    if (hmc.integrator == "omelyan") result.integrator = omelyan;
    if (hmc.integrator == "fourth_order") result.integrator = fourth_order;
    return result;
}

/// Returns use(dirac) for a new overlap operator with the approximant of sign.method.
template <class Links, class Use>
auto with_overlap(const Links& links, const std::string& method, const gwhmc::OverlapSettings& quarks, const Use& use) {
    if (method == "fim") return use(gwhmc::overlap<gwhmc::Fim>(links, quarks));
    if (method == "chebyshev") return use(gwhmc::overlap<gwhmc::Chebyshev>(links, quarks));
    return use(gwhmc::overlap<gwhmc::Oram>(links, quarks));
}

template <class Links>
gwhmc::Hmc<Links> hmc_from(const Links& links, const Settings& settings, int check_index_every = 0) {
    gwhmc::Recipe chosen = recipe(settings);
    chosen.check_index_every = check_index_every;
    const auto with_quarks = [&](const auto&... dirac) {
        return gwhmc::make_hmc(links, chosen, gauge_action(settings), dirac...);
    };
    if (settings.quarks.dirac_operator == "none") return with_quarks();
    if (settings.quarks.dirac_operator == "wilson") return with_quarks(gwhmc::wilson(links, wilson_settings(settings)));
    const gwhmc::OverlapSettings quarks = overlap_settings_for_hmc(settings);
    // The two forms of FIM differ only in the force, so only the HMC needs this one.
    if (settings.sign.method == "fim" && settings.sign.fim_memory == "stored") {
        return with_quarks(gwhmc::overlap<gwhmc::FimStored>(links, quarks));
    }
    return with_overlap(links, settings.sign.method, quarks, with_quarks);
}

} // namespace program
