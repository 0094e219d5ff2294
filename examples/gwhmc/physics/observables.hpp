// Measurements by name. Each makes its own operator, so that its value depends on the links alone and the HMC's
// operator never sees it.
#pragma once

#include "physics/simulation.hpp"
#include "physics/translation.hpp"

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

/// Rising numbers, with each unbroken stretch as "3 to 7".
inline std::string stretches_text(const std::vector<int>& numbers) {
    std::vector<std::string> stretches;
    for (std::size_t first = 0, last = 0; first < numbers.size(); first = ++last) {
        while (last + 1 < numbers.size() && numbers[last + 1] == numbers[last] + 1) ++last;
        stretches.push_back(first == last ? fmt::to_string(numbers[first])
                                          : fmt::format("{} to {}", numbers[first], numbers[last]));
    }
    return fmt::format("{}", fmt::join(stretches, ", "));
}

inline Measurement correlator_measurement(const std::string& name, const gwhmc::Correlator& correlator,
                                          const Settings& settings) {
    constexpr double share = 1e-3;
    Measurement result{.values = {{name, correlator.values}}};
    const std::vector<int> slices = correlator.unresolved(share);
    if (slices.empty()) return result;
    result.values.emplace_back("unresolved_" + name, static_cast<double>(slices.size()));
    result.caveat =
        fmt::format("{} is below the solver's accuracy on the time slices {}, and may be wrong there by over "
                    "{}%; lower {}solver.tolerance",
                    name, stretches_text(slices), 100 * share, settings.has_overlap() ? "sign.tolerance and " : "");
    return result;
}

/// Of an observable that needs no quark propagator.
template <class Links>
Record observable_record(const Links& links, const Settings& settings, const std::string& name) {
    if (name == "plaquette") return {{name, gwhmc::plaquette(links)}};
    if (name == "rectangle") return {{name, gwhmc::rectangle(links)}};
    if (name == "link_trace") return {{name, gwhmc::link_trace(links)}};
    if (name == "flow") return flow_record(links, settings);
    if (name == "kernel") return kernel_record(links, settings);
    if (name == "polyakov") {
        const std::complex<double> loop = gwhmc::polyakov_loop(links);
        return {{"polyakov_real", loop.real()}, {"polyakov_imaginary", loop.imag()}};
    }
    const auto of_overlap = [&](const auto& dirac) -> Value {
        if (name == "index") return static_cast<double>(gwhmc::topological_index(dirac));
        return gwhmc::overlap_eigenvalues(dirac, settings.measure.eigenvalues);
    };
    return {{name, with_overlap(links, settings.sign.method, overlap_settings(settings), of_overlap)}};
}

template <class Links>
Measurement measurement_of(const Links& links, const Settings& settings, const std::string& name, int number) {
    if (name != "pion" && name != "condensate") return {.values = observable_record(links, settings, name)};
    const auto of_propagator = [&](const auto& dirac) -> Measurement {
        if (name == "pion") return correlator_measurement(name, gwhmc::pion_with_errors(dirac), settings);
        return {
            .values = {{name, gwhmc::condensate(dirac, settings.measure.noise_vectors, settings.hmc.seed, number)}}};
    };
    if (!settings.has_overlap()) return of_propagator(gwhmc::wilson(links, wilson_settings(settings)));
    return with_overlap(links, settings.sign.method, overlap_settings(settings), of_propagator);
}

} // namespace program
