// Named results in order: a row of the history, or a JSON object.
#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace program {

/// Text that is JSON already.
struct Json {
    std::string text;
};

using Table = std::vector<std::vector<double>>;

/// Counts are doubles too: they print without a decimal point.
using Value = std::variant<double, std::vector<double>, Table, std::string, Json>;
/// Neighbours named "group.first" and "group.second" form one object in JSON.
using Record = std::vector<std::pair<std::string, Value>>;

inline void append(Record& record, const Record& more) {
    record.insert(record.end(), more.begin(), more.end());
}

/// The numbers of a record as the columns of a history: name_K for a list, name_K_L for a table, and _ for a dot.
std::vector<std::pair<std::string, double>> cells_of(const Record& record);

/// One line. Numbers read back to the same bits; those that are not finite become null.
std::string to_json(const Record& record);
Json json_list(const std::vector<std::string>& texts);

} // namespace program
