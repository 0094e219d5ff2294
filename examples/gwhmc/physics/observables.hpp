// Measurements by name. Each makes its own operator, so that its value depends on the links alone and the HMC's
// operator never sees it.
#pragma once

#include "physics/spectroscopy.hpp"

namespace program {

template <class Links>
Record flow_record(Links flowed, const Settings& settings) {
    gwhmc::wilson_flow(flowed, settings.measure.flow_time, settings.measure.flow_step);
    const gwhmc::FlowObservables flow = gwhmc::flow_observables(flowed);
    return {{"flow_energy_clover", flow.energy_clover},
            {"flow_energy_plaquette", flow.energy_plaquette},
            {"flow_charge", flow.charge},
            {"flow_plaquette", flow.plaquette}};
}

template <class Links>
Record kernel_record(const Links& links, const Settings& settings) {
    const gwhmc::WilsonKernel<Links> kernel(links, kernel_settings(settings));
    std::vector<double> low = gwhmc::kernel_eigenvalues(kernel, settings.measure.eigenvalues);
    for (double& value : low) value = std::abs(value);
    return {{"kernel_low", low}, {"kernel_max", gwhmc::kernel_max(kernel)}};
}

/// Of an observable that needs no quark propagator.
template <class Links>
Record observable_record(const Links& links, const Settings& settings, const std::string& name) {
    if (name == "plaquette") return {{name, gwhmc::plaquette(links)}};
    if (name == "rectangle") return {{name, gwhmc::rectangle(links)}};
    if (name == "link_trace") return {{name, gwhmc::link_trace(links)}};
    if (name == "flow") return flow_record(links, settings);
    if (name == "scale") {
        const double time = settings.measure.flow_time;
        return {{"scale.time", time}, {"scale.energy", gwhmc::flow_energies(links, time, settings.measure.flow_step)}};
    }
    if (name == "kernel") return kernel_record(links, settings);
    if (name == "polyakov") {
        const std::complex<double> loop = gwhmc::polyakov_loop(links);
        return {{"polyakov_real", loop.real()}, {"polyakov_imaginary", loop.imag()}};
    }
    // Neither of these two uses the approximant.
    const auto dirac = gwhmc::overlap<gwhmc::Oram>(links, overlap_settings(settings));
    if (name == "index") return {{name, static_cast<double>(gwhmc::topological_index(dirac))}};
    return {{name, gwhmc::overlap_eigenvalues(dirac, settings.measure.eigenvalues)}};
}

/// `settings` are those that settings_for() leaves to this observable.
template <class Links>
Measurement measurement_of(const Links& links, const Settings& settings, const std::string& name, int number,
                           const KeptFields<Links>& kept) {
    if (name == "overlap_modes" || name.ends_with("mesons") || name == "chiral_condensate") {
        return spectroscopy(links, settings, name, number, kept);
    }
    if (name != "pion" && name != "condensate") return {.values = observable_record(links, settings, name)};
    const auto of_propagator = [&](const auto& dirac) -> Measurement {
        if (name == "pion") {
            const gwhmc::Correlator pion = gwhmc::pion_with_errors(dirac);
            return correlator_measurement(name, {{name, pion.values}}, pion, settings);
        }
        return {
            .values = {{name, gwhmc::condensate(dirac, settings.measure.noise_vectors, settings.hmc.seed, number)}}};
    };
    if (!settings.has_overlap()) return of_propagator(gwhmc::wilson(links, wilson_settings(settings)));
    return with_overlap(links, settings.sign.method, overlap_settings(settings), of_propagator);
}

} // namespace program
