// Iterative refinement: the loop that makes a solve answer for its true residual.
//
//   r = b - A x in full precision;  x += an approximate A^-1 r;  until |r| <= tolerance |b|.
#pragma once

#include <gwhmc/solver/shifted_systems.hpp>

namespace gwhmc {

struct SolveReport {
    int iterations = 0;
    /// |b - A x| / |b|
    double residual = 0;
};

namespace detail {

/// Float arithmetic is trusted to reduce a residual by this factor.
inline constexpr double float_reduction = 3e-6;

/// What one float solve should aim for, so that equal ones reach `needed` together.
inline double float_cycle_reduction(double needed) {
    return std::pow(needed, 1 / std::ceil(std::log(needed) / std::log(float_reduction)));
}

/// Improves x, whose residual is r on entry. correct(x, r, reduction) returns its iterations, and
/// residual(r, x) recomputes r.
template <class F, class Correct, class Residual>
SolveReport refine(F& x, F r, double b_length, const IterationLimits& limits, const Correct& correct,
                   const Residual& residual) {
    require_finite_source(b_length, limits.name);
    SolveReport report;
    double best = std::numeric_limits<double>::infinity();
    for (int stalls = 0; b_length > 0;) {
        report.residual = length(r) / b_length;
        if (report.residual <= limits.tolerance) {
            break;
        }
        stalls = report.residual < 0.9 * best ? 0 : stalls + 1;
        best = std::min(best, report.residual);
        if (!std::isfinite(report.residual) || stalls > 4 || report.iterations >= limits.iterations) {
            throw ConvergenceError(fmt::format("{} {} after {} iterations: true residual {:.3g}, wanted {:.3g}",
                                               limits.name,
                                               std::isfinite(report.residual) ? "did not converge" : "met a NaN",
                                               report.iterations, report.residual, limits.tolerance));
        }
        report.iterations += correct(x, r, 0.5 * limits.tolerance / report.residual);
        residual(r, x);
    }
    return report;
}

} // namespace detail
} // namespace gwhmc
