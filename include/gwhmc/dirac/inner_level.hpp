// The inner level of an overlap solve: flexible GCR on D + mass with a very rough sign function (rough_overlap.hpp),
// preconditioned by wilson_preconditioner.hpp. It keeps its first directions, which come to hold the lowest modes.
//
// It starts with the cheapest settings, and turns to safer ones where these fail:
//
//   its result gains less than it estimated (zero modes amplify errors)  ->  a stricter sign function
//   the sweeps diverge, or it runs out of steps                          ->  less trust in the Wilson preconditioner
//
// The last resort is no Wilson preconditioner: M + M^+ is positive, so that every step then gains.
#pragma once

#include <gwhmc/dirac/rough_overlap.hpp>
#include <gwhmc/dirac/wilson_preconditioner.hpp>
#include <gwhmc/solver/flexible_gcr.hpp>

namespace gwhmc::detail {

/// What the inner level has learnt. A caller may hand it on to another solve with the same links and mass.
template <class L>
struct SolveMemory {
    GcrSpace<typename L::template Spinor<float>> space;
    /// It divides the error of the sign function.
    double strictness = 1;
    /// How often the trust in the Wilson preconditioner has been lowered.
    int retreats = 0;
};

template <class L>
class InnerLevel {
public:
    using Single = typename L::template Spinor<float>;

    /// The spectrum must be prepared. It and the memory must outlive this.
    InnerLevel(const KernelSpectrum<L>& spectrum, double mass, const IterationLimits& limits, SolveMemory<L>& memory)
        : spectrum_(&spectrum), mass_(mass), limits_(limits), memory_(&memory),
          wilson_inverse_(spectrum.kernel(), mass, 1), z_(wilson_inverse_.z()),
          rough_(spectrum, mass, z_, memory.strictness) {
        if (memory.retreats > 0) follow_retreats();
    }

    /// out ~ M^-1 in. It is one of equal solves that reduce a residual by `needed` together.
    SolveReport solve(Single& out, const Single& in, double needed) {
        const double gain = std::pow(needed, 1 / std::ceil(std::log(needed) / std::log(usual_gain)));
        const int steps = std::min(usual_steps * (memory_->retreats + 1), limits_.iterations);
        const double in_length = length(in);
        memory_->space.keep_first(kept_directions);
        const SolveReport report = flexible_gcr(
            memory_->space, out, convert<float>(in, 1 / in_length), {gain, steps, limits_.name}, 0.0,
            [&](Single& image, const Single& z, double /*error*/) { rough_.apply(image, z); },
            [&](Single& z, const Single& residual, double /*size*/) { precondition(z, residual); });
        if (report.residual > std::max(gain, failed_gain)) {
            sharpen_sign();
            retreat();
        }
        // A solve that was stopped at once still has to give a direction.
        report.residual < 1 ? scale(out, in_length) : void(out = in);
        return report;
    }

    void sharpen_sign() {
        memory_->strictness *= sharper;
        rough_ = RoughOverlap<L>(*spectrum_, mass_, z_, memory_->strictness);
        // The directions' images were those of the last operator.
        memory_->space.keep_first(0);
    }

private:
    /// A solve reduces the residual by this. A third or twice of it does about as well.
    static constexpr double usual_gain = 0.05;
    /// More would save few steps, and each costs two fields and two passes through memory a step.
    static constexpr std::size_t kept_directions = 48;

    // When to turn to safer settings, and by how much.
    static constexpr int usual_steps = 24;
    static constexpr double failed_gain = 0.25;
    static constexpr double sharper = 3;
    static constexpr int last_resort = 3;

    void retreat() {
        memory_->retreats = std::min(memory_->retreats + 1, last_resort);
        follow_retreats();
    }

    void follow_retreats() {
        const double trust = std::max(1 - 0.5 * memory_->retreats, 0.0);
        wilson_inverse_ = WilsonPreconditioner<L>(spectrum_->kernel(), mass_, trust);
    }

    void precondition(Single& out, const Single& in) {
        // No mode of the true inverse is amplified by more than 1 / mass, nor by more than the sweeps' number.
        const double in_length = length(in);
        const double diverged = 10 * std::min(1 + 1 / mass_, 100.0) * in_length;
        for (; memory_->retreats < last_resort; retreat()) {
            wilson_inverse_(out, in, in_length);
            if (std::sqrt(norm2(out)) <= diverged) return;
        }
        out = in;
    }

    const KernelSpectrum<L>* spectrum_;
    double mass_;
    IterationLimits limits_;
    SolveMemory<L>* memory_;
    WilsonPreconditioner<L> wilson_inverse_;
    /// That of full trust, so that the rough operator depends on the strictness alone.
    double z_;
    RoughOverlap<L> rough_;
};

} // namespace gwhmc::detail
