// Dense work on a few fields: Rayleigh-Ritz, and the small eigenproblems behind it. The only header that sees Eigen.
// Its functions are templates so that Eigen's solvers are compiled where they are used, not wherever this is included.
#pragma once

#include <gwhmc/lattice/block_algebra.hpp>
#include <gwhmc/solver/operator.hpp>

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <Eigen/Eigenvalues>
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic pop
#endif

#include <numeric>

namespace gwhmc::detail {

/// Ascending eigenvalues, and their vectors column by column.
template <class Scalar>
struct SmallEigenpairs {
    std::vector<double> values;
    std::vector<Scalar> vectors;
};

template <class Solver>
SmallEigenpairs<typename Solver::Scalar> eigenpairs_of(const Solver& solver) {
    if (solver.info() != Eigen::Success || !solver.eigenvalues().allFinite()) {
        throw ConvergenceError("the eigensolver met a NaN in a dense eigenproblem");
    }
    const auto* vectors = solver.eigenvectors().data();
    return {{solver.eigenvalues().begin(), solver.eigenvalues().end()},
            {vectors, vectors + solver.eigenvectors().size()}};
}

/// Of a Hermitian matrix that is stored column by column. Only its lower triangle is read.
template <class Scalar>
SmallEigenpairs<Scalar> hermitian_eigenpairs(const std::vector<Scalar>& matrix) {
    using Dense = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
    const auto size = static_cast<Eigen::Index>(std::lround(std::sqrt(matrix.size())));
    return eigenpairs_of(Eigen::SelfAdjointEigenSolver<Dense>(Dense(Dense::Map(matrix.data(), size, size))));
}

/// Of the matrix of a Lanczos run, given as (alpha_j, beta_{j+1}).
template <class Real>
SmallEigenpairs<Real> tridiagonal_eigenpairs(const std::vector<std::pair<Real, Real>>& matrix) {
    Eigen::Matrix<Real, Eigen::Dynamic, 1> diagonal(matrix.size());
    Eigen::Matrix<Real, Eigen::Dynamic, 1> beside(matrix.size() - 1);
    for (Eigen::Index j = 0; j < diagonal.size(); ++j) {
        diagonal[j] = matrix[j].first;
        if (j < beside.size()) beside[j] = matrix[j].second;
    }
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>> solver;
    return eigenpairs_of(solver.computeFromTridiagonal(diagonal, beside));
}

/// The Hermitian matrix basis[i]^+ op basis[j].
template <class Operator, class F>
std::vector<std::complex<double>> matrix_within(const Operator& op, std::span<const F> basis) {
    // A multiple of product_tile.
    constexpr std::size_t images_at_once = 12;
    const std::size_t size = basis.size();
    std::vector<std::complex<double>> matrix(size * size);
    std::vector<F> images;
    for (std::size_t first = 0; first < size; first += images.size()) {
        images.clear();
        for (const F& vector : basis.subspan(first, std::min(images_at_once, size - first))) {
            op.apply(images.emplace_back(blank_like(vector)), vector);
        }
        const auto products = block_products<F>(basis.subspan(first), images);
        for (std::size_t k = 0; k < products.size(); ++k) {
            const std::size_t row = first + k % (size - first);
            const std::size_t column = first + k / (size - first);
            if (row < column) continue;
            matrix[column + row * size] = std::conj(products[k]);
            matrix[row + column * size] = products[k];
        }
    }
    return matrix;
}

/// The solutions of  matrix y = value gram y,  with y^+ gram y = 1. Orthonormality holds to rounding times the Gram
/// matrix's condition number, which is returned too if `condition` is given.
template <class Scalar>
SmallEigenpairs<Scalar> rayleigh_ritz(std::vector<Scalar> matrix, const std::vector<Scalar>& gram,
                                      double* condition = nullptr) {
    using Dense = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
    const SmallEigenpairs<Scalar> axes = hermitian_eigenpairs(gram);
    if (!(axes.values.front() > 0)) throw ConvergenceError("the eigensolver lost a vector of its basis");
    if (condition != nullptr) *condition = axes.values.back() / axes.values.front();
    const auto size = std::ssize(axes.values);
    Dense whitening = Dense::Map(axes.vectors.data(), size, size);
    for (Eigen::Index k = 0; k < size; ++k) whitening.col(k) /= std::sqrt(axes.values[k]);

    const Dense half = Dense::Map(matrix.data(), size, size).lazyProduct(whitening);
    Dense::Map(matrix.data(), size, size) = whitening.adjoint().lazyProduct(half);
    SmallEigenpairs<Scalar> ritz = hermitian_eigenpairs(matrix);
    Dense::Map(matrix.data(), size, size) = whitening.lazyProduct(Dense::Map(ritz.vectors.data(), size, size));
    return {std::move(ritz.values), std::move(matrix)};
}

/// Turns independent fields into the orthonormal Ritz vectors of a Hermitian operator, and returns their ascending Ritz
/// values.
template <class Operator, class F>
std::vector<double> rayleigh_ritz(const Operator& op, std::span<F> basis) {
    constexpr double well_conditioned = 20;
    for (double condition = 0;;) {
        auto ritz = rayleigh_ritz(matrix_within<Operator, F>(op, basis), block_products<F>(basis, basis), &condition);
        multiply_block<F>(basis, basis, ritz.vectors.data());
        if (condition < well_conditioned) return std::move(ritz.values);
    }
}

/// The positions of the keys, from that of the lowest up.
inline std::vector<std::size_t> ascending_order(const std::vector<double>& keys) {
    std::vector<std::size_t> order(keys.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t k) { return std::pair(keys[k], k); });
    return order;
}

/// items[k] <- items[order[k]]
template <class Item>
void reorder(std::span<Item> items, const std::vector<std::size_t>& order) {
    std::vector<Item> ordered;
    for (const std::size_t k : order) ordered.push_back(std::move(items[k]));
    std::ranges::move(ordered, items.begin());
}

} // namespace gwhmc::detail
