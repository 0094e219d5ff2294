// What a header says about the links or quark fields after it. Every format's parser gives a `FileLayout`, and one
// reader and one writer serve them all.
//
// Natural order is [t][z][y][x][mu = x, y, z, t][row][column][real, imaginary]. For quark fields mu counts the
// fields, a row is a spin, and a column a colour.
#pragma once

#include <gwhmc/error.hpp>
#include <gwhmc/io/bytes.hpp>
#include <gwhmc/io/checksum.hpp>

#include <fmt/format.h>

#include <bit>
#include <complex>
#include <cstdint>
#include <functional>
#include <limits>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace gwhmc::detail {

inline constexpr int most_file_colours = 64;
inline constexpr std::size_t most_file_dimensions = 8;

/// NERSC, LIME and NumPy headers are searched or parsed up to this length.
inline constexpr std::uint64_t most_header_bytes = 1U << 20U;

enum class PayloadOrder : std::uint8_t {
    natural,
    reversed, ///< the first index runs fastest and the column slowest, as Fortran stores an array
    openqcd,
};

inline std::string extents_text(std::span<const int> extents) {
    std::string text;
    for (const int extent : extents) {
        text += fmt::format("{}{}", text.empty() ? "" : "x", extent);
    }
    return text;
}

/// The group that formats without a group name mean by matrices of this size.
inline std::string unitary_group_name(int colours) {
    return colours == 1 ? "U1" : fmt::format("SU{}", colours);
}

struct FileLayout {
    std::string format;
    std::string group = "SU3";
    std::vector<int> extents;     ///< x first
    std::size_t quark_fields = 0; ///< 0 for links
    int colours = 3;
    int rows = 3; ///< the rows stored: all, or one fewer for SU(2) and SU(3) links
    std::size_t real_bytes = 8;
    std::endian byte_order = std::endian::big;
    PayloadOrder order = PayloadOrder::natural;
    /// The index that counts a site's matrices comes before t, and not after x.
    bool matrices_first = false;
    std::uint64_t offset = 0; ///< of the payload
    Checksum checksum;
    std::optional<double> plaquette;
    std::optional<double> link_trace;
    std::uint64_t trajectory = 0; ///< 0 if the file states none
    std::vector<std::string> notices;

    void set_unitary_group(int size) {
        colours = size;
        rows = size;
        group = unitary_group_name(size);
    }

    /// At each site.
    [[nodiscard]] std::size_t matrices() const { return quark_fields > 0 ? quark_fields : extents.size(); }
    [[nodiscard]] int full_rows() const { return quark_fields > 0 ? rows : colours; }
    [[nodiscard]] std::size_t matrix_bytes() const { return 2 * real_bytes * static_cast<std::size_t>(rows * colours); }
    [[nodiscard]] std::size_t site_bytes() const { return matrices() * matrix_bytes(); }

    [[nodiscard]] std::uint64_t volume() const {
        return std::accumulate(extents.begin(), extents.end(), std::uint64_t{1}, std::multiplies<std::uint64_t>{});
    }

    /// The payload's length, or nothing if the header's numbers are out of range.
    [[nodiscard]] std::optional<std::uint64_t> payload_bytes() const {
        if (colours < 1 || colours > most_file_colours || rows < 1 || rows > full_rows() || extents.empty() ||
            extents.size() > most_file_dimensions) {
            return std::nullopt;
        }
        std::uint64_t bytes = site_bytes();
        for (const int extent : extents) {
            if (extent < 1 || bytes > std::numeric_limits<std::uint64_t>::max() / static_cast<std::uint64_t>(extent)) {
                return std::nullopt;
            }
            bytes *= static_cast<std::uint64_t>(extent);
        }
        return bytes;
    }

    /// Throws unless the header describes exactly the `present` bytes.
    void require_payload(std::uint64_t present) const {
        const auto needed = payload_bytes();
        if (!needed) {
            throw InputError{fmt::format("the header's extents {} or its group {} are out of range",
                                         extents_text(extents), printable(group))};
        }
        if (*needed != present) {
            throw InputError{fmt::format("{}extents {} of {}-bit {} links need {} bytes, and the file holds {}",
                                         present < *needed ? "the file is truncated or its header is wrong: " : "",
                                         extents_text(extents), 8 * real_bytes, printable(group), *needed, present)};
        }
    }

    [[nodiscard]] double load_real(const char* bytes) const {
        return real_bytes == 4 ? static_cast<double>(load_number<float>(bytes, byte_order))
                               : load_number<double>(bytes, byte_order);
    }

    [[nodiscard]] std::complex<double> load_complex(const char* bytes) const {
        return {load_real(bytes), load_real(bytes + real_bytes)};
    }
};

/// The bytes before and after a payload. Their lengths do not depend on the checksum's value, so the payload can be
/// written first.
struct Envelope {
    std::string head;
    std::string tail;
};

} // namespace gwhmc::detail
