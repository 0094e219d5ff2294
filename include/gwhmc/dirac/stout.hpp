// Another path to kernel/stout.hpp, for programs that include it from here.
#pragma once

#include <gwhmc/kernel/stout.hpp>
