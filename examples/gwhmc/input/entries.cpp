#include "input/entries.hpp"

#include "input/text.hpp"
#include "message.hpp"

#include <toml++/toml.h>

#include <array>
#include <optional>

namespace program {
namespace {

std::string text_of(const toml::node& node, const std::string& key, const std::string& origin) {
    if (const auto* text = node.as_string()) return text->get();
    if (const auto* whole = node.as_integer()) return std::to_string(whole->get());
    if (const auto* real = node.as_floating_point()) return fmt::to_string(real->get());
    if (const auto* flag = node.as_boolean()) return flag->get() ? "true" : "false";
    refuse("{}: {} must be a number, a text in quotes, or a list of these", origin, key);
}

Entry entry_of(const toml::node& node, const std::string& key, const std::string& origin) {
    Entry entry{.items = {}, .is_array = node.is_array(), .origin = origin};
    if (const auto* array = node.as_array()) {
        for (const toml::node& item : *array) {
            std::vector<std::string> inner;
            if (const auto* list = item.as_array()) {
                for (const toml::node& number : *list) inner.push_back(text_of(number, key, origin));
            }
            entry.items.push_back(item.is_array() ? fmt::format("[{}]", fmt::join(inner, ", "))
                                                  : text_of(item, key, origin));
        }
    } else {
        entry.items.push_back(text_of(node, key, origin));
    }
    return entry;
}

void collect_entries(const toml::table& table, const std::string& prefix, const std::string& source, Entries& entries) {
    for (const auto& [name, node] : table) {
        const std::string key = prefix + lower_case(name.str());
        const std::string origin = fmt::format("{}, line {}", source, node.source().begin.line);
        if (const auto* inner = node.as_table()) {
            collect_entries(*inner, key + '.', source, entries);
        } else if (!entries.emplace(key, entry_of(node, key, origin)).second) {
            refuse("{}: {} is given twice", origin, key);
        }
    }
}

/// Where the comment of a line starts, or npos.
std::size_t find_comment(const std::string& line) {
    char quote = 0;
    for (std::size_t at = 0; at < line.size(); ++at) {
        if (quote == 0 && line[at] == '#') return at;
        if (quote == '"' && line[at] == '\\') {
            ++at;
        } else if (line[at] == quote) {
            quote = 0;
        } else if (quote == 0 && (line[at] == '"' || line[at] == '\'')) {
            quote = line[at];
        }
    }
    return std::string::npos;
}

/// The line with a word processor's spaces, quotes and minus signs made plain.
std::string without_typography(std::string line) {
    static constexpr std::array<std::array<std::string_view, 2>, 11> plain{{{"\u00a0", " "},
                                                                            {"\u202f", " "},
                                                                            {"\u200b", ""},
                                                                            {"\ufeff", ""},
                                                                            {"\x1a", ""},
                                                                            {"\u201c", "\""},
                                                                            {"\u201d", "\""},
                                                                            {"\u201e", "\""},
                                                                            {"\u2018", "'"},
                                                                            {"\u2019", "'"},
                                                                            {"\u2212", "-"}}};
    for (const auto& [from, to] : plain) line = replaced(std::move(line), from, to);
    return line;
}

/// Another spelling of a line that is not TOML, if there is one with a single possible meaning.
std::optional<std::string> respelled(const std::string& line) {
    if (std::string plain = without_typography(line); plain != line) return plain;
    const std::size_t equals = line.find('=');
    if (equals == std::string::npos) return std::nullopt;
    const std::string value = trimmed(line.substr(0, find_comment(line)).erase(0, equals + 1));
    if (value.empty() || value.find_first_of("\"'={") != std::string::npos) return std::nullopt;
    return line.substr(0, equals + 1) + in_quotes(value);
}

} // namespace

Entries parse_entries(std::vector<std::string> lines, const std::string& source_name) {
    for (std::size_t number = 0; number < lines.size(); ++number) {
        std::string& line = lines[number];
        if (find_invalid_utf8(line) == std::string::npos) continue;
        line = line.substr(0, find_comment(line));
        if (find_invalid_utf8(line) != std::string::npos) {
            refuse("{}, line {}: the text is not UTF-8 or UTF-16; save the file as UTF-8", source_name, number + 1);
        }
    }
    const std::vector<std::string> as_typed = lines;
    while (true) {
        try {
            Entries entries;
            collect_entries(toml::parse(fmt::format("{}\n", fmt::join(lines, "\n"))), "", source_name, entries);
            return entries;
        } catch (const toml::parse_error& error) {
            const std::size_t number = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
            if (auto line = respelled(lines[number - 1])) {
                lines[number - 1] = *line;
                continue;
            }
            const std::string& line = as_typed[number - 1];
            refuse("{}, line {}: {}{}\n    {}", source_name, number, error.description(),
                   line.find('\\') == std::string::npos ? "" : " (put a path with backslashes in single quotes)",
                   line.substr(0, 200));
        }
    }
}

void set_entry(Entries& entries, const std::string& assignment) {
    const std::size_t equals = assignment.find('=');
    if (equals == std::string::npos) refuse("--set {}: expected table.key=value", assignment);
    const std::string key = lower_case(trimmed(assignment.substr(0, equals)));
    const std::string value = trimmed(assignment.substr(equals + 1));
    // Only quoted texts and arrays need TOML. The rest stays as typed, so a directory named 1.50 keeps its name.
    Entry entry{.items = {value}, .is_array = false, .origin = "--set"};
    if (value.find_first_of("\"'[") == 0) {
        try {
            const toml::table table = toml::parse("value = " + value);
            if (table.size() == 1) entry = entry_of(*table.get("value"), key, entry.origin);
        } catch (const toml::parse_error&) {
            entry.items = {value};
        }
    }
    entries[key] = entry;
}

} // namespace program
