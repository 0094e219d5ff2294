// Another path to kernel/hopping.hpp, for programs that include it from here.
#pragma once

#include <gwhmc/kernel/hopping.hpp>
