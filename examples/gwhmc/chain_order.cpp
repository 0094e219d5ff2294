#include "chain_order.hpp"

#include "input/text.hpp"
#include "message.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>
#include <utility>

namespace program {
namespace {

/// A path with each run of digits taken out. These sort as people do: job2 before job10.
struct NumberedName {
    std::string pattern;
    std::vector<double> numbers;

    auto operator<=>(const NumberedName&) const = default;
};

struct Position {
    NumberedName chain;
    std::optional<double> number;

    auto operator<=>(const Position&) const = default;
};

NumberedName numbered_name(const std::string& path) {
    constexpr const char* digits = "0123456789";
    NumberedName name;
    for (std::size_t at = 0; at < path.size();) {
        const std::size_t first = std::min(path.find_first_of(digits, at), path.size());
        name.pattern += path.substr(at, first - at) + '#';
        at = std::min(path.find_first_not_of(digits, first), path.size());
        if (at > first) name.numbers.push_back(parse_real(path.substr(first, at - first)).value_or(0));
    }
    return name;
}

std::filesystem::path plain_path(const Origin& origin) {
    std::filesystem::path path = std::filesystem::path(origin.file).lexically_normal();
    // An ending names the format, which may change along a chain. That of lat.200 is the number.
    if (numbered_name(path.extension().string()).numbers.empty()) path.replace_extension();
    return path;
}

/// The plaquette stands in for a missing hash. Its last digits depend on the machine.
std::string rounded_plaquette(const Origin& origin) {
    return origin.plaquette ? fmt::format("{:.10e}", *origin.plaquette) : "";
}

bool have_same_links(const Origin& first, const Origin& second) {
    if (!first.links_hash.empty() && !second.links_hash.empty()) return first.links_hash == second.links_hash;
    return first.plaquette && rounded_plaquette(first) == rounded_plaquette(second);
}

/// Nothing if a header has no number, or if the numbers do not tell the files apart: many codes write a constant.
std::optional<std::vector<Position>> positions_by_header(const std::vector<Origin>& origins) {
    std::vector<Position> positions;
    std::map<Position, const Origin*> first_at;
    std::set<double> numbers;
    for (const Origin& origin : origins) {
        if (!origin.trajectory) return std::nullopt;
        positions.push_back({numbered_name(plain_path(origin).parent_path().string()), origin.trajectory});
        if (!have_same_links(*first_at.emplace(positions.back(), &origin).first->second, origin)) return std::nullopt;
        numbers.insert(*origin.trajectory);
    }
    return numbers.size() > 1 ? std::optional(positions) : std::nullopt;
}

std::vector<Position> positions_by_name(const std::vector<Origin>& origins) {
    std::vector<Position> positions;
    std::map<std::string, std::vector<double>> first_numbers;
    std::map<std::string, std::size_t> last_varying;
    for (const Origin& origin : origins) {
        const NumberedName name = numbered_name(plain_path(origin).string());
        const std::vector<double>& first = first_numbers.emplace(name.pattern, name.numbers).first->second;
        for (std::size_t k = 0; k < std::min(first.size(), name.numbers.size()); ++k) {
            if (name.numbers[k] != first[k]) last_varying[name.pattern] = std::max(last_varying[name.pattern], k);
        }
        positions.push_back({name, std::nullopt});
    }
    for (auto& [chain, number] : positions) {
        if (chain.numbers.empty()) continue;
        const std::size_t last = chain.numbers.size() - 1;
        const std::size_t k = last_varying.contains(chain.pattern) ? std::min(last_varying[chain.pattern], last) : last;
        number = std::exchange(chain.numbers[k], 0);
    }
    return positions;
}

/// The first line of each configuration.
std::vector<std::size_t> distinct_lines(const std::vector<Origin>& origins, const std::vector<Position>& positions,
                                        std::vector<std::string>& warnings) {
    std::vector<std::size_t> lines;
    std::vector<std::string> repeated;
    std::map<std::pair<std::optional<double>, std::string>, std::vector<std::size_t>> similar;
    for (std::size_t line = 0; line < origins.size(); ++line) {
        std::vector<std::size_t>& others = similar[{positions[line].number, rounded_plaquette(origins[line])}];
        if (std::ranges::any_of(others, [&](std::size_t k) { return have_same_links(origins[k], origins[line]); })) {
            repeated.push_back(origins[line].file);
        } else {
            others.push_back(line);
            lines.push_back(line);
        }
    }
    if (!repeated.empty()) {
        warnings.push_back(fmt::format("{} of the lines are duplicates, the first of {}: each configuration is counted "
                                       "once, with its first line",
                                       repeated.size(), repeated.front()));
    }
    return lines;
}

} // namespace

std::vector<ChainPlace> chain_order(const std::vector<Origin>& origins, std::vector<std::string>& warnings) {
    const std::vector<Position> positions = positions_by_header(origins).value_or(positions_by_name(origins));
    const std::vector<std::size_t> lines = distinct_lines(origins, positions, warnings);
    std::map<Position, std::size_t> sorted;
    std::map<NumberedName, std::string> chains;
    for (const std::size_t line : lines) {
        if (positions[line].number) sorted.emplace(positions[line], line);
        chains.emplace(positions[line].chain, origins[line].file);
    }

    std::vector<ChainPlace> places;
    // Digits in arbitrary names make nearly as many chains as there are files.
    if (sorted.size() < lines.size() || 2 * chains.size() > lines.size()) {
        if (lines.size() > 1) {
            warnings.emplace_back("neither the files' names nor their headers tell the order of the chain, so that of "
                                  "the lines is taken; if it is another, the errors are too small");
        }
        for (const std::size_t line : lines) places.push_back({line, static_cast<double>(places.size() + 1)});
        return places;
    }
    if (chains.size() > 1) {
        warnings.push_back(
            fmt::format("by their paths the files form {} chains, such as those of {} and {}: each is put "
                        "in order, and they are averaged as one ensemble",
                        chains.size(), chains.begin()->second, chains.rbegin()->second));
    }
    for (const auto& [position, line] : sorted) places.push_back({line, position.number.value_or(0)});
    return places;
}

} // namespace program
