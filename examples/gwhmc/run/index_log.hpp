// The index along a chain. It is computed afresh only when a trajectory may have changed it. With topology.mode
// "refract" the sum over accepted refractions runs beside it, and a difference shows a missed crossing.
#pragma once

#include "physics/simulation.hpp"
#include "run/state.hpp"

#include <cmath>

namespace program {

class IndexLog {
public:
    /// Takes from the state what store() has put there, if anything.
    IndexLog(const Settings& settings, const State& state);

    void before_trajectory(Simulation& simulation, int number);
    /// The columns for the history, if the run has an index.
    Record after_trajectory(Simulation& simulation, int number, const Update& update);

    void store(State& state) const;

private:
    /// topology.mode, or empty if the run has no index.
    std::string mode_;
    // NaN while unknown.
    double index_ = NAN;
    double tracked_ = NAN;
};

/// A measurement that does not converge gives a warning and no values: it must not block the chain for good.
Record measure_or_warn(Simulation& simulation, const std::string& observable, int number);

} // namespace program
