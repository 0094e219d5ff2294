// The float cycles of one overlap solve, on M = D + mass. Each is flexible GCR on two levels:
//
//   inner   a very rough sign function (rough_overlap.hpp), preconditioned by the Wilson operator; gains about 25
//   outer   a few steps with a sign function as accurate as the result needs, preconditioned by the inner level
//
// They start with the cheapest settings, and turn to safer ones where these fail:
//
//   a level gains less than it estimates (zero modes amplify errors)  ->  a stricter sign function
//   the inner level runs out of steps (Wilson system indefinite)      ->  more steps, less trust in the critical mass
//
// The last resort is no Wilson preconditioner: M + M^+ is positive, so that every step then gains.
#pragma once

#include <gwhmc/dirac/wilson_preconditioner.hpp>
#include <gwhmc/solver/flexible_gcr.hpp>

namespace gwhmc::detail {

/// Both functions are M on float fields, as (out, in, tolerance of the sign function).
template <class L, class Apply, class ApplyRoughly>
class OverlapCycles {
public:
    OverlapCycles(const WilsonKernel<L>& kernel, double mass, const IterationLimits& limits, Apply apply,
                  ApplyRoughly apply_roughly)
        : kernel_(&kernel), mass_(mass), limits_(limits), apply_(std::move(apply)),
          apply_roughly_(std::move(apply_roughly)) {}

    /// x += M^-1 r, to a residual of about aim * |r|. After the first call, r is the true residual that the last one
    /// left. The report counts the inner steps.
    template <class F>
    SolveReport run(F& x, const F& r, double aim) {
        const double r_length = length(r);
        if (r_length > shortfall * promised_) outer_strictness_ *= stricter;

        const int steps = std::min(outer_steps, limits_.iterations);
        int inner_iterations = 0;
        double expected = 1;
        auto correction = blank<Single>(r.lattice());
        const SolveReport report = flexible_gcr(
            correction, convert<float>(r, 1 / r_length), {aim, steps, limits_.name},
            std::min(aim, loosest_outer_error) / outer_strictness_,
            [&](Single& out, const Single& in, double error) { apply_(out, in, sign_tolerance(error)); },
            [&](Single& out, const Single& in, double residual) {
                if (residual > expected) inner_strictness_ *= stricter;
                const SolveReport inner = solve_roughly(out, in, last_gain * aim / residual);
                inner_iterations += inner.iterations;
                expected = residual * std::max(shortfall * inner.residual, poor_gain);
            });
        add_scaled(x, 1.0, convert<double>(correction, r_length));

        promised_ = report.residual * r_length;
        if (report.residual > aim && report.iterations < steps) outer_strictness_ *= stricter;
        return {inner_iterations, report.residual};
    }

private:
    using Single = typename L::template Spinor<float>;

    // Tuned for the fewest kernel applications on 8^4 fields at masses 0.03 to 0.4: a quarter fewer than with one
    // level. A gain of 0.01 to 0.1 does about as well; a looser sign function than 0.3 fails at light masses.
    static constexpr double inner_gain = 0.04;
    static constexpr double inner_error_over_gain = 3;
    static constexpr double loosest_sign = 0.3;
    static constexpr double loosest_outer_error = 1e-2;
    /// The last inner solve aims this far past the tolerance, so that no further one is needed.
    static constexpr double last_gain = 0.7;

    // When to turn to safer settings, and by how much.
    static constexpr double shortfall = 3;
    static constexpr double poor_gain = 0.3;
    static constexpr double stricter = 10;
    static constexpr int outer_steps = 12;
    static constexpr int inner_steps = 30;
    static constexpr int last_resort = 3;

    /// An approximant's bound is about twice its typical error.
    static double sign_tolerance(double error) { return std::min(2 * error, loosest_sign); }

    /// One of equal inner solves that reach `needed` together.
    SolveReport solve_roughly(Single& out, const Single& in, double needed) {
        const double gain = std::pow(needed, 1 / std::ceil(std::log(needed) / std::log(inner_gain)));
        const int steps = std::min(inner_steps * (retreats_ + 1), limits_.iterations);
        const WilsonPreconditioner<L> wilson_inverse(*kernel_, mass_, 1 - 0.5 * retreats_);
        const double in_length = length(in);
        const SolveReport report = flexible_gcr(
            out, convert<float>(in, 1 / in_length), {gain, steps, limits_.name},
            inner_error_over_gain * std::min(gain, 2 * inner_gain) / inner_strictness_,
            [&](Single& image, const Single& z, double error) { apply_roughly_(image, z, sign_tolerance(error)); },
            [&](Single& z, const Single& residual, double /*size*/) {
                retreats_ < last_resort ? wilson_inverse(z, residual) : void(z = residual);
            });
        if (report.residual > gain && report.iterations < steps) {
            inner_strictness_ *= stricter;
        } else if (report.residual > std::max(gain, 2 * inner_gain)) {
            retreats_ = std::min(retreats_ + 1, last_resort);
        }
        // A solve that was stopped at once still has to give a direction.
        report.residual < 1 ? scale(out, in_length) : void(out = in);
        return report;
    }

    const WilsonKernel<L>* kernel_;
    double mass_;
    IterationLimits limits_;
    Apply apply_;
    ApplyRoughly apply_roughly_;
    double promised_ = std::numeric_limits<double>::infinity();
    double outer_strictness_ = 1;
    double inner_strictness_ = 1;
    int retreats_ = 0;
};

} // namespace gwhmc::detail
