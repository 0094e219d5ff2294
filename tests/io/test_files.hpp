// Scratch folders, and gauge files put together byte by byte without the library's writers.
#pragma once

#include "support/fields.hpp"

#include <gwhmc/lattice/links.hpp>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

namespace test_files {

using Numbers = std::vector<std::complex<double>>;

class Folder {
public:
    Folder() {
        std::string name = (std::filesystem::temp_directory_path() / "gwhmc tést-XXXXXX").string();
        if (::mkdtemp(name.data()) == nullptr) {
            throw std::runtime_error("cannot make a scratch folder");
        }
        path_ = name;
    }
    Folder(const Folder&) = delete;
    Folder& operator=(const Folder&) = delete;
    ~Folder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    std::filesystem::path operator/(const std::string& name) const { return path_ / name; }
    [[nodiscard]] auto entries() const { return std::distance(std::filesystem::directory_iterator{path_}, {}); }

    [[nodiscard]] std::filesystem::path holding(const std::string& bytes, const std::string& name = "file") const {
        std::filesystem::remove(path_ / name); // Some file systems flush a file that is truncated and rewritten.
        std::ofstream{path_ / name, std::ios::binary} << bytes;
        return path_ / name;
    }

private:
    std::filesystem::path path_;
};

inline std::string contents(const std::filesystem::path& path) {
    std::ostringstream bytes;
    bytes << std::ifstream{path, std::ios::binary}.rdbuf();
    return bytes.str();
}

using support::mentions;
using support::message_of;

inline std::string replaced(std::string text, const std::string& part, const std::string& replacement) {
    return text.replace(text.find(part), part.size(), replacement);
}

/// This rank's links in natural order.
template <class L>
Numbers numbers_of(const L& links) {
    Numbers numbers(links.lattice().local_volume() * L::dimensions * L::Link::size);
    export_links(links, numbers);
    return numbers;
}

inline double largest_difference(const Numbers& a, const Numbers& b) {
    double largest = a.size() == b.size() ? 0 : HUGE_VAL;
    for (std::size_t k = 0; k < std::min(a.size(), b.size()); ++k) {
        largest = std::isnan(std::abs(a[k] - b[k])) ? HUGE_VAL : std::max(largest, std::abs(a[k] - b[k]));
    }
    return largest;
}

inline std::string integer_bytes(std::uint64_t value, int size, bool big_endian) {
    std::string bytes;
    for (int k = 0; k < size; ++k) {
        bytes += static_cast<char>(value >> (8 * (big_endian ? size - 1 - k : k)));
    }
    return bytes;
}

/// The first `rows` of each matrix.
inline std::string payload(const Numbers& numbers, int bits, bool big_endian, int colours = 1, int rows = 1) {
    std::string bytes;
    for (std::size_t k = 0; k < numbers.size(); ++k) {
        if (static_cast<int>(k) / colours % colours < rows) {
            for (const double part : {numbers[k].real(), numbers[k].imag()}) {
                bytes += bits == 64
                             ? integer_bytes(std::bit_cast<std::uint64_t>(part), 8, big_endian)
                             : integer_bytes(std::bit_cast<std::uint32_t>(static_cast<float>(part)), 4, big_endian);
            }
        }
    }
    return bytes;
}

inline std::vector<std::uint32_t> words_of(const std::string& bytes, bool big_endian) {
    std::vector<std::uint32_t> words(bytes.size() / 4);
    for (std::size_t k = 0; k < bytes.size(); ++k) {
        words[k / 4] |= std::uint32_t{static_cast<unsigned char>(bytes[k])} << (8 * (big_endian ? 3 - k % 4 : k % 4));
    }
    return words;
}

using Extents = std::array<int, 4>;

/// `lines` are further header lines.
inline std::string nersc_file(const Extents& extents, const std::string& lines, const std::string& data,
                              bool big_endian, const std::string& line_end = "\n") {
    std::uint32_t sum = 0;
    for (const std::uint32_t word : words_of(data, big_endian)) {
        sum += word;
    }
    return fmt::format("BEGIN_HEADER{0}DIMENSION_4={4}{0}DIMENSION_1 = {1}{0}DIMENSION_2 = {2}{0}DIMENSION_3 = {3}{0}"
                       "{5}CHECKSUM =  {6:x}{0}END_HEADER{0}{7}",
                       line_end, extents[0], extents[1], extents[2], extents[3], lines, sum, data);
}

inline std::string milc_file(const Extents& extents, const Numbers& numbers, bool big_endian) {
    const std::string data = payload(numbers, 32, big_endian);
    std::string header = integer_bytes(20103, 4, big_endian);
    for (const int extent : extents) {
        header += integer_bytes(extent, 4, big_endian);
    }
    header.append(64 + 4, '\0');
    for (const int modulus : {29, 31}) {
        std::uint32_t sum = 0;
        for (int place = 0; const std::uint32_t word : words_of(data, big_endian)) {
            sum ^= std::rotl(word, place++ % modulus);
        }
        header += integer_bytes(sum, 4, big_endian);
    }
    return header + data;
}

inline std::string lime_record(const std::string& type, const std::string& data) {
    return integer_bytes(0x456789ab00010000U, 8, true) + integer_bytes(data.size(), 8, true) + type +
           std::string(128 - type.size(), '\0') + data + std::string((8 - data.size() % 8) % 8, '\0');
}

inline std::string npy_file(int version, const std::string& type, bool fortran_order, const std::string& shape,
                            const std::string& data) {
    const std::string dictionary = fmt::format("{{'shape': {}, 'descr': '{}', 'fortran_order': {}}}\n", shape, type,
                                               fortran_order ? "True" : "False");
    return "\x93NUMPY" + integer_bytes(version, 2, false) +
           integer_bytes(dictionary.size(), version == 1 ? 2 : 4, false) + dictionary + data;
}

/// The array of this shape with its first index running fastest.
inline Numbers in_fortran_order(const Numbers& numbers, const std::vector<std::size_t>& shape) {
    Numbers result(numbers.size());
    for (std::size_t from = 0; from < numbers.size(); ++from) {
        std::size_t to = 0;
        for (std::size_t axis = shape.size(), rest = from; axis-- > 0; rest /= shape[axis]) {
            to = to * shape[axis] + rest % shape[axis];
        }
        result[to] = numbers[from];
    }
    return result;
}

/// SU(3) links in 4D with the direction as their first index.
inline Numbers with_direction_first(const Numbers& numbers) {
    Numbers result;
    for (std::size_t mu = 0; mu < 4; ++mu) {
        for (std::size_t at = 9 * mu; at < numbers.size(); at += 36) {
            result.insert(result.end(), &numbers[at], &numbers[at] + 9);
        }
    }
    return result;
}

inline std::string openqcd_file(const Extents& extents, const Numbers& numbers, double plaquette) {
    Numbers stored;
    const auto append = [&](const Extents& site, int mu) {
        const auto first = numbers.begin() + 9 * (4 * gwhmc::detail::index_of(site, extents) + mu);
        stored.insert(stored.end(), first, first + 9);
    };
    const Extents fastest_first{extents[2], extents[1], extents[0], extents[3]};
    for (std::int64_t index = 0; index < gwhmc::detail::volume_of(extents); ++index) {
        const auto [z, y, x, t] = gwhmc::detail::site_of(index, fastest_first);
        for (const int mu : {3, 0, 1, 2}) {
            if (Extents site{x, y, z, t}; (x + y + z + t) % 2 == 1) {
                append(site, mu);
                site[mu] = (site[mu] + extents[mu] - 1) % extents[mu];
                append(site, mu);
            }
        }
    }
    std::string header;
    for (const int mu : {3, 0, 1, 2}) {
        header += integer_bytes(extents[mu], 4, false);
    }
    return header + integer_bytes(std::bit_cast<std::uint64_t>(3 * plaquette), 8, false) + payload(stored, 64, false);
}

} // namespace test_files
