#include "input/text.hpp"

#include "message.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iterator>

namespace program {
namespace {

void append_utf8(std::string& text, char32_t code) {
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    const int tail = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>((0xff80U >> tail & 0xffU) | code >> (6 * tail));
    for (int k = tail - 1; k >= 0; --k) text += static_cast<char>(0x80U | (code >> (6 * k) & 0x3fU));
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
    const auto unit = [&](std::size_t at) -> char32_t {
        return static_cast<unsigned char>(bytes[at + (big_endian ? 0 : 1)]) * 256U +
               static_cast<unsigned char>(bytes[at + (big_endian ? 1 : 0)]);
    };
    std::string text;
    for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
        char32_t code = unit(at);
        if (code >> 10 == 0x36 && at + 3 < bytes.size() && unit(at + 2) >> 10 == 0x37) {
            at += 2;
            code = 0x10000 + ((code & 0x3ffU) << 10 | (unit(at) & 0x3ffU));
        }
        append_utf8(text, code);
    }
    return text;
}

/// The length of the character that `text` starts with, or 0 if it is not valid UTF-8.
std::size_t utf8_length(std::string_view text) {
    const auto byte = [&](std::size_t at) { return at < text.size() ? static_cast<unsigned char>(text[at]) : 0; };
    const int lead = byte(0);
    if (lead < 0x80) return 1;
    if (lead < 0xc2 || lead > 0xf4) return 0;
    const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    for (std::size_t at = 1; at < length; ++at) {
        if (byte(at) >> 6 != 2) return 0;
    }
    const int start = lead * 256 + byte(1);
    const bool overlong = (start >= 0xe000 && start < 0xe0a0) || (start >= 0xf000 && start < 0xf090);
    const bool no_character = (start >= 0xeda0 && start < 0xee00) || start >= 0xf490;
    return overlong || no_character ? 0 : length;
}

} // namespace

std::vector<std::string> read_lines(const std::filesystem::path& path) {
    if (std::filesystem::is_directory(path)) refuse("{} is a directory, not a file", path.string());
    std::ifstream file(path, std::ios::binary);
    if (!file) refuse("cannot open {}: {}", path.string(), std::strerror(errno));
    std::string text(4096, '\0');
    file.read(text.data(), static_cast<std::streamsize>(text.size()));
    text.resize(static_cast<std::size_t>(file.gcount()));
    const auto refuse_binary = [&] { refuse("{} is not a text file in UTF-8 or UTF-16", path.string()); };
    const bool big_endian = text.starts_with("\xfe\xff") || (text.size() > 1 && text[0] == 0);
    const bool utf16 = big_endian || text.starts_with("\xff\xfe") || (text.size() > 1 && text[1] == 0);
    // A gauge file given by mistake is turned away before all of it is read.
    if (!utf16 && text.find('\0') != std::string::npos) refuse_binary();
    text.append(std::istreambuf_iterator<char>(file), {});

    if (utf16 && text.size() % 2 != 0) refuse_binary();
    if (utf16) text = from_utf16(text, big_endian);
    if (utf16 && text.find('\0') != std::string::npos) refuse_binary();
    while (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
    return split(replaced(std::move(text), "\r\n", "\n"), "\r\n");
}

std::size_t find_invalid_utf8(std::string_view text) {
    for (std::size_t at = 0; at < text.size();) {
        const std::size_t length = utf8_length(text.substr(at));
        if (length == 0) return at;
        at += length;
    }
    return std::string_view::npos;
}

std::string in_quotes(std::string_view text) {
    std::string literal = "\"";
    while (!text.empty()) {
        const std::size_t length = utf8_length(text);
        const auto first = static_cast<unsigned char>(text[0]);
        if (length == 0 || first < 0x20 || first == 0x7f) {
            literal += fmt::format("\\u{:04x}", length == 0 ? 0xfffd : first);
        } else {
            if (first == '"' || first == '\\') literal += '\\';
            literal += text.substr(0, length);
        }
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return literal + '"';
}

std::string lower_case(std::string_view text) {
    std::string lower(text);
    for (char& letter : lower) {
        if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
    }
    return lower;
}

std::string trimmed(std::string_view text) {
    const std::size_t first = text.find_first_not_of(" \t");
    if (first == std::string_view::npos) return "";
    return std::string(text.substr(first, text.find_last_not_of(" \t") - first + 1));
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
    std::string result;
    std::size_t done = 0;
    for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, done)) {
        result.append(text, done, at - done).append(to);
        done = at + from.size();
    }
    return done == 0 ? std::move(text) : std::move(result.append(text, done));
}

std::vector<std::string> split(std::string_view text, std::string_view separators) {
    std::vector<std::string> parts;
    for (std::size_t at = 0; (at = text.find_first_of(separators)) != std::string_view::npos;) {
        parts.emplace_back(text.substr(0, at));
        text.remove_prefix(at + 1);
    }
    parts.emplace_back(text);
    return parts;
}

std::optional<double> parse_real(const std::string& text) {
    // The program never sets a locale, so strtod expects a decimal point.
    char* end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    if (text.empty() || end != text.c_str() + text.size()) return std::nullopt;
    return value;
}

int edit_distance(std::string_view first, std::string_view second) {
    std::vector<std::vector<int>> cost(first.size() + 1, std::vector<int>(second.size() + 1));
    for (std::size_t i = 0; i <= first.size(); ++i) {
        for (std::size_t j = 0; j <= second.size(); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = static_cast<int>(i + j);
                continue;
            }
            const int change = cost[i - 1][j - 1] + (first[i - 1] == second[j - 1] ? 0 : 1);
            cost[i][j] = std::min({change, cost[i - 1][j] + 1, cost[i][j - 1] + 1});
            if (i > 1 && j > 1 && first[i - 1] == second[j - 2] && first[i - 2] == second[j - 1]) {
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost.back().back();
}

} // namespace program
