// NERSC: the lines "BEGIN_HEADER", "KEY = VALUE"..., "END_HEADER", then the links in natural order.
// Keys come in any order and letter case; of a repeated key the last value counts, and an empty value is no value.
#pragma once

#include <gwhmc/io/file_layout.hpp>
#include <gwhmc/io/posix_file.hpp>

#include <cmath>
#include <functional>
#include <map>

namespace gwhmc::detail {

class NerscHeader {
public:
    explicit NerscHeader(std::string_view text) {
        while (true) {
            const auto line_end = text.find('\n', size_);
            if (line_end == std::string_view::npos) {
                throw InputError{"the NERSC header is truncated or damaged: it has no END_HEADER line"};
            }
            std::string line{trimmed(text.substr(size_, line_end - size_))};
            size_ = line_end + 1;
            if (line == "END_HEADER") {
                return;
            }
            for (char& letter : line) {
                letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
            }
            const auto equals = line.find('=');
            if (equals != std::string::npos && equals + 1 < line.size()) {
                values_[std::string{trimmed(line.substr(0, equals))}] = trimmed(line.substr(equals + 1));
            }
        }
    }

    [[nodiscard]] std::size_t size() const { return size_; }

    /// The value in capitals, or `fallback`.
    [[nodiscard]] std::string text(std::string_view key, std::string_view fallback) const {
        const auto found = values_.find(key);
        return found == values_.end() ? std::string{fallback} : found->second;
    }

    /// Nothing for a missing key; an error for a value that `parse` refuses.
    template <class Parse>
    [[nodiscard]] auto number(std::string_view key, Parse parse) const {
        const std::string value = text(key, "");
        const auto parsed = parse(value);
        if (!parsed && !value.empty()) {
            throw InputError{fmt::format("the NERSC header's {} is not a valid number: \"{}\"", key, printable(value))};
        }
        return parsed;
    }

private:
    std::map<std::string, std::string, std::less<>> values_;
    std::size_t size_ = 0;
};

inline void set_nersc_datatype(FileLayout& layout, std::string_view datatype) {
    for (int colours = 2; colours <= most_file_colours; ++colours) {
        const bool short_of_a_row = colours <= 3 && datatype == fmt::format("4D_SU{}_GAUGE", colours);
        if (short_of_a_row || datatype == fmt::format("4D_SU{0}_GAUGE_{0}X{0}", colours)) {
            layout.set_unitary_group(colours);
            layout.rows -= short_of_a_row ? 1 : 0;
            return;
        }
    }
    throw InputError{fmt::format("unknown NERSC DATATYPE \"{}\"", printable(datatype))};
}

/// Codes disagree on the order that a bare IEEE32 or IEEE64 means. In the right one, rows have length 1.
inline std::endian likelier_byte_order(const InputFile& file, FileLayout layout) {
    const std::string site = file.read(layout.offset, layout.site_bytes());
    const auto defect = [&](std::endian order) {
        layout.byte_order = order;
        double squares = 0;
        for (std::size_t at = 0; at < site.size(); at += layout.real_bytes) {
            squares += std::pow(layout.load_real(&site[at]), 2);
        }
        return std::isnan(squares) ? std::numeric_limits<double>::max() : std::abs(squares - (4.0 * layout.rows));
    };
    return defect(std::endian::little) < defect(std::endian::big) ? std::endian::little : std::endian::big;
}

inline FileLayout nersc_layout(const InputFile& file) {
    const NerscHeader header{file.start(most_header_bytes)};
    FileLayout layout;
    layout.format = "nersc";
    layout.offset = header.size();
    for (int mu = 1; mu <= 4; ++mu) {
        const std::string key = fmt::format("DIMENSION_{}", mu);
        const auto extent = header.number(key, [](std::string_view text) { return parse_integer<int>(text); });
        if (!extent) {
            throw InputError{fmt::format("the NERSC header has no {}", key)};
        }
        layout.extents.push_back(*extent);
    }
    set_nersc_datatype(layout, header.text("DATATYPE", "4D_SU3_GAUGE"));

    const std::string floating_point = header.text("FLOATING_POINT", "IEEE32BIG");
    const bool single = floating_point.starts_with("IEEE32");
    const std::string order = single || floating_point.starts_with("IEEE64") ? floating_point.substr(6) : "?";
    if (!order.empty() && order != "BIG" && order != "LITTLE") {
        throw InputError{fmt::format("unknown NERSC FLOATING_POINT \"{}\"", printable(floating_point))};
    }
    layout.real_bytes = single ? 4 : 8;
    layout.require_payload(file.size() - layout.offset);
    if (order.empty()) {
        layout.byte_order = likelier_byte_order(file, layout);
    } else if (order == "LITTLE") {
        layout.byte_order = std::endian::little;
    }

    const auto hexadecimal = [](std::string_view text) { return parse_integer<std::uint32_t>(text, 16); };
    if (const auto sum = header.number("CHECKSUM", hexadecimal)) {
        layout.checksum = {.kind = ChecksumKind::nersc, .sum = *sum};
    }
    layout.plaquette = header.number("PLAQUETTE", parse_real);
    layout.link_trace = header.number("LINK_TRACE", parse_real);
    // The links do not depend on this key, so a value that is no number is no error.
    layout.trajectory = parse_integer<std::uint64_t>(header.text("SEQUENCE_NUMBER", "0")).value_or(0);
    return layout;
}

/// QDP++ and GLU read a line into 128 bytes, which also hold "ENSEMBLE_LABEL = ", the line's end and a NUL.
inline constexpr std::size_t most_nersc_label_bytes = 109;

inline std::string nersc_label(std::string_view label) {
    std::string line = header_line(label, most_nersc_label_bytes);
    std::ranges::replace(line, '=', ':'); // PyQUDA allows a line one equals sign.
    // Other readers stop at any line that holds this word.
    for (auto at = line.find("END_HEADER"); at != std::string::npos; at = line.find("END_HEADER", at)) {
        line[at + 3] = '-';
    }
    return trimmed(line).empty() ? "gwhmc" : line;
}

/// For full 64-bit big-endian matrices, with the keys and spacing that other codes' readers insist on.
inline Envelope nersc_envelope(const FileLayout& layout, std::string_view label, std::uint64_t trajectory) {
    std::string head = fmt::format("BEGIN_HEADER\nHDR_VERSION = 1.0\nDATATYPE = 4D_SU{0}_GAUGE_{0}x{0}\n"
                                   "STORAGE_FORMAT = 1.0\n",
                                   layout.colours);
    for (std::size_t mu = 0; mu < 4; ++mu) {
        head += fmt::format("DIMENSION_{0} = {1}\nBOUNDARY_{0} = PERIODIC\n", mu + 1, layout.extents[mu]);
    }
    // GLU takes a sequence number of 0 for a missing one, and refuses the file.
    const std::uint64_t sequence_number = std::max<std::uint64_t>(trajectory, 1);
    // PyQUDA compares a link trace near 0 to a relative 1e-9, and gpt takes its tolerance from the number of decimals.
    head += fmt::format("CHECKSUM = {:08x}\nLINK_TRACE = {:.16f}\nPLAQUETTE = {:.16f}\nENSEMBLE_ID = gwhmc\n"
                        "ENSEMBLE_LABEL = {}\nSEQUENCE_NUMBER = {}\nCREATOR = gwhmc\nFLOATING_POINT = IEEE64BIG\n"
                        "END_HEADER\n",
                        layout.checksum.sum, layout.link_trace.value_or(0), layout.plaquette.value_or(0),
                        nersc_label(label), sequence_number);
    return {.head = head, .tail = {}};
}

} // namespace gwhmc::detail
