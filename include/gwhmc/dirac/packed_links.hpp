// Another path to kernel/packed_links.hpp, for programs that include it from here.
#pragma once

#include <gwhmc/kernel/packed_links.hpp>
