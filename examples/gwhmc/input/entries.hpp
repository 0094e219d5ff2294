// Turns TOML and --set arguments into keys with text values. It knows no key and no type.
//
// Beyond strict TOML, a value may be a bare string (group = SU(3)) or stand in typographic quotes.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace program {

struct Entry {
    /// One item, or those of an array.
    std::vector<std::string> items;
    bool is_array = false;
    /// Where the user wrote it, for messages: "input.toml, line 3".
    std::string origin;
};

/// By "table.key", in lower case.
using Entries = std::map<std::string, Entry>;

Entries parse_entries(std::vector<std::string> lines, const std::string& source_name);

/// Applies "table.key=value", replacing any entry of that key.
void set_entry(Entries& entries, const std::string& assignment);

} // namespace program
