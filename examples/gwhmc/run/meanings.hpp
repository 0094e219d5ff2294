// Keeps each column of a history one quantity, when a run is continued with other settings.
#pragma once

#include "input/settings.hpp"
#include "run/state.hpp"

namespace program {

/// Refuses a key that would redefine an observable of the history, and warns of one that changes a column less.
/// `earlier` made the first `completed` trajectories. The state keeps the description of all that was measured,
/// so that it also binds an observable that has paused.
void keep_meanings(const Settings& settings, const Settings& earlier, int completed, State& state);

} // namespace program
