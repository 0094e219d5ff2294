// Overlap quarks:  M = D + mass,    D = 1 - g5 sign(h),    Q = g5 M = (1 + mass) g5 - sign(h).
#pragma once

#include <gwhmc/dirac/overlap_cycles.hpp>
#include <gwhmc/dirac/sign_function.hpp>

namespace gwhmc {

template <SignApproximant Sign, class LinksType>
class Overlap {
public:
    using Links = LinksType;
    using Spinor = typename Links::template Spinor<double>;

    Overlap(const Links& links, const OverlapSettings& settings)
        : settings_(detail::resolved(settings)),
          sign_(std::make_shared<detail::SignFunction<Sign, Links>>(links, settings_)) {}
    Overlap(const Links&& links, const OverlapSettings& settings) = delete;

    [[nodiscard]] const Links& links() const { return spectrum()->links(); }
    /// With the default tolerances filled in.
    [[nodiscard]] const OverlapSettings& settings() const { return settings_; }
    [[nodiscard]] double mass() const { return settings_.mass; }
    /// A zero quark field.
    [[nodiscard]] Spinor spinor() const { return Spinor(links().lattice()); }
    /// h on the links as they are now.
    [[nodiscard]] const WilsonKernel<Links>& kernel() const { return spectrum()->current_kernel(); }

    /// It shares this operator's kernel and low modes.
    [[nodiscard]] Overlap with_mass(double mass) const {
        detail::require_overlap_mass(mass);
        Overlap other = *this;
        other.settings_.mass = mass;
        return other;
    }

    /// out = sign(h) in
    void sign(Spinor& out, const Spinor& in) const {
        prepare(in, settings_.tolerance);
        Spinor image = detail::blank_like(in);
        with_threads(in.lattice(), [&] { sign_->apply(image, in, settings_.tolerance); });
        out = std::move(image);
    }

    /// out = (D + mass) in
    void apply(Spinor& out, const Spinor& in) const {
        prepare(in, settings_.tolerance);
        Spinor image = detail::blank_like(in);
        with_threads(in.lattice(), [&] { apply_massive(image, in, settings_.tolerance); });
        out = std::move(image);
    }

    /// x = (D + mass)^-1 b. If it throws, x is unchanged.
    SolveReport solve(Spinor& x, const Spinor& b, Accuracy accuracy = Accuracy::full) const {
        Spinor solution = spinor();
        const SolveReport report = with_threads(b.lattice(), [&] {
            if (settings_.solver != OverlapSolver::cg) return solve_preconditioned(solution, b, accuracy);
            const SolveReport squared = solve_by_cg(solution, gamma5(b), accuracy);
            solution = hermitian_times(solution, sign_tolerance(accuracy));
            return squared;
        });
        x = std::move(solution);
        return report;
    }

    /// gradient += weight * the gradient of Re y^+ Q x, to the force tolerance.
    void add_gradient(Links& gradient, double weight, const Spinor& y, const Spinor& x) const {
        const double tolerance = solver_tolerance(Accuracy::force);
        prepare(x, tolerance);
        with_threads(x.lattice(), [&] {
            if (float_suffices(Accuracy::force)) {
                sign_->template add_gradient<float>(gradient, -weight, y, x, tolerance);
            } else {
                sign_->template add_gradient<double>(gradient, -weight, y, x, tolerance);
            }
        });
    }

    // The members below serve the library's own actions and measurements.

    [[nodiscard]] const std::shared_ptr<detail::KernelSpectrum<Links>>& spectrum() const { return sign_->spectrum(); }
    [[nodiscard]] detail::SignFunction<Sign, Links>& sign_function() const { return *sign_; }

    [[nodiscard]] detail::SolutionPair<Spinor> solve_twice(const Spinor& b, Accuracy accuracy) const {
        if (settings_.solver != OverlapSolver::cg) {
            return detail::solve_in_turn(*this, b, accuracy);
        }
        Spinor twice = spinor();
        with_threads(b.lattice(), [&] { solve_by_cg(twice, b, accuracy); });
        Spinor once = hermitian_times(twice, sign_tolerance(accuracy));
        return {std::move(twice), std::move(once)};
    }

private:
    using Single = typename Links::template Spinor<float>;

    static constexpr std::string_view solve_name = "the overlap solve";

    [[nodiscard]] double solver_tolerance(Accuracy accuracy) const {
        return (accuracy == Accuracy::full ? settings_.solver_tolerance : settings_.force_tolerance).value_or(0);
    }
    [[nodiscard]] double sign_tolerance(Accuracy accuracy) const {
        return std::min(solver_tolerance(accuracy), accuracy == Accuracy::full ? settings_.tolerance : 1.0);
    }
    [[nodiscard]] bool float_suffices(Accuracy accuracy) const {
        return accuracy == Accuracy::force && settings_.solver == OverlapSolver::preconditioned &&
               solver_tolerance(accuracy) >= detail::float_reduction;
    }

    void prepare(const Spinor& argument, double tolerance) const {
        detail::require_same_lattice(links().lattice(), argument.lattice());
        spectrum()->prepare(tolerance);
    }

    void prepare_solve(const Spinor& b, Accuracy accuracy) const {
        const double margin = std::clamp(mass(), detail::KernelSpectrum<Links>::lightest_mass, 1.0);
        prepare(b, sign_tolerance(accuracy) * (accuracy == Accuracy::full ? margin : 1.0));
    }

    template <class F>
    void apply_massive(F& out, const F& in, double tolerance) const {
        sign_->apply(out, in, tolerance);
        detail::combine_chiral(out, {-1, 1}, out, {1 + mass(), 1 + mass()}, in);
    }

    [[nodiscard]] Spinor hermitian_times(const Spinor& in, double tolerance) const {
        Spinor out = detail::blank_like(in);
        apply_massive(out, in, tolerance);
        return gamma5(std::move(out));
    }

    /// The accuracy of sign(h) x at which a residual can be judged.
    [[nodiscard]] double residual_accuracy(const Spinor& x, double b_length, Accuracy accuracy) const {
        return std::min(0.25 * solver_tolerance(accuracy) * b_length / detail::length(x), sign_tolerance(accuracy));
    }

    /// x += Q^-2 b
    SolveReport solve_by_cg(Spinor& x, const Spinor& b, Accuracy accuracy) const {
        prepare_solve(b, accuracy);
        const detail::IterationLimits limits{solver_tolerance(accuracy), settings_.max_iterations, solve_name};
        const double b_length = detail::length(b);
        double tolerance = sign_tolerance(accuracy);
        const detail::OperatorFrom q{[&](Spinor& out, const Spinor& in) { out = hermitian_times(in, tolerance); }};
        const Squared q2(q);
        return detail::refine(
            x, b, b_length, limits,
            [&](Spinor& sum, const Spinor& source, double reduction) {
                tolerance = sign_tolerance(accuracy);
                return detail::add_solution(q2, 0.0, sum, source, {reduction, limits.iterations, limits.name});
            },
            [&](Spinor& residual, const Spinor& sum) {
                tolerance = residual_accuracy(sum, b_length, accuracy);
                detail::apply_fused(q2, residual, sum, -1.0, {{1.0, &b}});
            });
    }

    /// x += M^-1 b
    SolveReport solve_preconditioned(Spinor& x, const Spinor& b, Accuracy accuracy) const {
        prepare_solve(b, accuracy);
        const detail::IterationLimits limits{solver_tolerance(accuracy), settings_.max_iterations, solve_name};
        const double b_length = detail::length(b);
        detail::OverlapCycles cycles(
            spectrum()->kernel(), mass(), limits,
            [&](Single& out, const Single& in, double tolerance) { apply_massive(out, in, tolerance); });
        const auto recompute = [&](Spinor& residual, const Spinor& sum) {
            apply_massive(residual, sum, residual_accuracy(sum, b_length, accuracy));
            detail::combine(residual, {{1.0, &b}, {-1.0, &residual}});
        };

        Spinor residual = b;
        SolveReport first;
        if (float_suffices(accuracy) && b_length > 0 && std::isfinite(b_length)) {
            // A force need only be a function of the links, so it takes one converged float cycle on trust.
            first = cycles.run(x, b, limits.tolerance);
            if (first.residual <= limits.tolerance) return first;
            recompute(residual, x);
        }
        const auto correct = [&](Spinor& sum, const Spinor& source, double reduction) {
            return cycles.run(sum, source, detail::float_cycle_reduction(reduction)).iterations;
        };
        const SolveReport rest = detail::refine(x, std::move(residual), b_length, limits, correct, recompute);
        return {first.iterations + rest.iterations, rest.residual};
    }

    OverlapSettings settings_;
    std::shared_ptr<detail::SignFunction<Sign, Links>> sign_;
};

template <SignApproximant Sign, class Group, class Lattice>
Overlap<Sign, Links<Group, Lattice>> overlap(const Links<Group, Lattice>& links, const OverlapSettings& settings) {
    return {links, settings};
}
template <SignApproximant Sign, class Group, class Lattice>
void overlap(const Links<Group, Lattice>&& links, const OverlapSettings&) = delete;

} // namespace gwhmc
