#include "run/history.hpp"

#include "input/text.hpp"
#include "message.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cmath>

namespace program {
namespace {

/// Without the last line, which is empty or was cut short.
std::vector<std::string> complete_lines(const std::filesystem::path& path) {
    std::vector<std::string> lines = read_lines(path);
    lines.pop_back();
    return lines;
}

double longest_recent(const std::vector<std::string>& columns, const std::vector<std::string>& rows) {
    // Enough to hold a slow trajectory, and few enough to forget the warm-up or a slower machine.
    constexpr std::size_t recent = 20;
    const auto position = static_cast<std::size_t>(std::ranges::find(columns, "seconds") - columns.begin());
    double longest = 0;
    for (std::size_t row = rows.size() - std::min(recent, rows.size()); row < rows.size(); ++row) {
        const std::vector<std::string> cells = split(rows[row], ",");
        if (position >= columns.size() || cells.size() != columns.size()) continue;
        longest = std::max(longest, parse_real(cells[position]).value_or(0));
    }
    return longest;
}

} // namespace

History::History(std::filesystem::path path, int completed)
    : path_(std::move(path)),
      columns_{"trajectory", "accepted", "dH", "plaquette", "rectangle", "seconds", "kernel_applications"} {
    std::vector<std::string> rows;
    if (std::filesystem::exists(path_)) rows = complete_lines(path_);
    if (!rows.empty()) {
        columns_ = split(rows.front(), ",");
        if (columns_.front() != "trajectory" || columns_.size() < 2) {
            refuse("{} does not start with the header of a history; restore it or move it away", path_.string());
        }
        rows.erase(rows.begin());
    }
    longest_recent_seconds_ = longest_recent(columns_, rows);
    const auto number_of = [](const std::string& row) { return parse_real(row.substr(0, row.find(','))); };
    // What follows the row of the checkpoint may be anything after a crash. What precedes it stays untouched.
    const auto last = std::ranges::find(rows, std::optional<double>(completed), number_of);
    if (last != rows.end()) {
        rows.erase(last + 1, rows.end());
    } else {
        std::erase_if(rows, [&](const std::string& row) { return completed == 0 || number_of(row) > completed; });
    }
    if (std::ssize(rows) < completed) {
        warn("{} holds {} of the {} trajectories before the checkpoint", path_.string(), rows.size(), completed);
    }
    rewrite(rows);
}

void History::append(const Record& row) {
    const std::size_t known = columns_.size();
    std::vector<double> values(known, NAN);
    for (const auto& [name, value] : cells_of(row)) {
        const auto position = static_cast<std::size_t>(std::ranges::find(columns_, name) - columns_.begin());
        if (position == columns_.size()) {
            columns_.push_back(name);
            values.emplace_back();
        }
        values[position] = value;
    }
    if (columns_.size() > known) {
        std::vector<std::string> rows = complete_lines(path_);
        if (!rows.empty()) rows.erase(rows.begin());
        for (std::string& earlier : rows) {
            for (std::size_t k = known; k < columns_.size(); ++k) earlier += ",nan";
        }
        rewrite(rows);
    }
    file_->write(fmt::format("{}\n", fmt::join(values, ",")));
}

void History::rewrite(const std::vector<std::string>& rows) {
    std::string text = fmt::format("{}\n", fmt::join(columns_, ","));
    for (const std::string& row : rows) text += row + '\n';
    if (!std::filesystem::exists(path_) || file_content(path_) != text) replace_file(path_, text);
    file_.emplace(path_, O_WRONLY | O_APPEND);
}

std::vector<Column> read_history(const std::filesystem::path& path) {
    const std::vector<std::string> lines = read_lines(path);
    const auto cells_in = [](const std::string& line) { return split(replaced(line, "\"", ""), ","); };
    std::vector<Column> columns;
    for (const std::string& name : cells_in(lines.front())) columns.push_back({trimmed(name), {}});
    if (std::ranges::count(columns, "trajectory", &Column::name) != 1) {
        refuse("{}, line 1: expected column names between commas, one of them trajectory", path.string());
    }
    for (std::size_t number = 1; number < lines.size(); ++number) {
        if (lines[number].find_first_not_of(", \t") == std::string::npos) continue;
        const std::vector<std::string> cells = cells_in(lines[number]);
        const bool being_written = number + 1 == lines.size() && cells.size() < columns.size();
        if (being_written) break;
        if (cells.size() != columns.size()) {
            refuse("{}, line {}: {} values for {} columns", path.string(), number + 1, cells.size(), columns.size());
        }
        for (std::size_t k = 0; k < cells.size(); ++k) {
            const std::string cell = trimmed(cells[k]);
            const std::optional<double> value = parse_real(cell.empty() ? "nan" : cell);
            if (!value) {
                refuse("{}, line {}: {} is {}, not a number", path.string(), number + 1, columns[k].name,
                       in_quotes(cell));
            }
            columns[k].values.push_back(*value);
        }
    }
    return columns;
}

} // namespace program
