// NumPy's .npy, versions 1 to 3: a magic string, a Python dictionary with 'descr', 'fortran_order' and 'shape', then
// the array. Links are complex with shape (T, Z, Y, X, 4, N, N) or (T, X, 2, N, N); N = 1 is U(1) and any other is
// SU(N).
#pragma once

#include <gwhmc/io/file_layout.hpp>
#include <gwhmc/io/posix_file.hpp>

#include <utility>

namespace gwhmc::detail {

inline constexpr std::string_view npy_magic{"\x93NUMPY"};

/// The dictionary's text from the start of `key`'s value.
inline std::string_view npy_value(std::string_view dictionary, std::string_view key) {
    const auto colon = dictionary.find(':', dictionary.find(key));
    if (colon == std::string_view::npos) {
        throw InputError{fmt::format("the .npy header has no '{}'", key)};
    }
    return trimmed(dictionary.substr(colon + 1));
}

inline void set_npy_shape(FileLayout& layout, std::string_view value) {
    const auto close = value.find(')');
    if (!value.starts_with('(') || close == std::string_view::npos) {
        throw InputError{"the .npy header's shape is damaged"};
    }
    std::vector<int> shape;
    for (auto rest = trimmed(value.substr(1, close - 1)); !rest.empty();) {
        const auto word = rest.substr(0, rest.find(','));
        shape.push_back(parse_integer<int>(trimmed(word.substr(0, word.find('L')))).value_or(0)); // Python 2 wrote 4L
        rest = trimmed(rest.substr(std::min(word.size() + 1, rest.size())));
    }
    const std::size_t size = shape.size();
    if (size < 5 || size > most_file_dimensions + 3 || std::cmp_not_equal(shape[size - 3], size - 3) ||
        shape[size - 2] != shape[size - 1]) {
        throw InputError{fmt::format("the array's shape is {}; links have (T, Z, Y, X, 4, N, N) or (T, X, 2, N, N)",
                                     printable(value.substr(0, close + 1)))};
    }
    layout.extents.assign(shape.rbegin() + 3, shape.rend());
    layout.set_unitary_group(shape.back());
}

inline void set_npy_type(FileLayout& layout, std::string_view value) {
    const bool is_text = value.starts_with('\'') || value.starts_with('"');
    const auto type = is_text ? value.substr(1, value.find(value.front(), 1) - 1) : value;
    if (type != "<c16" && type != ">c16" && type != "<c8" && type != ">c8") {
        throw InputError{fmt::format("the array's type is '{}'; links are complex128 or complex64", printable(type))};
    }
    layout.byte_order = type.starts_with('<') ? std::endian::little : std::endian::big;
    layout.real_bytes = type.ends_with('8') ? 4 : 8;
}

inline FileLayout npy_layout(const InputFile& file) {
    const std::string start = file.read(0, 12);
    const int version = static_cast<unsigned char>(start[6]);
    if (version < 1 || version > 3) {
        throw InputError{fmt::format("unknown .npy version {}", version)};
    }
    const std::uint64_t length = version == 1 ? load_number<std::uint16_t>(&start[8], std::endian::little)
                                              : load_number<std::uint32_t>(&start[8], std::endian::little);
    if (length > most_header_bytes) {
        throw InputError{fmt::format("the .npy header is damaged: it claims {} bytes", length)};
    }
    FileLayout layout;
    layout.format = "npy";
    layout.offset = (version == 1 ? 10 : 12) + length;
    const std::string dictionary = file.read(layout.offset - length, length);
    set_npy_type(layout, npy_value(dictionary, "descr"));
    set_npy_shape(layout, npy_value(dictionary, "shape"));
    const auto fortran_order = npy_value(dictionary, "fortran_order");
    if (fortran_order.starts_with("True")) {
        layout.order = PayloadOrder::reversed;
    } else if (!fortran_order.starts_with("False")) {
        throw InputError{"the .npy header's fortran_order is damaged"};
    }
    layout.require_payload(file.size() - layout.offset);
    return layout;
}

/// Version 1, for little-endian complex128 in natural order, padded as NumPy pads.
inline Envelope npy_envelope(const FileLayout& layout) {
    std::string dictionary = "{'descr': '<c16', 'fortran_order': False, 'shape': (";
    for (std::size_t mu = layout.extents.size(); mu-- > 0;) {
        dictionary += fmt::format("{}, ", layout.extents[mu]);
    }
    dictionary += fmt::format("{0}, {1}, {1}), }}", layout.extents.size(), layout.colours);
    dictionary.append(63 - ((10 + dictionary.size()) % 64), ' ').push_back('\n');
    std::string head{npy_magic};
    head += {'\1', '\0'};
    append_number(head, static_cast<std::uint16_t>(dictionary.size()), std::endian::little);
    return {.head = head + dictionary, .tail = {}};
}

} // namespace gwhmc::detail
