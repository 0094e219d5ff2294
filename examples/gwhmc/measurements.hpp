// The output of `gwhmc measure`, one JSON object a line, read as the columns of a history.
#pragma once

#include "run/history.hpp"

namespace program {

bool holds_measurements(const std::filesystem::path& path);

/// Columns are named as cells_of() does, and "trajectory" counts the objects. Throws InputError.
std::vector<Column> read_measurements(const std::filesystem::path& path);

} // namespace program
