// Links in .npy: a complex array of shape (T, Z, Y, X, 4, N, N) or (T, X, 2, N, N); N = 1 is U(1) and any other is
// SU(N). PyQUDA's shape (4, T, Z, Y, X, 3, 3) is read too.
//
// The shape (4, a, b, c, 4, 3, 3) fits both, and only the links can tell. With the wrong axes a plaquette multiplies
// unrelated links, and the mean comes out lower: near 0, unless the gauge is fixed.
#pragma once

#include <gwhmc/io/npy_header.hpp>

#include <array>
#include <complex>
#include <utility>

namespace gwhmc::detail {

/// A sample of plaquettes takes all six at this many sites. On unrelated SU(3) links its mean is 0 +- 0.012.
inline constexpr std::uint64_t sampled_sites = 64;
/// Means that differ by more than this differ by 9 errors; by 6 on the smallest lattice, which has half the sites.
inline constexpr double telling_plaquette = 0.15;

/// The mean of a sample of plaquettes, for SU(3) in 4D and C order. One with equal links counts 0: a field made from a
/// few matrices is as flat with the wrong axes as with the right ones.
inline double sampled_plaquette(const InputFile& file, const FileLayout& layout) {
    using Link = std::array<std::complex<double>, 9>;
    const std::uint64_t volume = layout.volume();
    const auto link = [&](std::uint64_t site, std::size_t mu) {
        const std::uint64_t place = layout.matrices_first ? mu * volume + site : 4 * site + mu;
        const std::string bytes = file.read(layout.offset + place * layout.matrix_bytes(), layout.matrix_bytes());
        Link entries;
        for (std::size_t k = 0; k < entries.size(); ++k) {
            entries[k] = layout.load_complex(&bytes[2 * k * layout.real_bytes]);
        }
        return entries;
    };
    const auto next = [&](std::uint64_t site, std::size_t mu) {
        std::uint64_t stride = 1;
        for (std::size_t nu = 0; nu < mu; ++nu) {
            stride *= static_cast<std::uint64_t>(layout.extents[nu]);
        }
        const std::uint64_t period = stride * static_cast<std::uint64_t>(layout.extents[mu]);
        return site - site % period + (site + stride) % period;
    };
    const auto traced = [](const Link& a, const Link& b, const Link& c, const Link& d) { // Re tr a b (c d)^+
        double sum = 0;
        for (std::size_t k = 0; k < 9; ++k) {
            const auto entry = [row = k / 3 * 3, column = k % 3](const Link& x, const Link& y) {
                return x[row] * y[column] + x[row + 1] * y[column + 3] + x[row + 2] * y[column + 6];
            };
            sum += std::real(entry(a, b) * std::conj(entry(c, d)));
        }
        return a == b || a == c || a == d || b == c || b == d || c == d ? 0 : sum;
    };
    double sum = 0;
    for (std::uint64_t sample = 0; sample < sampled_sites; ++sample) {
        const std::uint64_t site = sample * volume / sampled_sites;
        for (std::size_t mu = 0; mu < 4; ++mu) {
            for (std::size_t nu = 0; nu < mu; ++nu) {
                sum += traced(link(site, mu), link(next(site, mu), nu), link(site, nu), link(next(site, nu), mu));
            }
        }
    }
    return sum / (sampled_sites * 6 * 3);
}

/// PyQUDA's axes are taken only if the links are clearly smoother with them. Doubt gives a notice.
inline FileLayout likelier_npy_axes(const InputFile& file, FileLayout ours, FileLayout theirs) {
    const double with_ours = sampled_plaquette(file, ours);
    const double with_theirs = sampled_plaquette(file, theirs);
    if (with_theirs > with_ours + telling_plaquette) {
        theirs.notices.emplace_back("read with PyQUDA's axes (4, T, Z, Y, X, 3, 3), which give the smoother links");
        return theirs;
    }
    if (with_ours <= with_theirs + telling_plaquette) {
        ours.notices.emplace_back("read with the axes (T, Z, Y, X, 4, 3, 3), but shape and links also fit PyQUDA's "
                                  "(4, T, Z, Y, X, 3, 3); such an array needs numpy.moveaxis(array, 0, 4) first");
    }
    return ours;
}

inline FileLayout npy_layout(const InputFile& file) {
    const NpyHeader header{file};
    FileLayout ours;
    header.describe_numbers(ours);
    const std::vector<int> shape = header.shape();
    const std::size_t size = shape.size();
    const bool has_matrices = size >= 5 && size <= most_file_dimensions + 3 && shape[size - 2] == shape.back();
    const bool fits_ours = has_matrices && std::cmp_equal(shape[size - 3], size - 3);
    const bool fits_theirs = has_matrices && size == 7 && shape.front() == 4 && shape.back() == 3;
    require(fits_ours || fits_theirs,
            "the array's shape is {}; links have (T, Z, Y, X, 4, N, N), (T, X, 2, N, N) or PyQUDA's "
            "(4, T, Z, Y, X, 3, 3)",
            printable(header.shape_text()));
    ours.set_unitary_group(shape.back());
    FileLayout theirs = ours;
    ours.extents.assign(shape.rbegin() + 3, shape.rend());
    theirs.extents.assign(shape.rbegin() + 2, shape.rend() - 1);
    theirs.matrices_first = true;
    const FileLayout& fitting = fits_ours ? ours : theirs;
    fitting.require_payload(file.size() - fitting.offset);
    // PyQUDA has no Fortran order.
    const bool is_ambiguous = fits_ours && fits_theirs && ours.order == PayloadOrder::natural;
    return is_ambiguous ? likelier_npy_axes(file, ours, theirs) : fitting;
}

/// For little-endian complex128 in natural order.
inline Envelope npy_envelope(const FileLayout& layout) {
    std::vector<int> shape(layout.extents.rbegin(), layout.extents.rend());
    shape.insert(shape.end(), {static_cast<int>(layout.extents.size()), layout.colours, layout.colours});
    return {.head = npy_header_bytes("<c16", shape), .tail = {}};
}

} // namespace gwhmc::detail
