// Another path to kernel/spin.hpp, for programs that include it from here.
#pragma once

#include <gwhmc/kernel/spin.hpp>
