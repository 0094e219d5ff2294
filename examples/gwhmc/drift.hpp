// Whether a series still moves towards its equilibrium, and from which row on it does not.
//
// The later half is the standard. Its Gamma-method error, taken about a straight line so that a drift does not pass for
// autocorrelation, tells how far the mean of the first half, quarter, eighth and so on may lie from its own.
#pragma once

#include <optional>
#include <span>

namespace program {

/// `rows` may hold NaN where nothing was measured. False if they are too few to tell.
bool drifts(std::span<const double> rows);

/// The number of rows to leave out, or nothing if a drift remains without the first half.
std::optional<int> rows_to_settle(std::span<const double> rows);

} // namespace program
