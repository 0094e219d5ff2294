// The float cycles of one overlap solve, on M = D + mass. Each is flexible GCR on two levels:
//
//   inner   a very rough sign function (rough_overlap.hpp), preconditioned by wilson_preconditioner.hpp
//   outer   a few steps with a sign function as accurate as the result needs, preconditioned by the inner level
//
// The inner level's operator stays the same throughout a solve, so it keeps its first directions, which come to hold
// the lowest modes, from one outer step and one cycle to the next. A caller may hand them on to another solve with the
// same links and mass.
//
// The cycles start with the cheapest settings, and turn to safer ones where these fail:
//
//   a level gains less than it estimates (zero modes amplify errors)  ->  a stricter sign function
//   the sweeps diverge, or the inner level runs out of steps          ->  less trust in the Wilson preconditioner
//
// The last resort is no Wilson preconditioner: M + M^+ is positive, so that every step then gains.
#pragma once

#include <gwhmc/dirac/rough_overlap.hpp>
#include <gwhmc/dirac/wilson_preconditioner.hpp>
#include <gwhmc/solver/flexible_gcr.hpp>

namespace gwhmc::detail {

/// The inner level's directions.
template <class L>
using KeptDirections = GcrSpace<typename L::template Spinor<float>>;

template <class L>
class OverlapCycles {
public:
    using Single = typename L::template Spinor<float>;
    /// M on float fields, as (out, in, tolerance of the sign function).
    using Apply = std::function<void(Single&, const Single&, double)>;

    /// The spectrum must be prepared. `shared` may be null.
    OverlapCycles(const KernelSpectrum<L>& spectrum, double mass, const IterationLimits& limits, Apply apply,
                  KeptDirections<L>* shared)
        : spectrum_(&spectrum), mass_(mass), limits_(limits), apply_(std::move(apply)), shared_(shared),
          wilson_inverse_(spectrum.kernel(), mass, 1), rough_(spectrum, mass, wilson_inverse_.z(), 1) {}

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
        GcrSpace<Single> space;
        const SolveReport report = flexible_gcr(
            space, correction, convert<float>(r, 1 / r_length), {aim, steps, limits_.name},
            std::min(aim, loosest_outer_error) / outer_strictness_,
            // An approximant's bound is about twice its typical error.
            [&](Single& out, const Single& in, double error) { apply_(out, in, std::min(2 * error, loosest_sign)); },
            [&](Single& out, const Single& in, double residual) {
                if (residual > expected) sharpen_inner_sign();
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
    /// An inner solve reduces the residual by this. A third or twice of it does about as well.
    static constexpr double inner_gain = 0.05;
    /// The last inner solve aims this far past the tolerance, so that no further one is needed.
    static constexpr double last_gain = 0.7;
    static constexpr double loosest_sign = 0.3;
    static constexpr double loosest_outer_error = 1e-2;
    /// More would save few steps, and each costs two fields and two passes through memory a step.
    static constexpr std::size_t kept_directions = 48;

    // When to turn to safer settings, and by how much.
    static constexpr double shortfall = 3;
    static constexpr double poor_gain = 0.5;
    static constexpr double stricter = 10;
    static constexpr double sharper = 3;
    static constexpr int outer_steps = 12;
    static constexpr int inner_steps = 24;
    static constexpr int last_resort = 3;

    void sharpen_inner_sign() {
        inner_strictness_ *= sharper;
        rough_ = RoughOverlap<L>(*spectrum_, mass_, wilson_inverse_.z(), inner_strictness_);
        // The directions' images were those of the last operator.
        own_.keep_first(0);
        shared_ = nullptr;
    }

    void retreat() {
        retreats_ = std::min(retreats_ + 1, last_resort);
        wilson_inverse_ = WilsonPreconditioner<L>(spectrum_->kernel(), mass_, std::max(1 - 0.5 * retreats_, 0.0));
    }

    void precondition(Single& out, const Single& in) {
        // No mode of the true inverse is amplified by more than 1 / mass, nor by more than the sweeps' number.
        const double in_length = length(in);
        const double diverged = 10 * std::min(1 + 1 / mass_, 100.0) * in_length;
        for (; retreats_ < last_resort; retreat()) {
            wilson_inverse_(out, in, in_length);
            if (std::sqrt(norm2(out)) <= diverged) return;
        }
        out = in;
    }

    /// One of equal inner solves that reach `needed` together.
    SolveReport solve_roughly(Single& out, const Single& in, double needed) {
        const double gain = std::pow(needed, 1 / std::ceil(std::log(needed) / std::log(inner_gain)));
        const int steps = std::min(inner_steps * (retreats_ + 1), limits_.iterations);
        const double in_length = length(in);
        KeptDirections<L>& space = shared_ != nullptr ? *shared_ : own_;
        space.keep_first(kept_directions);
        const SolveReport report = flexible_gcr(
            space, out, convert<float>(in, 1 / in_length), {gain, steps, limits_.name}, 0.0,
            [&](Single& image, const Single& z, double /*error*/) { rough_.apply(image, z); },
            [&](Single& z, const Single& residual, double /*size*/) { precondition(z, residual); });
        if (report.residual > std::max(gain, poor_gain / 2)) {
            sharpen_inner_sign();
            retreat();
        }
        // A solve that was stopped at once still has to give a direction.
        report.residual < 1 ? scale(out, in_length) : void(out = in);
        return report;
    }

    const KernelSpectrum<L>* spectrum_;
    double mass_;
    IterationLimits limits_;
    Apply apply_;
    KeptDirections<L>* shared_;
    KeptDirections<L> own_;
    WilsonPreconditioner<L> wilson_inverse_;
    RoughOverlap<L> rough_;
    double promised_ = std::numeric_limits<double>::infinity();
    double outer_strictness_ = 1;
    double inner_strictness_ = 1;
    int retreats_ = 0;
};

} // namespace gwhmc::detail
