#include "masses.hpp"

#include "message.hpp"

#include <gwhmc/measure/effective_mass.hpp>

namespace program {
namespace {

/// One for each row in which all its time slices were measured.
Table correlators_named(const std::vector<Column>& columns, const std::string& name) {
    Table correlators(columns.front().values.size());
    for (int t = 0;; ++t) {
        const auto column = std::ranges::find(columns, fmt::format("{}_{}", name, t), &Column::name);
        if (column == columns.end()) break;
        for (std::size_t row = 0; row < correlators.size(); ++row) correlators[row].push_back(column->values[row]);
    }
    std::erase_if(correlators,
                  [](const auto& row) { return !std::ranges::all_of(row, [](double c) { return std::isfinite(c); }); });
    return correlators;
}

double error_of(const EffectiveMasses& masses, const gwhmc::SeriesEstimate& estimate) {
    return masses.samples > 1 ? estimate.error : NAN;
}

} // namespace

std::vector<EffectiveMasses> effective_masses_of(const std::vector<Column>& columns) {
    std::vector<EffectiveMasses> all;
    for (const Column& column : columns) {
        if (column.name != "pion_0" && !(column.name.starts_with("mesons_") && column.name.ends_with("_0"))) continue;
        const std::string name = column.name.substr(0, column.name.size() - 2);
        const Table correlators = correlators_named(columns, name);
        if (!correlators.empty()) all.push_back({name, gwhmc::effective_masses(correlators), correlators.size()});
    }
    return all;
}

Json json_of_masses(const std::vector<EffectiveMasses>& all) {
    Record record;
    for (const EffectiveMasses& masses : all) {
        std::vector<double> means;
        std::vector<double> errors;
        for (const auto& estimate : masses.by_time) {
            means.push_back(estimate.mean);
            errors.push_back(error_of(masses, estimate));
        }
        append(record, {{masses.name + ".mean", means}, {masses.name + ".error", errors}});
    }
    return {to_json(record)};
}

void print_masses(const std::vector<EffectiveMasses>& all) {
    for (const EffectiveMasses& masses : all) {
        print_result(fmt::format("\neffective mass of {}", masses.name));
        for (std::size_t t = 0; t < masses.by_time.size(); ++t) {
            print_result(fmt::format("{:<28}{:>14.7g}{:>10.2g}", fmt::format("  t = {} to {}", t, t + 1),
                                     masses.by_time[t].mean, error_of(masses, masses.by_time[t])));
        }
    }
}

} // namespace program
