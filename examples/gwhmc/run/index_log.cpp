#include "run/index_log.hpp"

#include "input/text.hpp"
#include "message.hpp"

#include <algorithm>

namespace program {

IndexLog::IndexLog(const Settings& settings, const State& state) : settings_(settings) {
    const auto stored = [&](const char* name) { return state.contains(name) ? parse_real(state.at(name)) : NAN; };
    index_ = stored("index").value_or(NAN);
    if (settings.follows_crossings()) tracked_ = stored("tracked_index").value_or(NAN);
}

void IndexLog::before_trajectory(Simulation& simulation, int number) {
    if (has_index() && number == 1 && settings_.topology.check_every > 0) index_ = measured_index(simulation, 0);
    if (settings_.follows_crossings() && std::isnan(tracked_)) tracked_ = index_;
}

Record IndexLog::after_trajectory(Simulation& simulation, int number, const Update& update) {
    if (!has_index()) return {};
    const double before = index_;
    const double refracted = update.accepted ? update.index_change : 0;
    is_measured_ = is_measured_ && !update.accepted;
    if (settings_.follows_crossings()) {
        follow(simulation, number, refracted);
    } else if (update.accepted || std::isnan(index_)) {
        index_ = is_measurement_due(number) ? measured_index(simulation, number) : NAN;
    }
    if (settings_.fixes_topology() && std::abs(index_ - before) > 0) {
        warn("trajectory {}: the index changed from {} to {} at fixed topology; raise hmc.steps or topology.mu", number,
             before, index_);
    }
    if (!settings_.follows_crossings()) return {{"index", index_}, {"index_change", index_ - before}};
    return {{"index", index_}, {"tracked_index", tracked_}, {"index_change", refracted}};
}

bool IndexLog::is_measurement_due(int number) const {
    const int every = settings_.topology.check_every;
    const bool is_asked_for =
        std::ranges::count(settings_.measure.online, "index") > 0 && number % settings_.measure.every == 0;
    if (is_asked_for || every == 0) return is_asked_for;
    return !settings_.follows_crossings() || std::isnan(index_) || number % every == 0 ||
           number == settings_.hmc.trajectories;
}

void IndexLog::follow(Simulation& simulation, int number, double change) {
    index_ += change;
    tracked_ += change;
    if (is_measured_ || !is_measurement_due(number)) return;
    const double measured = measured_index(simulation, number);
    if (std::abs(measured - index_) > 0) {
        warn("trajectory {}: the index is {} but the refractions lead to {}, so a crossing was missed since the last "
             "check; raise hmc.steps",
             number, measured, index_);
    }
    if (!std::isnan(measured)) index_ = measured;
}

double IndexLog::measured_index(Simulation& simulation, int number) {
    const Record result = measure_or_warn(simulation, "index", number);
    is_measured_ = !result.empty();
    return is_measured_ ? std::get<double>(result.front().second) : NAN;
}

void IndexLog::store(State& state) const {
    state["index"] = fmt::to_string(index_);
    state["tracked_index"] = fmt::to_string(tracked_);
}

Record measure_or_warn(Simulation& simulation, const std::string& observable, int number) {
    try {
        const auto [values, caveat] = simulation.measure(observable, number);
        if (!caveat.empty()) warn("trajectory {}: {}", number, caveat);
        return values;
    } catch (const gwhmc::ConvergenceError& error) {
        warn("trajectory {}: no value for {}: {}", number, observable, error.what());
        return {};
    }
}

} // namespace program
