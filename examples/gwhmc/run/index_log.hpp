// The index along a chain.
//
// Where the HMC follows zero crossings, the index is the last measured one plus the accepted refractions since. It is
// measured at the start, every topology.check_every trajectories and after the last one. A difference shows a missed
// crossing: the measured value takes over, while the tracked index goes on adding refractions alone.
// Elsewhere the index is measured after every accepted trajectory.
// With check_every = 0, only measure.online asks for it.
#pragma once

#include "physics/simulation.hpp"
#include "run/state.hpp"

#include <cmath>

namespace program {

class IndexLog {
public:
    /// Takes from the state what store() has put there, if anything. The settings must outlive this.
    IndexLog(const Settings& settings, const State& state);

    void before_trajectory(Simulation& simulation, int number);
    /// The columns for the history, if the run has an index.
    Record after_trajectory(Simulation& simulation, int number, const Update& update);

    void store(State& state) const;

private:
    [[nodiscard]] bool has_index() const { return settings_.has_overlap() || settings_.fixes_topology(); }
    [[nodiscard]] bool is_measurement_due(int number) const;
    /// NaN if the measurement fails.
    double measured_index(Simulation& simulation, int number);
    /// Adds the accepted refractions, and holds the sum against a measurement if one is due.
    void follow(Simulation& simulation, int number, double change);

    const Settings& settings_;
    // NaN while unknown.
    double index_ = NAN;
    double tracked_ = NAN;
    /// Whether index_ was measured on the present links.
    bool is_measured_ = false;
};

/// A measurement that does not converge gives a warning and no values: it must not block the chain for good.
Record measure_or_warn(Simulation& simulation, const std::string& observable, int number);

} // namespace program
