// Conjugate gradients for a positive operator A, with one shift or many.
//
// A solve starts from zero, returns only when its true residual meets the tolerance, and throws ConvergenceError if it
// cannot. Its result does not depend on the scale of the source.
#pragma once

#include <gwhmc/solver/refinement.hpp>

namespace gwhmc {

struct SolverSettings {
    /// On |b - A x| / |b|.
    double tolerance = 1e-10;
    int max_iterations = 100000;
};

namespace detail {

inline IterationLimits limits_of(const SolverSettings& settings, std::string_view name) {
    require(settings.tolerance > 0 && settings.tolerance < 1, "the solver tolerance must lie between 0 and 1, not {}",
            settings.tolerance);
    require(settings.max_iterations > 0, "max_iterations must be positive, not {}", settings.max_iterations);
    return {settings.tolerance, settings.max_iterations, name};
}

/// x += (A + shift)^-1 b, by the recursive residual.
template <class Operator, class F>
int add_solution(const Operator& op, double shift, F& x, const F& b, const IterationLimits& limits) {
    const ShiftedSystem<F> system{shift, &x};
    return solve_shifted(op, b, std::span(&system, 1), limits);
}

/// Brings x, with residual r, to the solution of (A + shift) x = b.
template <class Operator, class F>
SolveReport polish(const Operator& op, double shift, F& x, F r, const F& b, const IterationLimits& limits) {
    return refine(
        x, std::move(r), length(b), limits,
        [&](F& sum, const F& source, double reduction) {
            return add_solution(op, shift, sum, source, {reduction, limits.iterations, limits.name});
        },
        [&](F& residual, const F& sum) { apply_fused(op, residual, sum, -1.0, {{1.0, &b}, {-shift, &sum}}); });
}

/// x = (A + shift)^-1 b in double, with the iterations in float for as long as they make progress.
template <class Operator, class F>
SolveReport solve_mixed(const Operator& op, double shift, F& x, const F& b, const IterationLimits& limits) {
    using Single = typename F::template WithPrecision<float>;
    x.set_zero();
    double previous = std::numeric_limits<double>::infinity();
    bool float_works = true;
    return refine(
        x, b, length(b), limits,
        [&](F& sum, const F& source, double reduction) {
            const double source_length = length(source);
            float_works = float_works && source_length < 0.1 * previous;
            previous = source_length;
            if (!float_works) {
                return add_solution(op, shift, sum, source, {reduction, limits.iterations, limits.name});
            }
            Single correction(b.lattice());
            // Float cannot resolve a condition number that needs more iterations than these.
            int iterations = std::min(3000, limits.iterations / 2);
            try {
                with_threads(b.lattice(), [&] {
                    iterations = add_solution(op, shift, correction, convert<float>(source, 1 / source_length),
                                              {float_cycle_reduction(reduction), iterations, limits.name});
                });
            } catch (const ConvergenceError&) {
                return iterations; // With no progress made, the next cycle is in double.
            }
            add_scaled(sum, 1.0, convert<double>(correction, source_length));
            return iterations;
        },
        [&](F& residual, const F& sum) { apply_fused(op, residual, sum, -1.0, {{1.0, &b}, {-shift, &sum}}); });
}

} // namespace detail

/// x = A^-1 b. If it throws, x is unchanged.
template <class F, LinearOperator<F> Operator>
SolveReport conjugate_gradient(const Operator& op, F& x, const F& b, const SolverSettings& settings = {}) {
    F solution(b.lattice());
    const SolveReport report = detail::polish(op, 0.0, solution, b, b, detail::limits_of(settings, "CG"));
    x = std::move(solution);
    return report;
}

/// (A + shift)^-1 b for every shift.
template <class F, LinearOperator<F> Operator>
std::vector<F> multi_shift_cg(const Operator& op, const std::vector<double>& shifts, const F& b,
                              const SolverSettings& settings = {}) {
    const detail::IterationLimits limits = detail::limits_of(settings, "multi-shift CG");
    std::vector<F> solutions(shifts.size(), F(b.lattice()));
    std::vector<detail::ShiftedSystem<F>> systems;
    systems.reserve(shifts.size());
    for (std::size_t k = 0; k < shifts.size(); ++k) {
        systems.push_back({shifts[k], &solutions[k]});
    }
    detail::solve_shifted<Operator, F>(op, b, systems, limits);
    for (std::size_t k = 0; k < shifts.size(); ++k) {
        F residual = detail::blank_like(b);
        detail::apply_fused(op, residual, solutions[k], -1.0, {{1.0, &b}, {-shifts[k], &solutions[k]}});
        detail::polish(op, shifts[k], solutions[k], std::move(residual), b, limits);
    }
    return solutions;
}

} // namespace gwhmc
