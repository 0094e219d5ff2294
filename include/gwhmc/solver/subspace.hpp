// Dense work on a few fields: orthonormal bases and Rayleigh-Ritz. The only header that sees Eigen.
#pragma once

#include <gwhmc/solver/operator.hpp>

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <Eigen/Eigenvalues>
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic pop
#endif

namespace gwhmc::detail {

/// Gram-Schmidt in order, repeated for a vector that lost most of its length.
template <class F>
void orthonormalise(std::span<F> fields) {
    for (std::size_t k = 0; k < fields.size(); ++k) {
        double after = length(fields[k]);
        for (double before = 4 * after; after < 0.5 * before && after > 0;) {
            before = after;
            project_out<F>(fields[k], fields.first(k));
            after = length(fields[k]);
        }
        if (!(after > 0 && std::isfinite(after))) {
            throw ConvergenceError(fmt::format("the eigensolver met a NaN or lost vector {} of its basis", k));
        }
        scale(fields[k], 1 / after);
    }
}

/// fields <- fields * rotation, in place. The matrix is stored column by column.
template <class F>
void rotate(std::span<F> fields, const std::complex<double>* rotation) {
    const std::size_t count = fields.size();
    for_each_share(fields.front().lattice().threads(), fields.front().blocks(), [&](const Share& share) {
        std::vector<typename F::Site> old(count);
        for (auto block = static_cast<int>(share.begin); block < share.end; ++block) {
            for (std::size_t i = 0; i < count; ++i) {
                old[i] = fields[i][block];
            }
            for (std::size_t j = 0; j < count; ++j) {
                auto sum = F::Site::diagonal(0.0);
                for (std::size_t i = 0; i < count; ++i) {
                    const auto factor = Complex<typename F::Real>::all(rotation[i + j * count]);
                    GWHMC_UNROLL
                    for (int k = 0; k < F::Site::size; ++k) {
                        add_product<false>(sum.entries[k], factor, old[i].entries[k]);
                    }
                }
                fields[j][block] = sum;
            }
        }
    });
}

/// Turns an orthonormal basis into the Ritz vectors of a Hermitian operator, and returns their ascending Ritz values.
template <class Operator, class F>
std::vector<double> rayleigh_ritz(const Operator& op, std::span<F> basis) {
    // The scalar depends on F only so that Eigen's solver is compiled where it is used, not wherever this is included.
    using Dense = Eigen::Matrix<std::complex<typename F::Real>, Eigen::Dynamic, Eigen::Dynamic>;
    const auto count = static_cast<Eigen::Index>(basis.size());
    Dense projected = Dense::Zero(count, count);
    F image = blank_like(basis.front());
    for (Eigen::Index j = 0; j < count; ++j) {
        op.apply(image, basis[j]);
        std::ranges::copy(inner_products<F>(basis.subspan(j), image), &projected(j, j));
    }
    const Eigen::SelfAdjointEigenSolver<Dense> dense(projected);
    if (dense.info() != Eigen::Success) {
        throw ConvergenceError("the eigensolver met a NaN in its Rayleigh-Ritz step");
    }
    rotate(basis, dense.eigenvectors().data());
    return {dense.eigenvalues().data(), dense.eigenvalues().data() + count};
}

} // namespace gwhmc::detail
