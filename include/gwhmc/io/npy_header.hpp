// The header of NumPy's .npy, versions 1 to 3: a magic string and a Python dictionary with 'descr', 'fortran_order'
// and 'shape'. The array follows it.
#pragma once

#include <gwhmc/io/file_layout.hpp>
#include <gwhmc/io/posix_file.hpp>

#include <fmt/ranges.h>

namespace gwhmc::detail {

inline constexpr std::string_view npy_magic{"\x93NUMPY"};

class NpyHeader {
public:
    /// The header that starts at byte `at`.
    explicit NpyHeader(const InputFile& file, std::uint64_t at = 0) {
        const std::string start = file.read(at, 12);
        const int version = static_cast<unsigned char>(start[6]);
        require(version >= 1 && version <= 3, "unknown .npy version {}", version);
        const std::uint64_t length = version == 1 ? load_number<std::uint16_t>(&start[8], std::endian::little)
                                                  : load_number<std::uint32_t>(&start[8], std::endian::little);
        require(length <= most_header_bytes, "the .npy header is damaged: it claims {} bytes", length);
        end_ = at + (version == 1 ? 10 : 12) + length;
        dictionary_ = file.read(end_ - length, length);
    }

    /// Where the array starts.
    [[nodiscard]] std::uint64_t end() const { return end_; }

    [[nodiscard]] std::string_view type() const {
        const auto text = value("descr");
        const bool is_quoted = text.starts_with('\'') || text.starts_with('"');
        return is_quoted ? text.substr(1, text.find(text.front(), 1) - 1) : text;
    }

    [[nodiscard]] std::string_view shape_text() const {
        const auto text = value("shape");
        const auto close = text.find(')');
        require(text.starts_with('(') && close != std::string_view::npos, "the .npy header's shape is damaged");
        return text.substr(0, close + 1);
    }

    /// An entry that is no int becomes 0.
    [[nodiscard]] std::vector<int> shape() const {
        const auto text = shape_text();
        std::vector<int> shape;
        for (auto rest = trimmed(text.substr(1, text.size() - 2)); !rest.empty();) {
            const auto word = rest.substr(0, rest.find(','));
            // Python 2 wrote 4L.
            shape.push_back(parse_integer<int>(trimmed(word.substr(0, word.find('L')))).value_or(0));
            rest = trimmed(rest.substr(std::min(word.size() + 1, rest.size())));
        }
        return shape;
    }

    /// Sets where and how a complex array's numbers are stored: all but what its shape means.
    void describe_numbers(FileLayout& layout) const {
        const auto name = type();
        require(name == "<c16" || name == ">c16" || name == "<c8" || name == ">c8",
                "the array's type is '{}'; it must be complex128 or complex64", printable(name));
        const auto fortran_order = value("fortran_order");
        require(fortran_order.starts_with("True") || fortran_order.starts_with("False"),
                "the .npy header's fortran_order is damaged");
        layout.format = "npy";
        layout.offset = end_;
        layout.byte_order = name.starts_with('<') ? std::endian::little : std::endian::big;
        layout.real_bytes = name.ends_with('8') ? 4 : 8;
        layout.order = fortran_order.starts_with("True") ? PayloadOrder::reversed : PayloadOrder::natural;
    }

private:
    /// The dictionary's text from the start of `key`'s value.
    [[nodiscard]] std::string_view value(std::string_view key) const {
        const auto colon = dictionary_.find(':', dictionary_.find(key));
        require(colon != std::string::npos, "the .npy header has no '{}'", key);
        return trimmed(std::string_view{dictionary_}.substr(colon + 1));
    }

    std::string dictionary_;
    std::uint64_t end_ = 0;
};

/// Version 1, for an array in C order with no axis or several, padded as NumPy pads.
inline std::string npy_header_bytes(std::string_view type, const std::vector<int>& shape) {
    std::string dictionary =
        fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': ({}), }}", type, fmt::join(shape, ", "));
    dictionary.append(63 - ((10 + dictionary.size()) % 64), ' ').push_back('\n');
    std::string head{npy_magic};
    head += {'\1', '\0'};
    append_number(head, static_cast<std::uint16_t>(dictionary.size()), std::endian::little);
    return head + dictionary;
}

} // namespace gwhmc::detail
