// The rules that join several keys, or a key and a file. Each function throws InputError, naming the key.
#pragma once

#include "input/settings.hpp"

#include <filesystem>

namespace program {

/// Takes group and extents from a file's header. Those that the user gave must agree with them.
void adopt_lattice(Settings& settings, const std::string& group, const std::vector<int>& extents,
                   const std::filesystem::path& file);

/// The same from a gauge file. Returns the name of its format.
std::string adopt_gauge_file(Settings& settings, const std::filesystem::path& file);

/// For hmc.repeat_start: takes the group from the file, whose extents must divide those given.
void adopt_repeated_file(Settings& settings, const std::filesystem::path& file);

/// For `run` and `check`: refuses what is missing or inconsistent, and fills in the defaults that depend on other keys.
void complete_for_hmc(Settings& settings);

/// The same for `measure`.
void complete_for_measurement(Settings& settings);

} // namespace program
