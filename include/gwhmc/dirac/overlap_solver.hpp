// The two solvers of the overlap operator M = D + mass. Unless it is rough, a solve answers for its true residual.
#pragma once

#include <gwhmc/dirac/overlap_cycles.hpp>
#include <gwhmc/dirac/overlap_precision.hpp>

namespace gwhmc::detail {

template <class Sign, class L>
class OverlapSolve {
public:
    using Spinor = typename L::template Spinor<double>;

    /// The sign function's spectrum must be prepared. Without a `memory`, the solve starts from nothing.
    OverlapSolve(SignFunction<Sign, L>& sign, double mass, const Precision& precision, int max_iterations,
                 SolveMemory<L>* memory)
        : sign_(&sign), shared_memory_(memory), mass_(mass), precision_(precision),
          limits_{precision.solver, max_iterations, "the overlap solve"} {}

    /// Brings x to M^-1 b, by float cycles (overlap_cycles.hpp) and refinement in double. `given` is b - M x on entry,
    /// and need not be accurate. Without it, x should be about as good as one cycle makes it.
    SolveReport preconditioned(Spinor& x, const Spinor* given, const Spinor& b) const {
        const double b_length = length(b);
        require_finite_source(b_length, limits_.name);
        if (b_length == 0) return {};
        auto cycles = make_cycles();
        if (given == nullptr) return refine_with(cycles, x, b, b_length);
        const Spinor& residual = *given;
        SolveReport first;
        const double needed = limits_.tolerance * b_length / length(residual);
        if (precision_.float_suffices()) {
            first = cycles.run(x, residual, std::min(needed, 0.5));
            first.residual *= limits_.tolerance / needed;
            if (first.residual <= limits_.tolerance) return first;
        } else if (needed < 2 * float_reduction || norm2(x) == 0) {
            first = cycles.run(x, residual, float_cycle_reduction(0.5 * needed));
        }
        const SolveReport rest = refine_with(cycles, x, b, b_length);
        return {first.iterations + rest.iterations, rest.residual};
    }

    /// Re b^+ g5 M^-1 b, as accurately as a solve would give it. `guess` is a rough M^-1 b, if there is one.
    /// For any x with the residual r, the form is  Re (b + r)^+ g5 x  plus that of r, which is at most |r|^2 / mass.
    /// So the residual need only reach the root of the tolerance.
    [[nodiscard]] double hermitian_form(const Spinor& b, std::optional<Spinor> guess) const {
        // What is left after a cycle this deep costs a few steps and no sign function in double.
        constexpr double deepest_cycle = 1e-5;
        const double b_length = length(b);
        const double target = std::sqrt(precision_.solver * mass_ / (1 + mass_));
        auto cycles = make_cycles();
        Spinor x(b.lattice());
        Spinor change = blank_like(b);
        double form = 0;
        refine(
            x, b, b_length, {target, limits_.iterations, limits_.name},
            [&](Spinor& sum, const Spinor& source, double reduction) {
                int iterations = 0;
                guess ? void(change = *guess) : change.set_zero();
                if (!guess) iterations = cycles.run(change, source, std::max(reduction, deepest_cycle)).iterations;
                guess.reset();
                add_scaled(sum, 1.0, change);
                return iterations;
            },
            [&](Spinor& residual, const Spinor& sum) {
                const Spinor reflected = gamma5(change);
                const double size = length(change);
                form += inner(residual, reflected).real();
                subtract_image(residual, change,
                               0.25 * b_length / size * std::min(target, precision_.sign * length(sum) / size));
                form += inner(residual, reflected).real();
            });
        return form;
    }

    /// x += Q^-2 b, by CG in double.
    SolveReport squared_by_cg(Spinor& x, const Spinor& b) const {
        const double b_length = length(b);
        double tolerance = precision_.sign;
        const OperatorFrom q{[&](Spinor& out, const Spinor& in) { out = hermitian_times(in, tolerance); }};
        const Squared q2(q);
        return refine(
            x, b, b_length, limits_,
            [&](Spinor& sum, const Spinor& source, double reduction) {
                tolerance = precision_.sign;
                return add_solution(q2, 0.0, sum, source, {reduction, limits_.iterations, limits_.name});
            },
            [&](Spinor& residual, const Spinor& sum) {
                tolerance = residual_accuracy(sum, b_length);
                apply_fused(q2, residual, sum, -1.0, {{1.0, &b}});
            });
    }

    /// Q in
    [[nodiscard]] Spinor hermitian_times(const Spinor& in, double tolerance) const {
        return gamma5(sign_->overlap_image(in, mass_, tolerance, false));
    }

private:
    using Single = typename L::template Spinor<float>;

    [[nodiscard]] OverlapCycles<L> make_cycles() const {
        return {*sign_->spectrum(), mass_, limits_,
                [this](Single& out, const Single& in, double tolerance) {
                    sign_->apply_overlap(out, in, mass_, tolerance);
                },
                shared_memory_ != nullptr ? *shared_memory_ : own_memory_};
    }

    SolveReport refine_with(OverlapCycles<L>& cycles, Spinor& x, const Spinor& b, double b_length) const {
        Spinor residual = blank_like(x);
        find_residual(residual, x, b, b_length);
        Spinor change = blank_like(x);
        return refine(
            x, std::move(residual), b_length, limits_,
            [&](Spinor& sum, const Spinor& source, double reduction) {
                change.set_zero();
                const int iterations = cycles.run(change, source, float_cycle_reduction(reduction)).iterations;
                add_scaled(sum, 1.0, change);
                return iterations;
            },
            [&](Spinor& last_residual, const Spinor& sum) {
                // The errors of these updates add up, so each gets a small share of the tolerance.
                const double accuracy = 0.1 * precision_.solver * b_length / length(change);
                accuracy > 10 * residual_accuracy(sum, b_length) ? subtract_image(last_residual, change, accuracy)
                                                                 : find_residual(last_residual, sum, b, b_length);
            });
    }

    void find_residual(Spinor& residual, const Spinor& x, const Spinor& b, double b_length) const {
        sign_->apply_overlap(residual, x, mass_, residual_accuracy(x, b_length));
        combine(residual, {{1.0, &b}, {-1.0, &residual}});
    }

    /// residual -= M change, with a sign function of this accuracy: in float if that has it.
    void subtract_image(Spinor& residual, const Spinor& change, double accuracy) const {
        const bool in_float = accuracy >= float_reduction;
        add_scaled(residual, -1.0, sign_->overlap_image(change, mass_, std::min(accuracy, 1e-3), in_float));
    }

    /// The accuracy of sign(h) x at which a residual can be judged.
    [[nodiscard]] double residual_accuracy(const Spinor& x, double b_length) const {
        return std::min(0.25 * precision_.solver * b_length / length(x), precision_.sign);
    }

    SignFunction<Sign, L>* sign_;
    SolveMemory<L>* shared_memory_;
    mutable SolveMemory<L> own_memory_;
    double mass_;
    Precision precision_;
    IterationLimits limits_;
};

} // namespace gwhmc::detail
