// Whether a job fits into memory, judged before it allocates.
#pragma once

#include "physics/simulation.hpp"

namespace program {

/// Throws InputError if the estimate exceeds job.memory_gb or, without that key, what the machine, the process's
/// control group and its address-space limit allow. Collective.
void require_memory(const Settings& settings, Work work);

} // namespace program
