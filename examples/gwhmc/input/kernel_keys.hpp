// Brings the keys of the kernel to one form, so that equal kernels have equal descriptions.
#pragma once

#include "input/entries.hpp"
#include "input/settings.hpp"

namespace program {

/// Stout links end up in their short form, other smearings with their defaults filled in, and a twist of zeros as none.
/// Refuses keys that contradict each other.
void normalise_kernel(Settings::Quarks& quarks, const Entries& entries);

} // namespace program
