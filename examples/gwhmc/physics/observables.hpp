// Measurements by name. Each makes its own operator, so that its value depends on the links alone and the HMC's
// operator never sees it.
#pragma once

#include "physics/translation.hpp"
#include "record.hpp"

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

template <class Links>
Record observable_record(const Links& links, const Settings& settings, const std::string& name, int number) {
    if (name == "plaquette") return {{name, gwhmc::plaquette(links)}};
    if (name == "rectangle") return {{name, gwhmc::rectangle(links)}};
    if (name == "link_trace") return {{name, gwhmc::link_trace(links)}};
    if (name == "flow") return flow_record(links, settings);
    if (name == "kernel") return kernel_record(links, settings);
    if (name == "polyakov") {
        const std::complex<double> loop = gwhmc::polyakov_loop(links);
        return {{"polyakov_real", loop.real()}, {"polyakov_imaginary", loop.imag()}};
    }

    const auto of_propagator = [&](const auto& dirac) -> Value {
        if (name == "pion") return gwhmc::pion_correlator(dirac);
        return gwhmc::condensate(dirac, settings.measure.noise_vectors, settings.hmc.seed, number);
    };
    if (settings.quarks.dirac_operator == "wilson" && (name == "pion" || name == "condensate")) {
        return {{name, of_propagator(gwhmc::wilson(links, wilson_settings(settings)))}};
    }
    const auto of_overlap = [&](const auto& dirac) -> Value {
        if (name == "index") return static_cast<double>(gwhmc::topological_index(dirac));
        if (name == "overlap_low") return gwhmc::overlap_eigenvalues(dirac, settings.measure.eigenvalues);
        return of_propagator(dirac);
    };
    return {{name, with_overlap(links, settings.sign.method, overlap_settings(settings), of_overlap)}};
}

} // namespace program
