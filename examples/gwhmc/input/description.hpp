// How a result was made: the values of the keys that it used. A run keeps this in its checkpoints, each line of
// `measure` holds it, and a continued run and `report` compare it.
//
// A measurement is given only the keys of its topics (roles.hpp), and its description is made of the same keys. So no
// key can change a result without being part of its description.
#pragma once

#include "input/roles.hpp"
#include "input/settings.hpp"

#include <map>

namespace program {

/// Each key's value as TOML, which is empty if the key is not set.
using Description = std::map<std::string, std::string>;

/// All that the measurement of this observable may see. The other keys have their defaults.
Settings settings_for(const Settings& settings, const std::string& observable);

/// The keys of these topics that have an effect.
Description describe_topics(const Settings& settings, const std::vector<Topic>& topics);

Description describe_observables(const Settings& settings, const std::vector<std::string>& observables);

/// The keys that define the ensemble and its random numbers. A run cannot change them.
Description describe_ensemble(const Settings& settings);

struct Change {
    std::string key;
    /// "KEY is NOW but was THEN"
    std::string text;
    /// Whether the result is another quantity, and not just the same with another error.
    bool redefines;
};

/// Compares the topics that both descriptions have. There, a defining key that one of them lacks has its default, so
/// that a result which is older than a key stays comparable.
std::vector<Change> changes_between(const Description& then, const Description& now);

/// The texts of the changes that redefine, as one sentence; empty if there are none.
std::string redefinitions(const std::vector<Change>& changes);

} // namespace program
