// Products of many fields with many: all their inner products, and many sums of them.
// Each passes through memory once, and keeps a tile of its results in registers.
#pragma once

#include <gwhmc/lattice/linear_algebra.hpp>

namespace gwhmc::detail {

/// With their factors, 2 x 2 complex sums fill 14 of 16 registers, and 3 x 3 fill 26 of 32.
inline constexpr int product_tile = has_few_registers ? 2 : 3;

/// sums[i + j * left.size()] += left[i]^+ right[j] over the blocks [first, last), for the tile at (row, column).
template <class F>
void add_product_tile(std::complex<double>* sums, std::span<const F> left, std::span<const F> right, int row,
                      int column, int first, int last) {
    using Entry = Complex<typename F::Real>;
    const int rows = std::min<int>(product_tile, std::ssize(left) - row);
    const int columns = std::min<int>(product_tile, std::ssize(right) - column);
    std::array<const typename F::Site*, product_tile> a;
    std::array<const typename F::Site*, product_tile> b;
    for (int k = 0; k < product_tile; ++k) {
        a[k] = &left[row + std::min(k, rows - 1)][0];
        b[k] = &right[column + std::min(k, columns - 1)][0];
    }
    auto tile = Matrix<typename F::Real, product_tile>::diagonal(0.0);
    for (int block = first; block < last; ++block) {
        for (int k = 0; k < F::Site::size; ++k) {
            GWHMC_UNROLL
            for (int i = 0; i < product_tile; ++i) {
                const Entry factor = a[i][block].entries[k];
                GWHMC_UNROLL
                for (int j = 0; j < product_tile; ++j) add_product<true>(tile(i, j), factor, b[j][block].entries[k]);
            }
        }
    }
    GWHMC_UNROLL
    for (int k = 0; k < product_tile * product_tile; ++k) {
        const int i = k / product_tile;
        const int j = k % product_tile;
        if (i < rows && j < columns) {
            sums[row + i + (column + j) * left.size()] +=
                std::complex<double>(sum_lanes(tile(i, j).re), sum_lanes(tile(i, j).im));
        }
    }
}

/// As inner_products(), and several times faster if both lists are long.
template <class F>
std::vector<std::complex<double>> block_products(std::span<const F> left, std::span<const F> right) {
    if (std::min(left.size(), right.size()) < 2) return inner_products(left, right);
    // A run of blocks of the right fields stays in the cache while the left ones pass.
    constexpr int run = std::max(1, 96 / F::Site::size);
    return sum_products(left.front(), left.size() * right.size(), [&](const Share& share, std::complex<double>* sums) {
        for (auto first = static_cast<int>(share.begin); first < share.end; first += run) {
            for (int row = 0; row < std::ssize(left); row += product_tile) {
                for (int column = 0; column < std::ssize(right); column += product_tile) {
                    add_product_tile(sums, left, right, row, column, first, std::min<int>(first + run, share.end));
                }
            }
        }
    });
}

/// out[j] = sum_i in[i] matrix[i + j * in.size()]. The two lists may share fields.
template <class F, class Scalar>
void multiply_block(std::span<F> out, std::span<const F> in, const Scalar* matrix) {
    using Real = typename F::Real;
    if (out.empty()) return;
    std::vector<std::complex<Real>> factors(matrix, matrix + in.size() * out.size());
    for_each_share(out.front().lattice().threads(), out.front().blocks(), [&](const Share& share) {
        std::vector<typename F::Site> old(in.size());
        for (auto block = static_cast<int>(share.begin); block < share.end; ++block) {
            for (std::size_t i = 0; i < in.size(); ++i) old[i] = in[i][block];
            const std::complex<Real>* factor = factors.data();
            for (F& field : out) {
                auto sum = F::Site::diagonal(0.0);
                for (const auto& site : old) {
                    const Complex<Real> wide{Vector<Real>(factor->real()), Vector<Real>(factor->imag())};
                    ++factor;
                    GWHMC_UNROLL
                    for (int k = 0; k < F::Site::size; ++k) {
                        if constexpr (std::is_same_v<Scalar, double>) {
                            sum.entries[k] = sum.entries[k] + wide.re * site.entries[k];
                        } else {
                            add_product<false>(sum.entries[k], wide, site.entries[k]);
                        }
                    }
                }
                GWHMC_UNROLL
                for (int k = 0; k < F::Site::size; ++k) field[block].entries[k] = sum.entries[k];
            }
        }
    });
}

} // namespace gwhmc::detail
