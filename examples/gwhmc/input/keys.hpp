// The table of keys: reads Settings from entries, and writes them back as TOML.
#pragma once

#include "input/entries.hpp"
#include "input/settings.hpp"

#include <map>
#include <string>

namespace program {

/// Checks each value on its own and fills in the defaults. An unknown key is refused, with the nearest known one.
Settings settings_from(const Entries& entries);

/// An input file that gives the same settings.
std::string to_toml(const Settings& settings);

/// The values of these keys, as TOML. That of a key that is not set is empty.
std::map<std::string, std::string> values_of_keys(const Settings& settings, const std::vector<std::string>& names);

/// Those of the keys that define the ensemble and its random numbers. A run cannot change them.
std::map<std::string, std::string> ensemble_keys(const Settings& settings);

} // namespace program
