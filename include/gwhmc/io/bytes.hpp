// Numbers as bytes in a stated order, whatever the machine's own, and numbers as header text.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstring>
#include <locale>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>

namespace gwhmc::detail {

template <class Number>
Number load_number(const char* bytes, std::endian order) {
    std::array<char, sizeof(Number)> raw{};
    std::memcpy(raw.data(), bytes, raw.size());
    if (order != std::endian::native) {
        std::ranges::reverse(raw);
    }
    return std::bit_cast<Number>(raw);
}

template <class Number>
void store_number(char* bytes, Number value, std::endian order) {
    auto raw = std::bit_cast<std::array<char, sizeof(Number)>>(value);
    if (order != std::endian::native) {
        std::ranges::reverse(raw);
    }
    std::memcpy(bytes, raw.data(), raw.size());
}

template <class Number>
void append_number(std::string& bytes, Number value, std::endian order) {
    bytes.resize(bytes.size() + sizeof(Number));
    store_number(bytes.data() + bytes.size() - sizeof(Number), value, order);
}

/// `text` without the blanks, line ends and NULs round it.
inline std::string_view trimmed(std::string_view text) {
    constexpr std::string_view blanks{" \t\r\n\0", 5};
    const auto first = text.find_first_not_of(blanks);
    if (first == std::string_view::npos) {
        return {};
    }
    return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

/// The integer that all of `text` spells, if it fits.
template <class Integer>
std::optional<Integer> parse_integer(std::string_view text, int base = 10) {
    if (base == 16 && (text.starts_with("0x") || text.starts_with("0X"))) {
        text.remove_prefix(2);
    }
    Integer value{};
    const char* const first = std::to_address(text.begin());
    const char* const last = std::to_address(text.end());
    const auto [stop, error] = std::from_chars(first, last, value, base);
    return error == std::errc{} && stop == last ? std::optional{value} : std::nullopt;
}

/// The real number that all of `text` spells, in any locale.
inline std::optional<double> parse_real(std::string_view text) {
    std::istringstream stream{std::string{text}};
    stream.imbue(std::locale::classic());
    double value = 0;
    return stream >> value && stream.eof() ? std::optional{value} : std::nullopt;
}

/// The start of a file's own text, made safe to show in a message.
inline std::string printable(std::string_view text) {
    std::string shown{text.substr(0, 60)};
    std::ranges::replace_if(shown, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
    return shown;
}

/// The length of the UTF-8 character that `text` starts with; 0 if it starts with none.
inline std::size_t utf8_length(std::string_view text) {
    const auto byte = [&](std::size_t k) { return static_cast<unsigned char>(text[k]); };
    const auto length = static_cast<std::size_t>(std::countl_one(byte(0)));
    if (length == 0) {
        return 1;
    }
    if (length == 1 || length > 4 || length > text.size()) {
        return 0;
    }
    unsigned code = byte(0) & (0xffU >> length);
    for (std::size_t k = 1; k < length; ++k) {
        if (std::countl_one(byte(k)) != 1) {
            return 0;
        }
        code = (code << 6U) | (byte(k) & 0x3fU);
    }
    constexpr std::array least_of_length{0x80U, 0x800U, 0x10000U};
    const bool is_surrogate = code >= 0xd800 && code < 0xe000;
    return code >= least_of_length[length - 2] && code <= 0x10ffff && !is_surrogate ? length : 0;
}

/// A user's text as one line of valid UTF-8, which readers in Python insist on, of at most `most_bytes`. Control
/// characters become blanks, and stray bytes question marks.
inline std::string header_line(std::string_view text, std::size_t most_bytes = 256) {
    std::string line;
    while (line.size() < text.size()) {
        const std::size_t length = utf8_length(text.substr(line.size()));
        const std::string_view letter = length > 0 ? text.substr(line.size(), length) : "?";
        if (line.size() + letter.size() > most_bytes) {
            break;
        }
        line += letter;
    }
    std::ranges::replace_if(line, [](unsigned char letter) { return letter < 0x20 || letter == 0x7f; }, ' ');
    return line;
}

} // namespace gwhmc::detail
