// What `gwhmc report` makes of the correlators of the pion and the mesons: effective masses and decay constants.
#pragma once

#include "measurements.hpp"

#include <gwhmc/measure/statistics.hpp>

namespace program {

struct EffectiveValues {
    /// The columns' name without the time slice.
    std::string name;
    std::vector<gwhmc::SeriesEstimate> by_time;
    std::size_t samples = 0;
};

std::vector<EffectiveValues> effective_masses_of(const Measurements& input);

/// Of each pseudoscalar of overlap quarks whose mass is known.
std::vector<EffectiveValues> decay_constants_of(const Measurements& input);

Json json_of_effective(const std::vector<EffectiveValues>& all);
void print_effective(const std::string& quantity, const std::vector<EffectiveValues>& all);

} // namespace program
