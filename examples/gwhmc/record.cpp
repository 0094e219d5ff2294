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

} // namespace

std::string to_json(const Record& record) {
    std::string members;
    for (const auto& [name, value] : record) {
        members += (members.empty() ? "" : ", ") + in_quotes(name) + ": " +
                   std::visit([](const auto& held) { return json_of(held); }, value);
    }
    return '{' + members + '}';
}

Json json_list(const std::vector<std::string>& texts) {
    return {json_of(texts)};
}

} // namespace program
