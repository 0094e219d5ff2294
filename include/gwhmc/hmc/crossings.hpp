// Another path to hmc/refraction.hpp, for programs that include it from here.
#pragma once

#include <gwhmc/hmc/refraction.hpp>
