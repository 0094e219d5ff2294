// The table of keys: reads Settings from entries, and writes them back as TOML.
#pragma once

#include "input/entries.hpp"
#include "input/roles.hpp"
#include "input/settings.hpp"

#include <string>

namespace program {

/// Checks each value on its own and fills in the defaults. An unknown key is refused, with the nearest known one.
Settings settings_from(const Entries& entries);

/// An input file that gives the same settings.
std::string to_toml(const Settings& settings);

struct Key {
    std::string name;
    /// As TOML, or empty if the key is not set.
    std::string value;
    Role role;
};

std::vector<Key> keys_of(const Settings& settings);

/// The keys of these topics as they are, and all others at their defaults.
Settings with_only(const Settings& settings, const std::vector<Topic>& topics);

} // namespace program
