#include "record.hpp"

#include "input/text.hpp"

#include <fmt/format.h>

#include <cmath>

namespace program {
namespace {

std::string json_of(double number) {
    return std::isfinite(number) ? fmt::to_string(number) : "null";
}

std::string json_of(const std::string& text) {
    return in_quotes(text);
}

std::string json_of(const Json& json) {
    return json.text;
}

template <class Item>
std::string json_of(const std::vector<Item>& list) {
    std::string items;
    for (const Item& item : list) items += (items.empty() ? "" : ", ") + json_of(item);
    return '[' + items + ']';
}

template <class Held>
void add_cells(std::vector<std::pair<std::string, double>>& cells, const std::string& name, const Held& held) {
    if constexpr (std::is_same_v<Held, double>) {
        cells.emplace_back(name, held);
    } else if constexpr (std::is_same_v<Held, std::vector<double>> || std::is_same_v<Held, Table>) {
        for (std::size_t k = 0; k < held.size(); ++k) add_cells(cells, fmt::format("{}_{}", name, k), held[k]);
    }
}

} // namespace

std::vector<std::pair<std::string, double>> cells_of(const Record& record) {
    std::vector<std::pair<std::string, double>> cells;
    for (const auto& [name, value] : record) {
        std::visit([&, column = replaced(name, ".", "_")](const auto& held) { add_cells(cells, column, held); }, value);
    }
    return cells;
}

std::string to_json(const Record& record) {
    std::string members;
    for (auto entry = record.begin(); entry != record.end();) {
        const std::string group = entry->first.substr(0, entry->first.find('.'));
        Record within;
        for (; entry != record.end() && entry->first.starts_with(group + '.'); ++entry) {
            within.emplace_back(entry->first.substr(group.size() + 1), entry->second);
        }
        members += (members.empty() ? "" : ", ") + in_quotes(group) + ": " +
                   (within.empty() ? std::visit([](const auto& held) { return json_of(held); }, entry++->second)
                                   : to_json(within));
    }
    return '{' + members + '}';
}

Json json_list(const std::vector<std::string>& texts) {
    return {json_of(texts)};
}

} // namespace program
