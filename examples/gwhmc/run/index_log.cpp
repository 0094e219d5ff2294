#include "run/index_log.hpp"

#include "input/text.hpp"
#include "message.hpp"

namespace program {
namespace {

double measured_index(Simulation& simulation, int number) {
    const Record result = measure_or_warn(simulation, "index", number);
    return result.empty() ? NAN : std::get<double>(result.front().second);
}

} // namespace

IndexLog::IndexLog(const Settings& settings, const State& state)
    : mode_(settings.has_overlap() || settings.fixes_topology() ? settings.topology.mode : "") {
    const auto stored = [&](const char* name) { return state.contains(name) ? parse_real(state.at(name)) : NAN; };
    index_ = stored("index").value_or(NAN);
    if (mode_ == "refract") tracked_ = stored("tracked_index").value_or(NAN);
}

void IndexLog::before_trajectory(Simulation& simulation, int number) {
    if (!mode_.empty() && number == 1) index_ = measured_index(simulation, 0);
    if (mode_ == "refract" && std::isnan(tracked_)) tracked_ = index_;
}

Record IndexLog::after_trajectory(Simulation& simulation, int number, const Update& update) {
    if (mode_.empty()) return {};
    const double before = index_;
    const double tracked_change = update.accepted ? update.index_change : 0;
    if ((update.accepted && update.index_may_have_changed) || std::isnan(index_)) {
        index_ = measured_index(simulation, number);
    }
    const double change = index_ - before;
    if (mode_ == "fixed" && std::abs(change) > 0) {
        warn("trajectory {}: the index changed from {} to {} at fixed topology; raise hmc.steps or topology.mu", number,
             before, index_);
    }
    if (mode_ != "refract") return {{"index", index_}};
    if (std::abs(change - tracked_change) > 0) {
        warn("trajectory {}: the index changed by {} but the refractions add up to {}, so a crossing was missed; "
             "raise hmc.steps",
             number, change, tracked_change);
    }
    tracked_ += tracked_change;
    return {{"index", index_}, {"tracked_index", tracked_}};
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
