// What `gwhmc report` derives for the ensemble as a whole: t0 and w0, and the topological susceptibility.
#pragma once

#include "measurements.hpp"

#include <cmath>

namespace program {

/// In lattice units. What is not known is NaN.
struct Quantity {
    double mean = NAN;
    double error = NAN;
};

struct Scales {
    Quantity t0;
    Quantity w0;
    /// <index^2> / volume
    Quantity susceptibility;
};

/// Adds a warning if the flow was too short for a scale.
Scales scales_of(const Measurements& input, std::vector<std::string>& warnings);

Record record_of_scales(const Scales& scales);
void print_scales(const Scales& scales);

} // namespace program
