// Whether a job fits into memory, judged before it allocates.
#pragma once

#include "physics/simulation.hpp"

namespace program {

/// Throws InputError if the estimate exceeds job.memory_gb or, without that key, what the machine, the process's
/// control group and its address-space limit allow. Collective.
void require_memory(const Settings& settings, Work work, int modes);

/// The same once the simulation has its links, which decide how many low modes of the kernel there will be.
void require_memory_for_modes(const Simulation& simulation, const Settings& settings, Work work);

} // namespace program
