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

/// Counts are doubles too: they print without a decimal point.
using Value = std::variant<double, std::vector<double>, std::string, Json>;
using Record = std::vector<std::pair<std::string, Value>>;

inline void append(Record& record, const Record& more) {
    record.insert(record.end(), more.begin(), more.end());
}

/// One line. Numbers read back to the same bits; those that are not finite become null.
std::string to_json(const Record& record);
Json json_list(const std::vector<std::string>& texts);

} // namespace program
