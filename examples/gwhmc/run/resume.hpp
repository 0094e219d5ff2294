// Where a run begins: at the newest sound checkpoint of its directory, or else at hmc.start.
#pragma once

#include "physics/simulation.hpp"
#include "run/directory.hpp"
#include "run/state.hpp"

namespace program {

struct Beginning {
    Settings settings;
    std::unique_ptr<Simulation> simulation;
    int completed = 0;
    State state;
    bool is_new = true;
};

/// Refuses settings that change the ensemble of a checkpoint. Nothing on disk changes unless this succeeds.
Beginning begin_run(const Settings& given, RunDirectory& directory);

} // namespace program
