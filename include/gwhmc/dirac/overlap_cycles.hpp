// The float cycles of one overlap solve: flexible GCR on M = D + mass, with the Wilson preconditioner and a relaxed
// sign function. They start out bold, and learn from each setback:
//
//   errors of the sign function show (zero modes amplify them by 1 / mass)   ->  it is asked for more accuracy
//   a whole cycle gains little (the Wilson system is indefinite)             ->  a longer cycle, a safer preconditioner
//
// The last resort is no preconditioner: M + M^+ is positive, so that every step then gains.
#pragma once

#include <gwhmc/dirac/wilson_preconditioner.hpp>
#include <gwhmc/solver/flexible_gcr.hpp>

namespace gwhmc::detail {

template <class L, class Apply>
class OverlapCycles {
public:
    /// apply(out, in, tolerance of the sign function) is M on float fields.
    OverlapCycles(const WilsonKernel<L>& kernel, double mass, const IterationLimits& limits, Apply apply)
        : kernel_(&kernel), mass_(mass), limits_(limits), apply_(std::move(apply)) {}

    /// x += M^-1 r, to a residual of about aim * |r|. After the first call, r is the true residual that the last one
    /// left.
    template <class F>
    SolveReport run(F& x, const F& r, double aim) {
        using Single = typename F::template WithPrecision<float>;
        const double r_length = length(r);
        if (r_length > 3 * promised_) strictness_ *= 10;

        const WilsonPreconditioner<L> wilson_inverse(*kernel_, mass_, 1 - 0.5 * setbacks_);
        const int steps = std::min(30 * (setbacks_ + 1), limits_.iterations);
        auto correction = blank<Single>(r.lattice());
        const SolveReport report = flexible_gcr(
            correction, convert<float>(r, 1 / r_length), {aim, steps, limits_.name}, std::min(aim, 1e-3) / strictness_,
            // An approximant's bound is about twice its typical error.
            [&](Single& out, const Single& in, double error) { apply_(out, in, std::min(2 * error, 0.3)); },
            [&](Single& out, const Single& in) { setbacks_ < last_resort ? wilson_inverse(out, in) : void(out = in); });
        add_scaled(x, 1.0, convert<double>(correction, r_length));

        promised_ = report.residual * r_length;
        if (report.residual > aim && report.iterations < steps) {
            strictness_ *= 10;
        } else if (report.residual > std::max(aim, 0.05)) {
            setbacks_ = std::min(setbacks_ + 1, last_resort);
        }
        return report;
    }

private:
    static constexpr int last_resort = 3;

    const WilsonKernel<L>* kernel_;
    double mass_;
    IterationLimits limits_;
    Apply apply_;
    double promised_ = std::numeric_limits<double>::infinity();
    double strictness_ = 1;
    int setbacks_ = 0;
};

} // namespace gwhmc::detail
