#include "masses.hpp"

#include "message.hpp"

#include <gwhmc/measure/effective_mass.hpp>

namespace program {
namespace {

double error_of(const EffectiveValues& values, const gwhmc::SeriesEstimate& estimate) {
    return values.samples > 1 ? estimate.error : NAN;
}

/// The mass in the axial Ward identity of two different quarks. It is their mean, up to terms of second order.
double ward_mass(double first, double second) {
    return (first + second + first * second) / std::sqrt((2 + first) * (2 + second));
}

} // namespace

std::vector<EffectiveValues> effective_masses_of(const Measurements& input) {
    std::vector<EffectiveValues> all;
    for (const Column& column : input.columns) {
        const bool is_meson = column.name.starts_with("mesons_") || column.name.starts_with("mixed_mesons_");
        if (column.name != "pion_0" && !(is_meson && column.name.ends_with("_0"))) continue;
        const std::string name = column.name.substr(0, column.name.size() - 2);
        const Table correlators = input.lists_named(name);
        if (!correlators.empty()) all.push_back({name, gwhmc::effective_masses(correlators), correlators.size()});
    }
    return all;
}

std::vector<EffectiveValues> decay_constants_of(const Measurements& input) {
    std::vector<EffectiveValues> all;
    const auto add = [&](const std::string& name, double mass) {
        const Table correlators = input.lists_named(name);
        if (mass > 0 && !correlators.empty())
            all.push_back({name, gwhmc::effective_decay_constants(correlators, mass), correlators.size()});
    };
    const auto quarks = input.description.find("quarks.operator");
    if (quarks != input.description.end() && quarks->second == R"("overlap")") {
        // Away from the source, the chirally symmetric propagator is 1 + m / 2 times that of "pion".
        for (const double mass : input.numbers_of("quarks.mass")) add("pion", mass * (1 + mass / 2));
    }
    const std::vector<double> masses = input.numbers_of("measure.masses");
    for (std::size_t k = 0; k < masses.size(); ++k) {
        add(fmt::format("mesons_pseudoscalar_{}", k), masses[k]);
        add(fmt::format("mixed_mesons_pseudoscalar_{}", k), ward_mass(masses.front(), masses[k]));
    }
    return all;
}

Json json_of_effective(const std::vector<EffectiveValues>& all) {
    Record record;
    for (const EffectiveValues& values : all) {
        std::vector<double> means;
        std::vector<double> errors;
        for (const auto& estimate : values.by_time) {
            means.push_back(estimate.mean);
            errors.push_back(error_of(values, estimate));
        }
        append(record, {{values.name + ".mean", means}, {values.name + ".error", errors}});
    }
    return {to_json(record)};
}

void print_effective(const std::string& quantity, const std::vector<EffectiveValues>& all) {
    for (const EffectiveValues& values : all) {
        print_result(fmt::format("\neffective {} of {}", quantity, values.name));
        for (std::size_t t = 0; t < values.by_time.size(); ++t) {
            print_result(fmt::format("{:<28}{:>14.7g}{:>10.2g}", fmt::format("  t = {} to {}", t, t + 1),
                                     values.by_time[t].mean, error_of(values, values.by_time[t])));
        }
    }
}

} // namespace program
