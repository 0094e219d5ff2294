// Another path to kernel/wilson_kernel.hpp, for programs that include it from here.
#pragma once

#include <gwhmc/kernel/wilson_kernel.hpp>
