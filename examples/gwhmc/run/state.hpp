// What a run keeps in its checkpoints beside links and settings: lines of a name, a space and a value.
#pragma once

#include "input/text.hpp"

#include <map>
#include <string>

namespace program {

using State = std::map<std::string, std::string>;

inline State parse_state(const std::string& text) {
    State state;
    for (const std::string& line : split(text, "\n")) {
        const std::size_t space = line.find(' ');
        if (space != std::string::npos) state[line.substr(0, space)] = line.substr(space + 1);
    }
    return state;
}

inline std::string state_text(const State& state) {
    std::string text;
    for (const auto& [name, value] : state) text += name + ' ' + value + '\n';
    return text;
}

} // namespace program
