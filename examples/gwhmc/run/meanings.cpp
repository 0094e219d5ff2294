#include "run/meanings.hpp"

#include "input/keys.hpp"
#include "message.hpp"

#include <algorithm>

namespace program {
namespace {

bool measures(const Settings& settings, const std::string& observable) {
    return std::ranges::count(settings.measure.online, observable) > 0;
}

/// The values of the keys that define the on-line observables. Those of the pion and the condensate all belong to the
/// ensemble, but a kernel that is only measured does not.
std::map<std::string, std::string> defining_keys(const Settings& settings) {
    std::vector<std::string> names;
    if (measures(settings, "kernel") || measures(settings, "index") || measures(settings, "overlap_low") ||
        measures(settings, "overlap_modes")) {
        names = {"quarks.s", "quarks.time_boundary", "quarks.stout_steps"};
        if (settings.quarks.stout_steps > 0) names.emplace_back("quarks.stout_rho");
    }
    if (measures(settings, "flow")) names.emplace_back("measure.flow_time");
    if (measures(settings, "mesons") || measures(settings, "chiral_condensate")) names.emplace_back("measure.masses");
    Settings resolved = settings;
    resolved.measure.masses = settings.valence_masses();
    return values_of_keys(resolved, names);
}

void warn_of_lesser_changes(const Settings& settings, const Settings& earlier) {
    const auto compare = [&](const std::string& key, const char* consequence) {
        const auto value = [&](const Settings& from) {
            const std::string text = values_of_keys(from, {key}).at(key);
            return text.empty() ? "not set" : text;
        };
        if (value(settings) == value(earlier)) return;
        warn("{} is {} but was {}: {}", key, value(settings), value(earlier), consequence);
    };
    compare("hmc.length", "autocorrelation times and rates a trajectory have another unit from here on");
    if (measures(settings, "flow") && measures(earlier, "flow")) {
        compare("measure.flow_step", "the flow's columns change by its integration error");
    }
    if (settings.quarks.dirac_operator != "none") {
        for (const char* key : {"hmc.hasenbusch", "hmc.algorithm"}) {
            compare(key, "the quarks' columns H_, dH_ and force_ may hold other terms from here on");
        }
    }
    if (settings.has_overlap() || measures(settings, "overlap_low")) {
        // No ensemble has the statistics to see a smaller error of the sign function.
        constexpr double visible_tolerance = 1e-6;
        const char* consequence = "the overlap operator changes by the error of its sign function";
        compare("sign.order", consequence);
        if (settings.sign.order) compare("sign.range", consequence);
        if (settings.sign.tolerance > visible_tolerance || earlier.sign.tolerance > visible_tolerance) {
            compare("sign.tolerance", consequence);
        }
    }
}

} // namespace

void keep_meanings(const Settings& settings, const Settings& earlier, int completed, State& state) {
    if (completed >= earlier.measure.every) state.merge(defining_keys(earlier));
    for (const auto& [key, value] : defining_keys(settings)) {
        if (const auto before = state.extract(key); before && before.mapped() != value) {
            refuse("{} is {}, but the history holds measurements with {}, and one column cannot hold both. Keep that "
                   "value, or use `gwhmc measure` on the saved configurations",
                   key, value, before.mapped());
        }
    }
    if (completed > 0) warn_of_lesser_changes(settings, earlier);
}

} // namespace program
