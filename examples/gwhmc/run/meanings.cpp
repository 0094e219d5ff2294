#include "run/meanings.hpp"

#include "input/description.hpp"
#include "message.hpp"

namespace program {
namespace {

/// The state's other entries have no dot in their names.
Description description_in(const State& state) {
    Description description = state;
    std::erase_if(description, [](const auto& entry) { return entry.first.find('.') == std::string::npos; });
    return description;
}

void warn_of_other_updates(const Settings& settings, const Settings& earlier) {
    const auto changes_of = [&](Topic topic) {
        return changes_between(describe_topics(earlier, {topic}), describe_topics(settings, {topic}));
    };
    const bool has_quarks = settings.quarks.dirac_operator != "none";
    for (const Change& change : changes_of(Topic::dynamics)) {
        if (change.key == "hmc.length") {
            warn("{}: autocorrelation times and rates a trajectory have another unit from here on", change.text);
        } else if (has_quarks && (change.key.ends_with("hasenbusch") || change.key == "hmc.algorithm")) {
            warn("{}: the quarks' columns H_, dH_ and force_ may hold other terms from here on", change.text);
        }
    }
    if (!settings.has_overlap()) return;
    // No ensemble has the statistics to see a smaller error of the sign function.
    constexpr double visible_tolerance = 1e-6;
    const bool is_rough = std::max(settings.sign.tolerance, earlier.sign.tolerance) > visible_tolerance;
    for (const Change& change : changes_of(Topic::sign)) {
        if (change.redefines || is_rough)
            warn("{}: the sea's overlap operator changes by the error of its sign function", change.text);
    }
}

} // namespace

void keep_meanings(const Settings& settings, const Settings& earlier, int completed, State& state) {
    if (completed >= earlier.measure.every) {
        for (const auto& [key, value] : describe_observables(earlier, earlier.measure.online)) state[key] = value;
    }
    const auto changes =
        changes_between(description_in(state), describe_observables(settings, settings.measure.online));
    if (const std::string cause = redefinitions(changes); !cause.empty()) {
        refuse("{} when the history's measurements were made, and one column cannot hold both. Keep that value, or use "
               "`gwhmc measure` on the saved configurations",
               cause);
    }
    for (const Change& change : changes)
        warn("{}: the measurements change within their accuracy or noise", change.text);
    if (completed > 0) warn_of_other_updates(settings, earlier);
}

} // namespace program
