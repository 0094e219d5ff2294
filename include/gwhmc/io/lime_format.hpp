// LIME, the container of ILDG and SciDAC: records of a 144-byte big-endian header (magic, version, flags, length, type)
// and a payload padded to 8 bytes. Real files order the records freely, leave some out and hold ill-formed XML, so the
// reader looks for single elements and ignores the rest.
#pragma once

#include <gwhmc/io/file_layout.hpp>
#include <gwhmc/io/posix_file.hpp>

namespace gwhmc::detail {

inline constexpr std::uint32_t lime_magic = 0x456789abU;
inline constexpr std::uint64_t lime_header_bytes = 144;

/// The text of the first element called `name`; empty if there is none.
inline std::string_view xml_element(std::string_view xml, std::string_view name) {
    const auto start = std::min(xml.find(fmt::format("<{}>", name)), xml.find(fmt::format("<{} ", name)));
    const auto tag_end = xml.find('>', start);
    if (tag_end == std::string_view::npos) {
        return {};
    }
    xml.remove_prefix(tag_end + 1);
    return trimmed(xml.substr(0, xml.find('<')));
}

template <class Integer>
Integer xml_integer(std::string_view text, std::string_view name, int base = 10) {
    const auto value = parse_integer<Integer>(text, base);
    if (!value) {
        throw InputError{fmt::format("the LIME header's <{}> is missing or not valid: \"{}\"", name, printable(text))};
    }
    return *value;
}

/// The records that describe a file's first field.
struct LimeRecords {
    std::string ildg_format;
    std::string scidac_file;
    std::string scidac_record;
    std::string user_record;
    std::string checksum;
    std::string data_type;
    std::uint64_t data_offset = 0;
    std::uint64_t data_bytes = 0;
    bool has_more_fields = false;

    explicit LimeRecords(const InputFile& file) {
        for (std::uint64_t at = 0; at < file.size() && !has_more_fields;) {
            const std::string header = file.read(at, lime_header_bytes);
            if (load_number<std::uint32_t>(header.data(), std::endian::big) != lime_magic) {
                throw InputError{fmt::format("the LIME file is damaged: no record starts at byte {}", at)};
            }
            const auto length = load_number<std::uint64_t>(&header[8], std::endian::big);
            const std::string type = header.substr(16, header.find('\0', 16) - 16);
            at += lime_header_bytes;
            if (length > file.size() - at) { // The last record may lack its padding, as in files of nissa.
                throw InputError{
                    fmt::format("the file is truncated: its LIME record \"{}\" has {} bytes, and {} remain",
                                printable(type), length, file.size() - at)};
            }
            take(file, type, at, length);
            at += (length + 7) / 8 * 8;
        }
        if (data_type.empty()) {
            throw InputError{"the LIME file is truncated or holds no links: it has no binary data record"};
        }
    }

private:
    void take(const InputFile& file, const std::string& type, std::uint64_t offset, std::uint64_t length) {
        const auto keep_first = [&](std::string& text) {
            if (text.empty()) {
                text = file.read(offset, std::min(length, most_header_bytes));
            }
        };
        if (type == "ildg-format") {
            keep_first(ildg_format);
        } else if (type == "scidac-private-file-xml") {
            keep_first(scidac_file);
        } else if (type == "scidac-private-record-xml") {
            keep_first(scidac_record);
        } else if (type == "scidac-record-xml") {
            keep_first(user_record);
        } else if (type == "scidac-checksum") {
            keep_first(checksum);
        } else if (type == "ildg-binary-data" || type == "scidac-binary-data") {
            has_more_fields = !data_type.empty();
            if (!has_more_fields) {
                data_type = type;
                data_offset = offset;
                data_bytes = length;
            }
        }
    }
};

inline void describe_by_ildg(FileLayout& layout, std::string_view xml) {
    const auto integer = [&](std::string_view name) { return xml_integer<int>(xml_element(xml, name), name); };
    layout.extents = {integer("lx"), integer("ly"), integer("lz"), integer("lt")};
    const int precision = integer("precision");
    if (precision != 32 && precision != 64) {
        throw InputError{fmt::format("the ILDG precision is {}, not 32 or 64", precision)};
    }
    layout.real_bytes = precision == 32 ? 4 : 8;
    if (const auto field = xml_element(xml, "field"); !field.empty()) {
        const bool special_unitary = field.starts_with("su") && field.ends_with("gauge");
        const int colours = special_unitary ? parse_integer<int>(field.substr(2, field.size() - 7)).value_or(0) : 0;
        if (colours < 2) {
            throw InputError{fmt::format("the ILDG field is \"{}\", not SU(N) links", printable(field))};
        }
        layout.set_unitary_group(colours);
    }
    if (!xml_element(xml, "rows").empty() && layout.colours <= 3 && integer("rows") == layout.colours - 1) {
        --layout.rows;
    }
}

inline std::vector<int> scidac_extents(std::string_view xml) {
    std::vector<int> extents;
    for (auto rest = xml_element(xml, "dims"); !rest.empty() && extents.size() <= most_file_dimensions;) {
        const auto word = rest.substr(0, rest.find_first_of(" \t\r\n"));
        extents.push_back(xml_integer<int>(word, "dims"));
        rest = trimmed(rest.substr(word.size()));
    }
    return extents;
}

inline void describe_by_scidac(FileLayout& layout, std::string_view xml) {
    const auto precision = xml_element(xml, "precision");
    if (precision != "F" && precision != "D") {
        throw InputError{fmt::format("the SciDAC precision is \"{}\", not F or D", printable(precision))};
    }
    layout.real_bytes = precision == "F" ? 4 : 8;
    if (const auto colours = xml_element(xml, "colors"); !colours.empty()) {
        layout.set_unitary_group(xml_integer<int>(colours, "colors"));
    }
}

/// With no description, the payload's length tells SU(3) from SU(2) and 64 bits from 32.
inline void describe_by_length(FileLayout& layout, std::uint64_t bytes) {
    for (const int colours : {3, 2}) {
        for (const std::size_t real_bytes : {8U, 4U}) {
            layout.set_unitary_group(colours);
            layout.real_bytes = real_bytes;
            if (layout.payload_bytes() == bytes) {
                return;
            }
        }
    }
    throw InputError{
        fmt::format("extents {} do not fit the file's {} bytes of links", extents_text(layout.extents), bytes)};
}

inline FileLayout lime_layout(const InputFile& file, const std::vector<int>& given_extents) {
    const LimeRecords records{file};
    FileLayout layout;
    layout.format = records.data_type == "ildg-binary-data" ? "ildg" : "scidac";
    layout.offset = records.data_offset;
    if (!records.ildg_format.empty()) {
        describe_by_ildg(layout, records.ildg_format);
    } else {
        layout.extents = scidac_extents(records.scidac_file);
        if (layout.extents.empty()) {
            layout.extents = given_extents;
        }
        if (layout.extents.empty()) {
            throw InputError{"this LIME file holds no extents: give the lattice extents to read it"};
        }
        if (records.scidac_record.empty()) {
            describe_by_length(layout, records.data_bytes);
        } else {
            describe_by_scidac(layout, records.scidac_record);
        }
    }
    layout.require_payload(records.data_bytes);
    if (!records.checksum.empty()) {
        const auto sum = [&](std::string_view name) {
            return xml_integer<std::uint32_t>(xml_element(records.checksum, name), name, 16);
        };
        layout.checksum = {.kind = ChecksumKind::scidac, .xor29 = sum("suma"), .xor31 = sum("sumb")};
    }
    layout.trajectory = parse_integer<std::uint64_t>(xml_element(records.user_record, "trajectory")).value_or(0);
    if (records.has_more_fields) {
        layout.notices.emplace_back("the file holds more than one field; the first is read");
    }
    return layout;
}

inline std::string lime_header(std::string_view type, std::uint16_t flags, std::uint64_t length) {
    std::string header;
    append_number(header, lime_magic, std::endian::big);
    append_number(header, std::uint16_t{1}, std::endian::big);
    append_number(header, flags, std::endian::big);
    append_number(header, length, std::endian::big);
    header += type;
    header.resize(lime_header_bytes, '\0');
    return header;
}

inline std::string lime_record(std::string_view type, std::uint16_t flags, std::string_view text) {
    std::string record = lime_header(type, flags, text.size()).append(text);
    record.resize((record.size() + 7) / 8 * 8, '\0');
    return record;
}

/// The ILDG records for 64-bit links, inside the SciDAC records that QIO needs. The label is the logical file name,
/// which is plain text and no part of any XML.
inline Envelope ildg_envelope(const FileLayout& layout, std::string_view label, std::uint64_t trajectory) {
    constexpr std::uint16_t begins = 0x8000;
    constexpr std::uint16_t ends = 0x4000;
    const auto xml = [](std::string_view type, std::uint16_t flags, const std::string& body) {
        return lime_record(type, flags, R"(<?xml version="1.0" encoding="UTF-8"?>)" + body);
    };
    const auto& extents = layout.extents;
    std::string head = xml("scidac-private-file-xml", begins,
                           fmt::format("<scidacFile><version>1.1</version><spacetime>4</spacetime>"
                                       "<dims>{} {} {} {} </dims><volfmt>0</volfmt></scidacFile>",
                                       extents[0], extents[1], extents[2], extents[3]));
    head += xml("scidac-file-xml", ends, "<creator>gwhmc</creator>");
    head += xml("scidac-private-record-xml", begins,
                fmt::format("<scidacRecord><version>1.1</version><date>unknown</date><recordtype>0</recordtype>"
                            "<datatype>QDP_D{0}_ColorMatrix</datatype><precision>D</precision><colors>{0}</colors>"
                            "<spins>1</spins><typesize>{1}</typesize><datacount>4</datacount></scidacRecord>",
                            layout.colours, layout.matrix_bytes()));
    head += xml("scidac-record-xml", 0, fmt::format("<trajectory>{}</trajectory>", trajectory));
    head += xml("ildg-format", 0,
                fmt::format(R"(<ildgFormat xmlns="http://www.lqcd.org/ildg"><version>1.0</version>)"
                            "<field>su{}gauge</field><precision>64</precision>"
                            "<lx>{}</lx><ly>{}</ly><lz>{}</lz><lt>{}</lt></ildgFormat>",
                            layout.colours, extents[0], extents[1], extents[2], extents[3]));
    head += lime_record("ildg-data-lfn", 0, label.empty() ? "gwhmc" : header_line(label));
    head += lime_header("ildg-binary-data", 0, layout.payload_bytes().value_or(0));
    return {.head = head,
            .tail = xml("scidac-checksum", ends,
                        fmt::format("<scidacChecksum><version>1.0</version><suma>{:08x}</suma><sumb>{:08x}</sumb>"
                                    "</scidacChecksum>",
                                    layout.checksum.xor29, layout.checksum.xor31))};
}

} // namespace gwhmc::detail
