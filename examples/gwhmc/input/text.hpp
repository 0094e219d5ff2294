// Text as people type and save it: encodings, numbers, quoting and near misses.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace program {

/// The lines of a text file in UTF-8, without their ends. The file may be UTF-8 or UTF-16, with or without a
/// byte-order mark, and end its lines with LF, CRLF or CR. Throws InputError.
std::vector<std::string> read_lines(const std::filesystem::path& path);

/// Where the first byte that is not valid UTF-8 is, or npos.
std::size_t find_invalid_utf8(std::string_view text);

/// A string literal that is valid in both JSON and TOML. Bytes that are not UTF-8 become U+FFFD.
std::string in_quotes(std::string_view text);

std::string lower_case(std::string_view text);
std::string trimmed(std::string_view text);
std::string replaced(std::string text, std::string_view from, std::string_view to);

/// Cuts at every character of `separators`, and keeps empty parts.
std::vector<std::string> split(std::string_view text, std::string_view separators);

/// The value, if the whole text is a number; "nan" and "inf" count.
std::optional<double> parse_real(const std::string& text);

/// The number of characters to insert, delete, change or swap to turn one text into the other.
int edit_distance(std::string_view first, std::string_view second);

} // namespace program
