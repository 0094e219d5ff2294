// Generalised conjugate residuals with a preconditioner that may change at every step, and an inexact operator.
//
// Step k takes z_k = precondition(r), makes w_k = A z_k orthonormal to the earlier w, and removes w_k from r. An error
// e in A z_k adds about |e| to the true residual, so the operator is asked for no more than the final residual: its
// relative accuracy relaxes as r, and with it z_k, shrinks.
#pragma once

#include <gwhmc/solver/refinement.hpp>

namespace gwhmc::detail {

/// x ~ A^-1 r, for |r| = 1. apply(out, in, relative accuracy); precondition(out, in).
/// Stops at the tolerance or after limits.iterations steps; the report holds the recursive residual.
template <class F, class Apply, class Precondition>
SolveReport flexible_gcr(F& x, F r, const IterationLimits& limits, const Apply& apply,
                         const Precondition& precondition) {
    std::vector<F> directions;
    std::vector<F> images;
    std::vector<std::vector<std::complex<double>>> triangle; // A z_k = sum_j triangle[k][j] w_j
    std::vector<std::complex<double>> steps;
    SolveReport report{0, 1.0};
    for (; report.residual > limits.tolerance && report.iterations < limits.iterations; ++report.iterations) {
        F z = blank_like(r);
        F w = blank_like(r);
        precondition(z, r);
        apply(w, z, limits.tolerance / std::sqrt(norm2(z)));
        auto column = project_out<F>(w, images);
        const double w_length = std::sqrt(norm2(w));
        if (!std::isfinite(w_length)) {
            throw ConvergenceError(fmt::format("{} met a NaN after {} iterations, at residual {:.3g}", limits.name,
                                               report.iterations, report.residual));
        }
        if (w_length == 0) {
            break;
        }
        scale(w, 1 / w_length);
        column.emplace_back(w_length);
        steps.push_back(inner(w, r));
        add_scaled(r, -steps.back(), w);
        report.residual = std::sqrt(norm2(r));
        triangle.push_back(std::move(column));
        directions.push_back(std::move(z));
        images.push_back(std::move(w));
    }
    for (std::size_t k = steps.size(); k-- > 0;) {
        steps[k] /= triangle[k][k];
        for (std::size_t j = 0; j < k; ++j) {
            steps[j] -= triangle[k][j] * steps[k];
        }
    }
    accumulate<F>(x, 0.0, steps, directions);
    return report;
}

} // namespace gwhmc::detail
