#include "scales.hpp"

#include "message.hpp"

#include <gwhmc/measure/flow_scales.hpp>

namespace program {
namespace {

std::vector<double> finite_values(const Measurements& input, const std::string& name) {
    const auto column = std::ranges::find(input.columns, name, &Column::name);
    std::vector<double> values = column == input.columns.end() ? std::vector<double>{} : column->values;
    std::erase_if(values, [](double value) { return !std::isfinite(value); });
    return values;
}

Quantity quantity_of(const gwhmc::SeriesEstimate& estimate, std::size_t samples) {
    return {estimate.mean, samples > 1 ? estimate.error : NAN};
}

Quantity susceptibility_of(const Measurements& input) {
    const std::vector<double> extents = input.numbers_of("lattice.extents");
    std::vector<double> values = finite_values(input, "index");
    if (extents.empty() || values.empty()) return {};
    const double volume = std::accumulate(extents.begin(), extents.end(), 1.0, std::multiplies{});
    for (double& value : values) value *= value / volume;
    return quantity_of(gwhmc::gamma_method(values), values.size());
}

} // namespace

Scales scales_of(const Measurements& input, std::vector<std::string>& warnings) {
    Scales scales{.t0 = {}, .w0 = {}, .susceptibility = susceptibility_of(input)};
    const Table energies = input.lists_named("scale_energy");
    const std::vector<double> times = finite_values(input, "scale_time");
    if (energies.empty() || times.empty()) return scales;
    const gwhmc::FlowScales found = gwhmc::flow_scales(energies, times.front());
    scales.t0 = quantity_of(found.t0, energies.size());
    scales.w0 = quantity_of(found.w0, energies.size());
    std::vector<std::string> missed;
    if (std::isnan(found.t0.mean)) missed.emplace_back("t0");
    if (std::isnan(found.w0.mean)) missed.emplace_back("w0");
    if (!missed.empty()) {
        warnings.push_back(fmt::format("the flow was too short for {}: measure with a measure.flow_time above {}",
                                       fmt::join(missed, " and "), times.front()));
    }
    return scales;
}

Record record_of_scales(const Scales& scales) {
    Record record;
    const auto add = [&](const std::string& name, const Quantity& quantity) {
        append(record, {{name + ".mean", quantity.mean}, {name + ".error", quantity.error}});
    };
    add("scales.t0", scales.t0);
    add("scales.w0", scales.w0);
    add("topological_susceptibility", scales.susceptibility);
    return record;
}

void print_scales(const Scales& scales) {
    std::string text;
    const auto add = [&](const char* name, const Quantity& quantity) {
        if (!std::isnan(quantity.mean))
            text += fmt::format("\n{:<28}{:>14.7g}{:>10.2g}", name, quantity.mean, quantity.error);
    };
    add("t0", scales.t0);
    add("w0", scales.w0);
    add("topological_susceptibility", scales.susceptibility);
    if (!text.empty()) print_result(text);
}

} // namespace program
