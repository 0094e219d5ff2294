// `gwhmc report`: averages of a history or of the output of `measure`, with errors that allow for autocorrelation.
#include "commands.hpp"
#include "drift.hpp"
#include "masses.hpp"
#include "measurements.hpp"
#include "message.hpp"
#include "record.hpp"
#include "scales.hpp"

#include <gwhmc/measure/statistics.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace program {
namespace {

struct Average {
    std::string name;
    std::size_t samples = 0;
    gwhmc::SeriesEstimate estimate;
};

const std::vector<double>& values_of(const std::vector<Column>& columns, const std::string& name) {
    static const std::vector<double> none;
    const auto column = std::ranges::find(columns, name, &Column::name);
    return column == columns.end() ? none : column->values;
}

/// Adds the column `name`, a function of the column `source`, right after that.
void derive_column(std::vector<Column>& columns, const std::string& source, const std::string& name,
                   double (*function)(double)) {
    const auto column = std::ranges::find(columns, source, &Column::name);
    if (column == columns.end()) return;
    Column derived{name, column->values};
    std::ranges::transform(derived.values, derived.values.begin(), function);
    columns.insert(column + 1, std::move(derived));
}

/// Adds the size of each trajectory's change of index. Earlier releases wrote no index_change, but an index in each
/// row.
void derive_tunnelling(std::vector<Column>& columns) {
    const std::vector<double>& index = values_of(columns, "index");
    std::vector<double> changes = values_of(columns, "index_change");
    changes.resize(index.size(), NAN);
    for (std::size_t row = 0; row < index.size(); ++row) {
        if (std::isnan(changes[row]) && row > 0) changes[row] = index[row] - index[row - 1];
        changes[row] = std::abs(changes[row]);
    }
    if (!changes.empty()) columns.push_back({"tunnelling_rate", changes});
}

/// The measured index takes over where it differs, and the tracked one does not, so their difference steps there.
std::optional<std::string> missed_crossings(const std::vector<Column>& columns) {
    const std::vector<double>& index = values_of(columns, "index");
    const std::vector<double>& tracked = values_of(columns, "tracked_index");
    std::vector<double> found;
    double offset = 0;
    for (std::size_t row = 0; row < std::min(index.size(), tracked.size()); ++row) {
        const double difference = index[row] - tracked[row];
        if (std::abs(difference - offset) > 0) found.push_back(values_of(columns, "trajectory")[row]);
        if (!std::isnan(index[row])) offset = std::isnan(difference) ? 0 : difference;
    }
    if (found.empty()) return std::nullopt;
    return fmt::format(
        "crossings were missed: {} of the index's checks disagreed with the refractions, first at trajectory {}; "
        "raise hmc.steps",
        found.size(), found.front());
}

/// An infinite value gives an infinite mean, and no error.
gwhmc::SeriesEstimate estimate_of(const std::vector<double>& values) {
    if (std::ranges::none_of(values, [](double value) { return std::isinf(value); }))
        return gwhmc::gamma_method(values);
    return {.mean = std::accumulate(values.begin(), values.end(), 0.0),
            .error = NAN,
            .tau_int = NAN,
            .tau_int_error = NAN,
            .too_short = false};
}

std::vector<Average> averages_of(const std::vector<Column>& columns) {
    std::vector<Average> averages;
    for (const auto& [name, values] : columns) {
        std::vector<double> measured = values;
        std::erase_if(measured, [](double value) { return std::isnan(value); });
        if (measured.empty() || name == "trajectory" || name == "warmup") continue;
        if (name == "tracked_index" || name == "index_change") continue;
        averages.push_back({name, measured.size(), estimate_of(measured)});
    }
    return averages;
}

bool is_diagnostic(const std::string& name) {
    const std::vector<std::string> starts{"accepted",     "dH",
                                          "exp_minus_dH", "force_",
                                          "seconds",      "reflections",
                                          "refractions",  "kernel_applications",
                                          "crossings",    "reversibility",
                                          "H_",           "tunnelling_rate",
                                          "unresolved_",  "reruns",
                                          "mean_jump",    "modes",
                                          "range_low",    "steps"};
    return std::ranges::any_of(starts, [&](const std::string& start) { return name.starts_with(start); });
}

/// Single values that no average can stand for.
std::vector<std::string> warnings_about_cells(const std::vector<Column>& columns) {
    std::vector<std::string> warnings;
    const std::vector<double>& numbers = values_of(columns, "trajectory");
    const auto warn_if_any = [&](const Column& column, const auto& is_bad, const char* what, const char* meaning) {
        const auto first = std::ranges::find_if(column.values, is_bad);
        if (first == column.values.end()) return;
        warnings.push_back(fmt::format("{} is {} in {} of the rows, first at trajectory {}: {}", column.name, what,
                                       std::ranges::count_if(column.values, is_bad),
                                       numbers[first - column.values.begin()], meaning));
    };
    // <exp(-dH)> = 1, so by Markov's inequality under one sound run in 10000 has a dH below this. Such a row raises the
    // error of <exp(-dH)> as much as its mean, and so passes the test of that.
    const double lowest_delta_h = -std::log(1e4 * static_cast<double>(numbers.size()));
    for (const Column& column : columns) {
        warn_if_any(column, [](double value) { return std::isinf(value); }, "infinite", "it has no average");
        if (column.name == "dH" || column.name == "plaquette" || column.name == "index") {
            warn_if_any(
                column, [](double value) { return std::isnan(value); }, "missing", "its average leaves them out");
        }
        if (column.name == "dH") {
            warn_if_any(
                column, [&](double value) { return value < lowest_delta_h; }, "too far below 0",
                "the run is not thermalised there, or the update is not exact (try `gwhmc check`)");
        }
    }
    return warnings;
}

std::vector<std::string> warnings_about(const std::vector<Column>& columns, const std::vector<Average>& averages) {
    std::vector<std::string> warnings = warnings_about_cells(columns);
    std::vector<std::string> too_short;
    for (const auto& [name, samples, estimate] : averages) {
        if (name.starts_with("unresolved_")) {
            warnings.push_back(
                fmt::format("{}: in {} measurements, far time slices are below the solver's accuracy; the "
                            "run's warnings name them",
                            name, samples));
        }
        // A list's many columns are named once.
        const std::string list = name.substr(0, name.find_last_not_of("_0123456789") + 1);
        if (estimate.too_short && !is_diagnostic(name) && std::ranges::count(too_short, list) == 0)
            too_short.push_back(list);
        if (name == "accepted" && estimate.mean < 0.5) {
            warnings.push_back(fmt::format("the acceptance is only {:.0f}%: raise hmc.steps", 100 * estimate.mean));
        }
        if (name == "exp_minus_dH" && !estimate.too_short && std::abs(estimate.mean - 1) > 4 * estimate.error) {
            warnings.emplace_back("<exp(-dH)> is over 4 errors from 1: the run is not thermalised, or dH has large "
                                  "spikes, or the update is not reversible (try `gwhmc check`)");
        }
    }
    if (!too_short.empty()) {
        warnings.push_back(fmt::format("the run is too short for reliable errors (under 100 tau or 50 values) on {}",
                                       fmt::join(too_short, ", ")));
    }
    if (std::ranges::count(values_of(columns, "warmup"), 1.0) > 0) {
        warnings.emplace_back("the averages include warm-up trajectories, which do not sample the ensemble");
    }
    std::vector<double> index = values_of(columns, "index");
    std::erase_if(index, [](double value) { return std::isnan(value); });
    const auto changes = std::unique(index.begin(), index.end()) - index.begin() - 1;
    if (changes == 0) {
        warnings.push_back(fmt::format("the index is frozen at {}: the averages hold for that sector only", index[0]));
    } else if (changes > 0 && changes < 10) {
        warnings.push_back(fmt::format("the index is nearly frozen: {} changes in all", changes));
    }
    return warnings;
}

/// Adds a warning if the averages drift. Returns how many trajectories to skip in all, or NaN if no number will do.
double judge_drift(const std::vector<Column>& columns, int skipped, std::vector<std::string>& warnings) {
    std::vector<std::string> drifting;
    std::optional<int> more = 0;
    // These are sums over the whole lattice, and nearly Gaussian. The spikes of quark observables would pass for drift.
    for (const char* name : {"plaquette", "rectangle", "flow_energy_clover", "flow_energy_plaquette"}) {
        if (!drifts(values_of(columns, name))) continue;
        drifting.emplace_back(name);
        const std::optional<int> needed = rows_to_settle(values_of(columns, name));
        more = more && needed ? std::max(more, needed) : std::nullopt;
    }
    if (!drifting.empty()) {
        warnings.push_back(fmt::format("the averages still drift ({}): {}", fmt::join(drifting, ", "),
                                       more ? fmt::format("try --skip {}", skipped + *more)
                                            : "skipping half the run is not enough, so continue it"));
    }
    return more ? skipped + *more : std::nan("");
}

Json json_of_averages(const std::vector<Average>& averages) {
    Record all;
    for (const auto& [name, samples, estimate] : averages) {
        all.emplace_back(name, Json{to_json({{"mean", estimate.mean},
                                             {"error", samples > 1 ? estimate.error : std::nan("")},
                                             {"tau", estimate.tau_int},
                                             {"tau_error", estimate.tau_int_error},
                                             {"samples", static_cast<double>(samples)}})});
    }
    return {to_json(all)};
}

} // namespace

void report(const std::vector<std::string>& paths, std::optional<int> skip, bool as_json) {
    Measurements input = read_measurements(paths);
    std::vector<Column>& columns = input.columns;
    const bool is_history = input.is_history;
    const auto rows = static_cast<int>(columns.front().values.size());
    if (skip && (*skip < 0 || *skip >= rows)) refuse("--skip {} must lie in 0..{}", *skip, rows - 1);
    const auto warmup = static_cast<int>(std::ranges::count(values_of(columns, "warmup"), 1.0));
    const int skipped = skip.value_or(is_history ? std::max(warmup < rows ? warmup : 0, rows / 10) : 0);

    const std::optional<std::string> missed = missed_crossings(columns);
    if (is_history) derive_tunnelling(columns);
    for (Column& column : columns) column.values.erase(column.values.begin(), column.values.begin() + skipped);
    derive_column(columns, "dH", "exp_minus_dH", [](double delta_h) { return std::exp(-delta_h); });
    derive_column(columns, "index", "index_squared", [](double index) { return index * index; });
    const std::vector<Average> averages = averages_of(columns);
    std::vector<std::string> warnings = warnings_about(columns, averages);
    warnings.insert(warnings.begin(), input.warnings.begin(), input.warnings.end());
    const double suggested_skip = judge_drift(columns, skipped, warnings);
    if (missed) warnings.push_back(*missed);
    const auto mean_of = [&](const char* name) {
        const auto average = std::ranges::find(averages, name, &Average::name);
        return average == averages.end() ? std::nan("") : average->estimate.mean;
    };
    const double acceptance = mean_of("accepted");
    const std::vector<EffectiveValues> masses = effective_masses_of(input);
    const std::vector<EffectiveValues> decay_constants = decay_constants_of(input);
    const Scales scales = scales_of(input, warnings);

    if (as_json) {
        Record result{{"trajectories", static_cast<double>(rows)},
                      {"skipped", static_cast<double>(skipped)},
                      {"suggested_skip", suggested_skip},
                      {"acceptance", acceptance},
                      {"tunnelling_rate", mean_of("tunnelling_rate")},
                      {"averages", json_of_averages(averages)},
                      {"effective_masses", json_of_effective(masses)},
                      {"decay_constants", json_of_effective(decay_constants)},
                      {"warnings", json_list(warnings)}};
        append(result, record_of_scales(scales));
        print_result(to_json(result));
    } else {
        print_result(is_history ? fmt::format("{} trajectories, the first {} skipped; acceptance {:.1f}%", rows,
                                              skipped, 100 * acceptance)
                                : fmt::format("{} configurations, the first {} skipped", rows, skipped));
        print_result(fmt::format("\n{:<28}{:>14}{:>10}{:>16}", "", "mean", "error", "tau"));
        for (const auto& [name, samples, estimate] : averages) {
            if (name.starts_with("H_") || name.starts_with("dH_") || name.starts_with("scale_")) continue;
            print_result(fmt::format("{:<28}{:>14.7g}{:>10.2g}{:>16}", name, estimate.mean,
                                     samples > 1 ? estimate.error : std::nan(""),
                                     fmt::format("{:.1f} +- {:.1f}", estimate.tau_int, estimate.tau_int_error)));
        }
        print_scales(scales);
        print_effective("mass", masses);
        print_effective("decay constant", decay_constants);
    }
    for (const std::string& warning : warnings) warn("{}", warning);
}

} // namespace program
