// The checksums of the file formats. With r a site's and i a 32-bit word's place in the payload:
//
//   NERSC       sum_i word_i mod 2^32
//   MILC        xor_i rotl(word_i, i mod 29), and the same with 31
//   SciDAC      xor_r rotl(crc32(site_r), r mod 29), and the same with 31
//   checkpoint  sum_r (2r + 1) crc32(site_r) mod 2^64
//
// Each is a sum of terms that know their place, so ranks add their sites in any order and combine the results.
#pragma once

#include <gwhmc/io/bytes.hpp>

#include <fmt/format.h>

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace gwhmc::detail {

/// Row k holds the remainders of a byte followed by k zero bytes, so that four bytes take one step.
inline constexpr auto crc32_tables = [] {
    std::array<std::array<std::uint32_t, 256>, 4> tables{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
        std::uint32_t remainder = byte;
        for (auto& table : tables) {
            for (int bit = 0; bit < 8; ++bit) {
                remainder = (remainder >> 1U) ^ ((remainder & 1U) != 0 ? 0xedb88320U : 0U);
            }
            table[byte] = remainder;
        }
    }
    return tables;
}();

/// The CRC of IEEE 802.3 and zlib.
inline std::uint32_t crc32_of(std::string_view bytes) {
    std::uint32_t crc = 0xffffffffU;
    std::size_t at = 0;
    for (; at + 4 <= bytes.size(); at += 4) {
        crc ^= load_number<std::uint32_t>(&bytes[at], std::endian::little);
        crc = crc32_tables[3][crc & 0xffU] ^ crc32_tables[2][(crc >> 8U) & 0xffU] ^
              crc32_tables[1][(crc >> 16U) & 0xffU] ^ crc32_tables[0][crc >> 24U];
    }
    for (; at < bytes.size(); ++at) {
        crc = crc32_tables[0][(crc ^ static_cast<unsigned char>(bytes[at])) & 0xffU] ^ (crc >> 8U);
    }
    return ~crc;
}

enum class ChecksumKind : std::uint8_t { none, nersc, milc, scidac, checkpoint };

struct Checksum {
    ChecksumKind kind = ChecksumKind::none;
    std::uint64_t sum = 0;
    std::uint32_t xor29 = 0;
    std::uint32_t xor31 = 0;

    /// Adds the stored bytes of the site at place `site` in the payload.
    void add_site(std::uint64_t site, std::string_view bytes, std::endian order) {
        const std::size_t words = bytes.size() / 4;
        const auto word = [&](std::size_t i) { return load_number<std::uint32_t>(&bytes[4 * i], order); };
        switch (kind) {
        case ChecksumKind::nersc:
            for (std::size_t i = 0; i < words; ++i) {
                add(word(i));
            }
            break;
        case ChecksumKind::milc:
            for (std::size_t i = 0; i < words; ++i) {
                add_rotated(word(i), (site * words) + i);
            }
            break;
        case ChecksumKind::scidac: add_rotated(crc32_of(bytes), site); break;
        case ChecksumKind::checkpoint: add(((2 * site) + 1) * crc32_of(bytes)); break;
        case ChecksumKind::none: break;
        }
    }

    void add(std::uint64_t term) { sum = kind == ChecksumKind::nersc ? (sum + term) & 0xffffffffU : sum + term; }

    [[nodiscard]] std::string text() const {
        return kind == ChecksumKind::milc || kind == ChecksumKind::scidac ? fmt::format("{:08x} {:08x}", xor29, xor31)
                                                                          : fmt::format("{:08x}", sum);
    }

    bool operator==(const Checksum&) const = default;

private:
    void add_rotated(std::uint32_t term, std::uint64_t place) {
        xor29 ^= std::rotl(term, static_cast<int>(place % 29));
        xor31 ^= std::rotl(term, static_cast<int>(place % 31));
    }
};

} // namespace gwhmc::detail
