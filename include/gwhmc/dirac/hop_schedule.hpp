// Another path to kernel/hop_schedule.hpp, for programs that include it from here.
#pragma once

#include <gwhmc/kernel/hop_schedule.hpp>
