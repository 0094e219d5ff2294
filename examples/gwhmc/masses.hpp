// The effective masses of `gwhmc report`, for each correlator among the columns: pion_K and mesons_CHANNEL_M_K.
#pragma once

#include "record.hpp"
#include "run/history.hpp"

#include <gwhmc/measure/statistics.hpp>

namespace program {

struct EffectiveMasses {
    /// The columns' name without the time slice.
    std::string name;
    std::vector<gwhmc::SeriesEstimate> by_time;
    std::size_t samples = 0;
};

std::vector<EffectiveMasses> effective_masses_of(const std::vector<Column>& columns);

Json json_of_masses(const std::vector<EffectiveMasses>& all);
void print_masses(const std::vector<EffectiveMasses>& all);

} // namespace program
