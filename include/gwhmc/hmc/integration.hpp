// Another path to hmc/dynamics.hpp, for programs that include it from here.
#pragma once

#include <gwhmc/hmc/dynamics.hpp>
