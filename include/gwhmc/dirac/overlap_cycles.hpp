// The float cycles of one overlap solve, on M = D + mass. Each is a few steps of flexible GCR, with a sign function as
// accurate as the result needs, and with inner_level.hpp as the preconditioner.
//
// Zero modes amplify the errors of a sign function. So where a level gains less than it has estimated, it gets a
// stricter one.
#pragma once

#include <gwhmc/dirac/inner_level.hpp>

namespace gwhmc::detail {

template <class L>
class OverlapCycles {
public:
    using Single = typename L::template Spinor<float>;
    /// M on float fields, as (out, in, tolerance of the sign function).
    using Apply = std::function<void(Single&, const Single&, double)>;

    /// The spectrum must be prepared.
    OverlapCycles(const KernelSpectrum<L>& spectrum, double mass, const IterationLimits& limits, Apply apply,
                  SolveMemory<L>& memory)
        : limits_(limits), apply_(std::move(apply)), inner_(spectrum, mass, limits, memory) {}

    /// x += M^-1 r, to a residual of about aim * |r|. After the first call, r is the true residual that the last one
    /// left. The report counts the inner steps.
    template <class F>
    SolveReport run(F& x, const F& r, double aim) {
        const double r_length = length(r);
        if (r_length > shortfall * promised_) strictness_ *= stricter;

        const int steps = std::min(outer_steps, limits_.iterations);
        int inner_iterations = 0;
        double expected = 1;
        auto correction = blank<Single>(r.lattice());
        GcrSpace<Single> space;
        const SolveReport report = flexible_gcr(
            space, correction, convert<float>(r, 1 / r_length), {aim, steps, limits_.name},
            std::min(aim, loosest_outer_error) / strictness_,
            // An approximant's bound is about twice its typical error.
            [&](Single& out, const Single& in, double error) { apply_(out, in, std::min(2 * error, loosest_sign)); },
            [&](Single& out, const Single& in, double residual) {
                if (residual > expected) inner_.sharpen_sign();
                const SolveReport inner = inner_.solve(out, in, last_gain * aim / residual);
                inner_iterations += inner.iterations;
                expected = residual * std::max(shortfall * inner.residual, poor_gain);
            });
        add_scaled(x, 1.0, convert<double>(correction, r_length));

        promised_ = report.residual * r_length;
        if (report.residual > aim && report.iterations < steps) strictness_ *= stricter;
        return {inner_iterations, report.residual};
    }

private:
    /// The last inner solve aims this far past the tolerance, so that no further one is needed.
    static constexpr double last_gain = 0.7;
    static constexpr double loosest_sign = 0.3;
    static constexpr double loosest_outer_error = 1e-2;

    // When to turn to safer settings, and by how much.
    static constexpr double shortfall = 3;
    static constexpr double poor_gain = 0.5;
    static constexpr double stricter = 10;
    static constexpr int outer_steps = 12;

    IterationLimits limits_;
    Apply apply_;
    InnerLevel<L> inner_;
    double promised_ = std::numeric_limits<double>::infinity();
    double strictness_ = 1;
};

} // namespace gwhmc::detail
