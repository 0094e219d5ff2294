// Another path to kernel/kernel_pairs.hpp, for programs that include it from here.
#pragma once

#include <gwhmc/kernel/kernel_pairs.hpp>
