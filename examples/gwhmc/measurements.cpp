#include "measurements.hpp"

#include "chain_order.hpp"
#include "input/keys.hpp"
#include "input/text.hpp"
#include "message.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <set>

namespace program {
namespace {

using Cells = std::vector<std::pair<std::string, double>>;

struct MeasuredLine {
    /// The file and the line's number in it, for messages.
    std::string place;
    Origin origin;
    /// Lines of the earlier release have none.
    Description description;
    Cells cells;
};

void flatten(Cells& cells, const std::string& name, const nlohmann::ordered_json& value) {
    if (value.is_number() || value.is_null()) cells.emplace_back(name, value.is_null() ? NAN : value.get<double>());
    if (!value.is_structured()) return;
    for (const auto& item : value.items())
        flatten(cells, name.empty() ? item.key() : name + '_' + item.key(), item.value());
}

MeasuredLine measured_line(const std::string& text, const std::string& place) {
    auto object = nlohmann::ordered_json::parse(text, nullptr, false);
    if (!object.is_object()) refuse("{}: expected one JSON object, as `gwhmc measure` prints", place);
    const auto word = [&](const char* name) {
        return object.contains(name) && object[name].is_string() ? object[name].get<std::string>() : "";
    };
    const auto number = [&](const char* name) {
        return object.contains(name) && object[name].is_number() ? std::optional(object[name].get<double>())
                                                                 : std::nullopt;
    };
    MeasuredLine line{place, {word("file"), number("plaquette"), word("links_hash"), number("trajectory")}, {}, {}};
    for (const auto& table : object["settings"].items()) {
        for (const auto& key : table.value().items()) {
            line.description[table.key() + '.' + key.key()] =
                key.value().is_null() ? "" : replaced(key.value().dump(), ",", ", ");
        }
    }
    object.erase("settings");
    object.erase("trajectory");
    flatten(line.cells, "", object);
    return line;
}

/// Refuses lines that define their observables differently, and warns of those that differ less.
void compare_descriptions(const std::vector<MeasuredLine>& lines, std::vector<std::string>& warnings) {
    const auto is_described = [](const MeasuredLine& line) { return !line.description.empty(); };
    const auto first = std::ranges::find_if(lines, is_described);
    if (first == lines.end()) return;
    if (const auto bare = std::ranges::find_if_not(lines, is_described); bare != lines.end()) {
        warnings.push_back(fmt::format("some lines do not say which settings they were measured with, the first being "
                                       "{}: they are taken to have those of the others",
                                       bare->place));
    }
    std::set<std::string> named;
    for (const MeasuredLine& line : lines) {
        const std::vector<Change> changes = changes_between(first->description, line.description);
        if (const std::string cause = redefinitions(changes); !cause.empty()) {
            refuse("{}: {} in {}. These lines hold different quantities: report them apart", line.place, cause,
                   first->place);
        }
        for (const Change& change : changes) {
            if (!named.insert(change.key).second) continue;
            warnings.push_back(fmt::format("{}: {} in {}: the measurements differ within their accuracy or noise",
                                           line.place, change.text, first->place));
        }
    }
}

/// All but the counts of unresolved slices, which only some lines have.
std::vector<std::string_view> regular_names(const MeasuredLine& line) {
    std::vector<std::string_view> names;
    for (const auto& cell : line.cells) {
        if (!cell.first.starts_with("unresolved_")) names.emplace_back(cell.first);
    }
    std::ranges::sort(names);
    return names;
}

Measurements chain_of(const std::vector<MeasuredLine>& lines) {
    Measurements chain;
    compare_descriptions(lines, chain.warnings);
    const std::vector<std::string_view> names = regular_names(lines.front());
    std::vector<Origin> origins;
    for (const MeasuredLine& line : lines) {
        if (regular_names(line) != names)
            refuse("{}: it has other observables, masses or time slices than the lines before", line.place);
        origins.push_back(line.origin);
        if (chain.description.empty()) chain.description = line.description;
    }
    const std::vector<ChainPlace> places = chain_order(origins, chain.warnings);
    std::vector<Column>& columns = chain.columns;
    columns.push_back({"trajectory", {}});
    for (std::size_t row = 0; row < places.size(); ++row) {
        columns.front().values.push_back(places[row].number);
        for (const auto& [name, value] : lines[places[row].line].cells) {
            auto column = std::ranges::find(columns, name, &Column::name);
            if (column == columns.end())
                column = columns.insert(column, {name, std::vector<double>(places.size(), NAN)});
            column->values[row] = value;
        }
    }
    return chain;
}

Measurements history_in(const std::filesystem::path& path) {
    Measurements history{.columns = read_history(path), .is_history = true, .warnings = {}, .description = {}};
    const std::vector<double>& numbers = std::ranges::find(history.columns, "trajectory", &Column::name)->values;
    if (numbers.empty()) refuse("{} holds no trajectories yet", path.string());
    if (const auto last = std::ranges::adjacent_find(numbers, std::greater_equal{}); last != numbers.end()) {
        history.warnings.push_back(fmt::format("trajectory {} follows {}: the rows repeat or are not one chain in its "
                                               "order, and the errors may be too small",
                                               last[1], *last));
    }
    const std::filesystem::path resolved = path.parent_path() / "resolved.toml";
    if (path.filename() != "history.csv" || !std::filesystem::exists(resolved)) return history;
    const std::optional<std::string> cause = refusal_of([&] {
        Settings settings = settings_from(parse_entries(read_lines(resolved), resolved.string()));
        // The pion's mass is the sea's, and holds for the whole run. Valence masses are bound only while in use.
        settings.measure.online.emplace_back("pion");
        history.description = describe_observables(settings, settings.measure.online);
    });
    if (cause) history.warnings.push_back(*cause);
    return history;
}

} // namespace

std::vector<double> Measurements::numbers_of(const std::string& key) const {
    std::vector<double> numbers;
    for (const std::string& item : split(description.contains(key) ? description.at(key) : "", "[, ]")) {
        if (const std::optional<double> number = parse_real(item)) numbers.push_back(*number);
    }
    return numbers;
}

Table Measurements::lists_named(const std::string& name) const {
    Table lists(columns.front().values.size());
    for (int k = 0;; ++k) {
        const auto column = std::ranges::find(columns, fmt::format("{}_{}", name, k), &Column::name);
        if (column == columns.end()) break;
        for (std::size_t row = 0; row < lists.size(); ++row) lists[row].push_back(column->values[row]);
    }
    std::erase_if(lists, [](const std::vector<double>& list) {
        return list.empty() || !std::ranges::all_of(list, [](double value) { return std::isfinite(value); });
    });
    return lists;
}

Measurements read_measurements(const std::vector<std::string>& paths) {
    std::vector<MeasuredLine> lines;
    for (const std::filesystem::path path : paths) {
        const bool is_run = std::filesystem::is_directory(path);
        const std::vector<std::string> texts = is_run ? std::vector<std::string>{} : read_lines(path);
        const auto first = std::ranges::find_if(texts, [](const std::string& text) { return !trimmed(text).empty(); });
        if (is_run || (first != texts.end() && !trimmed(*first).starts_with('{'))) {
            if (paths.size() == 1) return history_in(is_run ? path / "history.csv" : path);
            refuse("{} is not output of `gwhmc measure`; a run is reported on its own", path.string());
        }
        for (std::size_t k = 0; k < texts.size(); ++k) {
            if (!trimmed(texts[k]).empty())
                lines.push_back(measured_line(texts[k], fmt::format("{}, line {}", path.string(), k + 1)));
        }
    }
    if (lines.empty()) refuse("there are no measurements in {}", fmt::join(paths, ", "));
    return chain_of(lines);
}

} // namespace program
