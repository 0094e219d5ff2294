#include "measurements.hpp"

#include "input/text.hpp"
#include "message.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

namespace program {
namespace {

using Cells = std::vector<std::pair<std::string, double>>;

void flatten(Cells& cells, const std::string& name, const nlohmann::ordered_json& value) {
    if (value.is_number() || value.is_null()) cells.emplace_back(name, value.is_null() ? NAN : value.get<double>());
    if (!value.is_structured()) return;
    for (const auto& item : value.items())
        flatten(cells, name.empty() ? item.key() : name + '_' + item.key(), item.value());
}

/// All but the counts of unresolved slices, which only some lines have.
std::size_t regular_cells(const Cells& cells) {
    return std::ranges::count_if(cells, [](const auto& cell) { return !cell.first.starts_with("unresolved_"); });
}

} // namespace

bool holds_measurements(const std::filesystem::path& path) {
    for (const std::string& line : read_lines(path)) {
        if (!trimmed(line).empty()) return trimmed(line).starts_with('{');
    }
    return false;
}

std::vector<Column> read_measurements(const std::filesystem::path& path) {
    const std::vector<std::string> lines = read_lines(path);
    std::vector<Column> columns;
    std::size_t rows = 0;
    std::size_t first_size = 0;
    for (std::size_t number = 1; number <= lines.size(); ++number) {
        if (trimmed(lines[number - 1]).empty()) continue;
        const auto object = nlohmann::ordered_json::parse(lines[number - 1], nullptr, false);
        if (!object.is_object())
            refuse("{}, line {}: expected one JSON object, as `gwhmc measure` prints", path.string(), number);
        Cells cells{{"trajectory", static_cast<double>(++rows)}};
        flatten(cells, "", object);
        const std::size_t size = regular_cells(cells);
        if (rows == 1) first_size = size;
        for (const auto& [name, value] : cells) {
            auto column = std::ranges::find(columns, name, &Column::name);
            const bool is_new = column == columns.end();
            if (size != first_size || (is_new && rows > 1 && !name.starts_with("unresolved_"))) {
                refuse("{}, line {}: it has other observables, masses or time slices than the lines before",
                       path.string(), number);
            }
            if (is_new) column = columns.insert(column, {name, {}});
            column->values.resize(rows, NAN);
            column->values.back() = value;
        }
    }
    for (Column& column : columns) column.values.resize(rows, NAN);
    return columns;
}

} // namespace program
