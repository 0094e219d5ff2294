// Generalised conjugate residuals with a preconditioner that may change at every step, and an inexact operator.
//
// Step k takes z_k = precondition(r), makes w_k = A z_k orthonormal to the earlier w, and removes w_k from r. An error
// e in A z_k adds about |e| to the true residual, so the operator is asked for no more than the final residual: its
// relative accuracy relaxes as r, and with it z_k, shrinks.
#pragma once

#include <gwhmc/solver/refinement.hpp>

namespace gwhmc::detail {

using Coefficients = std::vector<std::complex<double>>;

/// Solves an upper triangular system that is stored column by column.
inline Coefficients back_substitute(const std::vector<Coefficients>& triangle, Coefficients values) {
    for (std::size_t k = values.size(); k-- > 0;) {
        values[k] /= triangle[k][k];
        for (std::size_t j = 0; j < k; ++j) values[j] -= triangle[k][j] * values[k];
    }
    return values;
}

/// The directions z_k, and the orthonormal w_j with  A z_k = sum_j triangle[k][j] w_j.
template <class F>
struct GcrSpace {
    std::vector<F> directions;
    std::vector<F> images;
    std::vector<Coefficients> triangle;

    void keep_first(std::size_t count) {
        for (; directions.size() > count; directions.pop_back()) images.pop_back();
        triangle.resize(directions.size());
    }
};

/// x ~ A^-1 r, for |r| = 1. apply(out, in, relative accuracy); precondition(out, in, the residual so far).
/// It starts from the best x within `space`, which is empty or from an earlier solve with the same A, and extends it.
/// Stops at the tolerance, after limits.iterations steps, or where the operator's errors would outweigh the gain.
/// Each application is asked for an error of `accuracy`. The report holds the recursive residual.
template <class F, class Apply, class Precondition>
SolveReport flexible_gcr(GcrSpace<F>& space, F& x, F r, const IterationLimits& limits, double accuracy,
                         const Apply& apply, const Precondition& precondition) {
    auto& [directions, images, triangle] = space;
    Coefficients components = project_out<F>(r, images);          // of the first r along the w_k
    Coefficients weights = back_substitute(triangle, components); // of the z_k in x
    SolveReport report{0, images.empty() ? 1.0 : std::sqrt(norm2(r))};
    for (double previous = 2; report.residual > limits.tolerance && report.iterations < limits.iterations;) {
        F z = blank_like(r);
        F w = blank_like(r);
        // After a step that gained little, r would give the same direction again; the last w gives a new one.
        const bool stalled = report.residual > 0.9 * previous;
        precondition(z, stalled ? images.back() : r, report.residual);
        if (stalled) scale(z, report.residual);
        apply(w, z, accuracy > 0 ? accuracy / std::sqrt(norm2(z)) : 0.0);
        ++report.iterations;

        triangle.push_back(project_out<F>(w, images));
        const double w_length = std::sqrt(norm2(w));
        if (!std::isfinite(w_length)) {
            throw ConvergenceError(fmt::format("{} met a NaN after {} iterations, at residual {:.3g}", limits.name,
                                               report.iterations, report.residual));
        }
        // What is left of an image that the others span is rounding.
        double spanned2 = 0;
        for (const auto entry : triangle.back()) spanned2 += std::norm(entry);
        if (w_length <= 1e-6 * std::sqrt(spanned2)) break;
        scale(w, 1 / w_length);
        triangle.back().emplace_back(w_length);
        components.push_back(inner(w, r));

        // Each z_k brings an error of about `accuracy`, times its weight. Weights are of order 1, but small eigenvalues
        // that the preconditioner misses make them large.
        Coefficients next = back_substitute(triangle, components);
        double weights_norm2 = 0;
        for (const auto weight : next) weights_norm2 += std::norm(weight);
        if (accuracy * std::sqrt(weights_norm2) > std::max(30 * limits.tolerance, report.residual)) break;
        weights = std::move(next);

        add_scaled(r, -components.back(), w);
        previous = std::exchange(report.residual, std::sqrt(norm2(r)));
        directions.push_back(std::move(z));
        images.push_back(std::move(w));
    }
    triangle.resize(directions.size());
    accumulate<F>(x, 0.0, weights, directions);
    return report;
}

} // namespace gwhmc::detail
