// Another path to kernel/nested_smearing.hpp, for programs that include stout smearing from here.
#pragma once

#include <gwhmc/kernel/nested_smearing.hpp>
