// Overlap quarks:  M = D + mass,    D = 1 - g5 sign(h),    Q = g5 M = (1 + mass) g5 - sign(h).
#pragma once

#include <gwhmc/dirac/overlap_solver.hpp>

namespace gwhmc {

template <SignApproximant Sign, class LinksType>
class Overlap {
public:
    using Links = LinksType;
    using Spinor = typename Links::template Spinor<double>;

    Overlap(const Links& links, const OverlapSettings& settings)
        : given_(settings), settings_(detail::resolved(settings)),
          signs_(std::make_shared<detail::SignFunctions<Sign, Links>>(links, settings_)) {}
    Overlap(const Links&& links, const OverlapSettings& settings) = delete;

    [[nodiscard]] const Links& links() const { return spectrum()->links(); }
    /// With the default tolerances filled in.
    [[nodiscard]] const OverlapSettings& settings() const { return settings_; }
    [[nodiscard]] double mass() const { return settings_.mass; }
    /// A zero quark field.
    [[nodiscard]] Spinor spinor() const { return Spinor(links().lattice()); }
    /// h on the links as they are now.
    [[nodiscard]] const WilsonKernel<Links>& kernel() const { return spectrum()->current_kernel(); }

    /// About how many low modes of h are projected on these links. It costs far less than finding them.
    [[nodiscard]] int expected_modes() const { return spectrum()->expected_modes(); }

    /// It shares this operator's kernel and low modes.
    [[nodiscard]] Overlap with_mass(double mass) const {
        detail::require_overlap_mass(mass);
        Overlap other = *this;
        other.settings_.mass = mass;
        return other;
    }

    /// out = sign(h) in
    void sign(Spinor& out, const Spinor& in) const {
        const detail::Precision wanted = precision(Accuracy::full);
        out = image_of(in, wanted, [&](Spinor& image) { signs_->own.apply(image, in, wanted.sign); });
    }

    /// out = (D + mass) in
    void apply(Spinor& out, const Spinor& in) const { apply(out, in, precision(Accuracy::full)); }

    /// x = (D + mass)^-1 b. If it throws, x is unchanged.
    SolveReport solve(Spinor& x, const Spinor& b, Accuracy accuracy = Accuracy::full) const {
        return solve(x, b, precision(accuracy));
    }

    /// gradient += weight * the gradient of Re y^+ Q x, to the force tolerance.
    void add_gradient(Links& gradient, double weight, const Spinor& y, const Spinor& x) const {
        const detail::Precision wanted = precision(Accuracy::force);
        prepare(x, wanted);
        with_threads(x.lattice(), [&] {
            if (wanted.float_suffices() && is_preconditioned()) {
                signs_->own.template add_gradient<float>(gradient, -weight, y, x, wanted.sign, part_);
            } else {
                signs_->own.template add_gradient<double>(gradient, -weight, y, x, wanted.sign, part_);
            }
        });
    }

    // The members below serve the library's own actions and measurements.

    [[nodiscard]] const std::shared_ptr<detail::KernelSpectrum<Links>>& spectrum() const {
        return signs_->own.spectrum();
    }
    [[nodiscard]] detail::Precision precision(Accuracy accuracy) const {
        detail::Precision usual = detail::precision_for(accuracy, settings_);
        if (accuracy == Accuracy::full) usual.modes = std::max(usual.modes, action_mode_residual_);
        return part_.only_pairs ? usual.scaled(detail::pair_force_tolerance(mass(), usual.solver) / usual.solver)
                                : usual;
    }

    /// What add_gradient() adds from now on.
    void select(detail::GradientPart part) { part_ = std::move(part); }

    /// With the accuracy that suits an action on this volume.
    [[nodiscard]] Overlap for_action() const {
        const double entries = static_cast<double>(links().lattice().volume()) * Spinor::Site::size;
        Overlap other = *this;
        if (!given_.solver_tolerance) {
            other.settings_.solver_tolerance =
                std::min(precision(Accuracy::full).solver, detail::action_tolerance(entries));
        }
        if (!given_.force_tolerance) {
            other.settings_.force_tolerance =
                std::min(settings_.force_tolerance.value_or(0), detail::action_force_tolerance(entries, mass()));
        }
        other.action_mode_residual_ = detail::action_mode_residual(entries, other.precision(Accuracy::full).sign);
        return other;
    }

    void apply(Spinor& out, const Spinor& in, const detail::Precision& wanted) const {
        out = image_of(in, wanted, [&](Spinor& image) { signs_->own.apply_overlap(image, in, mass(), wanted.sign); });
    }

    SolveReport solve(Spinor& x, const Spinor& b, const detail::Precision& wanted) const {
        SolveReport report;
        x = image_of(b, wanted, [&](Spinor& solution) {
            if (is_preconditioned()) {
                report = solver(wanted).preconditioned(solution, b, b);
            } else {
                report = solver(wanted).squared_by_cg(solution, gamma5(b));
                solution = solver(wanted).hermitian_times(solution, wanted.sign);
            }
        });
        return report;
    }

    /// As solve(), from the guess x, whose residual is about `residual`.
    SolveReport solve_from(Spinor& x, Spinor residual, const Spinor& b, const detail::Precision& wanted) const {
        if (!is_preconditioned()) return solve(x, b, wanted);
        prepare(b, wanted);
        return with_threads(b.lattice(), [&] { return solver(wanted).preconditioned(x, std::move(residual), b); });
    }

    [[nodiscard]] detail::SolutionPair<Spinor> solve_twice(const Spinor& b, Accuracy accuracy) const {
        if (is_preconditioned()) return detail::solve_in_turn(*this, b, accuracy);
        const detail::Precision wanted = precision(accuracy);
        Spinor twice = image_of(b, wanted, [&](Spinor& solution) { solver(wanted).squared_by_cg(solution, b); });
        Spinor once = solver(wanted).hermitian_times(twice, wanted.sign);
        return {std::move(twice), std::move(once)};
    }

private:
    [[nodiscard]] bool is_preconditioned() const { return settings_.solver == OverlapSolver::preconditioned; }

    [[nodiscard]] detail::OverlapSolve<Sign, Links> solver(const detail::Precision& wanted) const {
        return {*signs_, mass(), wanted, settings_.max_iterations};
    }

    void prepare(const Spinor& argument, const detail::Precision& wanted) const {
        detail::require_same_lattice(links().lattice(), argument.lattice());
        spectrum()->prepare(wanted.modes);
    }

    /// What compute(field) makes of a zero field, with everything prepared for it.
    template <class Compute>
    Spinor image_of(const Spinor& argument, const detail::Precision& wanted, const Compute& compute) const {
        prepare(argument, wanted);
        Spinor image = spinor();
        with_threads(argument.lattice(), [&] { compute(image); });
        return image;
    }

    // As the user gave them: an action keeps the tolerances that are set here.
    OverlapSettings given_;
    OverlapSettings settings_;
    // Of an action's own copy.
    double action_mode_residual_ = 0;
    detail::GradientPart part_;
    std::shared_ptr<detail::SignFunctions<Sign, Links>> signs_;
};

template <SignApproximant Sign, class Group, class Lattice>
Overlap<Sign, Links<Group, Lattice>> overlap(const Links<Group, Lattice>& links, const OverlapSettings& settings) {
    return {links, settings};
}
template <SignApproximant Sign, class Group, class Lattice>
void overlap(const Links<Group, Lattice>&& links, const OverlapSettings&) = delete;

} // namespace gwhmc
