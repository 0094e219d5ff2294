// The note that says what stored modes or propagators belong to. It is text, with a line "name value" for each fact.
//
// Its last line is "checksum FIELDS TEXT": a checkpoint's checksum of the fields, and the CRC-32 of all of the note
// before TEXT. Files of the earlier release lack that line.
#pragma once

#include <gwhmc/error.hpp>
#include <gwhmc/io/checksum.hpp>

#include <algorithm>
#include <vector>

namespace gwhmc::detail {

inline std::vector<std::string> note_lines(std::string_view note) {
    std::vector<std::string> lines;
    while (!note.empty()) {
        lines.emplace_back(note.substr(0, note.find('\n')));
        note.remove_prefix(std::min(lines.back().size() + 1, note.size()));
    }
    return lines;
}

/// The note with its checksum.
inline std::string sealed_note(const std::string& note, const Checksum& of_fields) {
    const std::string text = fmt::format("{}checksum {:016x} ", note, of_fields.sum);
    return fmt::format("{}{:08x}\n", text, crc32_of(text));
}

inline void require_note_present(const std::string& note) {
    require(!note.empty(), "its note is missing, so nothing says what the fields belong to; numpy.save drops the note");
}

/// Takes the checksum off the note, and returns whether there was one. Throws InputError if it is wrong.
inline bool unseal_note(std::string& note, const Checksum& of_fields) {
    require_note_present(note);
    const std::size_t last_line = note.rfind("\nchecksum ");
    if (last_line == std::string::npos) return false;
    std::string text = note.substr(0, last_line + 1);
    require(sealed_note(text, of_fields) == note, "it is damaged: its checksum is wrong");
    note = std::move(text);
    return true;
}

/// Throws InputError at the first fact in which the `stored` lines differ from those `wanted`. Either may leave out a
/// line that is `implied`: so a file that is older than a setting has that setting's default.
inline void require_same_facts(const std::vector<std::string>& stored, const std::vector<std::string>& wanted,
                               const std::vector<std::string>& implied) {
    for (const auto* lines : {&wanted, &stored}) {
        for (const std::string& line : *lines) {
            const std::string name = line.substr(0, line.find(' ')) + ' ';
            const auto is_named = [&](const std::string& other) { return other.starts_with(name); };
            const auto fact_in = [&](const std::vector<std::string>& note) {
                const auto& source = std::ranges::any_of(note, is_named) ? note : implied;
                const auto found = std::ranges::find_if(source, is_named);
                return found == source.end() ? name + "unknown" : *found;
            };
            require(fact_in(stored) == fact_in(wanted), R"(it belongs to other {}: it has "{}", where "{}" is needed)",
                    name == "links " ? "links" : "settings", printable(fact_in(stored)), printable(fact_in(wanted)));
        }
    }
}

} // namespace gwhmc::detail
