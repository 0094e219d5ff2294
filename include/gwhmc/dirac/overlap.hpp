// Overlap quarks:  M = D + mass,    D = 1 - g5 sign(h),    Q = g5 M = (1 + mass) g5 - sign(h).
#pragma once

#include <gwhmc/dirac/overlap_solver.hpp>
#include <gwhmc/sign/polynomial.hpp>

namespace gwhmc {

template <SignApproximant Sign, class LinksType>
class Overlap {
public:
    using Links = LinksType;
    using Spinor = typename Links::template Spinor<double>;

    Overlap(const Links& links, const OverlapSettings& settings)
        : given_(settings), settings_(detail::resolved(settings)),
          sign_(std::make_shared<detail::SignFunction<Sign, Links>>(
              std::make_shared<detail::KernelSpectrum<Links>>(links, settings_), settings_)) {}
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
        other.settings_.mass = other.given_.mass = mass;
        return other;
    }

    /// out = sign(h) in
    void sign(Spinor& out, const Spinor& in) const {
        const detail::Precision wanted = precision(Accuracy::full);
        out = image_of(in, wanted, [&](Spinor& image) { sign_->apply(image, in, wanted.sign); });
    }

    /// out = (D + mass) in
    void apply(Spinor& out, const Spinor& in) const { apply(out, in, precision(Accuracy::full)); }

    /// x = (D + mass)^-1 b. If it throws, x is unchanged.
    SolveReport solve(Spinor& x, const Spinor& b, Accuracy accuracy = Accuracy::full) const {
        return solve(x, b, precision(accuracy));
    }

    /// gradient += weight * the gradient of Re y^+ Q x, to the force tolerance.
    void add_gradient(Links& gradient, double weight, const Spinor& y, const Spinor& x) const {
        add_gradient(gradient, {weight, x, &y == &x ? std::nullopt : std::optional(y)}, precision(Accuracy::force));
    }

    // The members below serve the library's own actions and measurements.

    [[nodiscard]] const std::shared_ptr<detail::KernelSpectrum<Links>>& spectrum() const { return sign_->spectrum(); }
    /// A type derived from this one may be another operator, and is told from it by this name.
    using Itself = Overlap;

    /// For any source.
    [[nodiscard]] detail::Precision precision(Accuracy accuracy) const {
        return detail::precision_for(accuracy, settings_);
    }

    /// For a pseudofermion action on this volume. `weight` is that of action_precision_for().
    [[nodiscard]] detail::Precision action_precision(Accuracy accuracy, double weight = 1) const {
        const double entries = static_cast<double>(links().lattice().volume()) * Spinor::Site::size;
        return detail::action_precision_for(accuracy, given_, entries, weight);
    }

    void add_gradient(Links& gradient, const detail::ForceFields<Spinor>& fields,
                      const detail::Precision& wanted) const {
        Links own(gradient.lattice());
        add_smeared_gradient(own, fields, wanted, {});
        spectrum()->kernel().pull_back(own);
        detail::add_links(gradient, 1.0, own);
    }

    /// With respect to the smeared links.
    void add_smeared_gradient(Links& gradient, const detail::ForceFields<Spinor>& fields,
                              const detail::Precision& wanted, const detail::GradientPart& part) const {
        const Spinor& x = fields.x;
        prepare(x, wanted);
        const double tolerance = wanted.gradient_slack * wanted.sign;
        with_threads(x.lattice(), [&] {
            if (works_in_float(wanted)) {
                sign_->template add_smeared_gradient<float>(gradient, -fields.weight, fields.y(), x, tolerance, part);
            } else {
                sign_->template add_smeared_gradient<double>(gradient, -fields.weight, fields.y(), x, tolerance, part);
            }
        });
    }

    void apply(Spinor& out, const Spinor& in, const detail::Precision& wanted) const {
        out = image_of(in, wanted, [&](Spinor& image) {
            image = sign_->overlap_image(in, mass(), wanted.sign, works_in_float(wanted));
        });
    }

    /// Solves on the same links and at the same mass gain from sharing `memory`.
    SolveReport solve(Spinor& x, const Spinor& b, const detail::Precision& wanted,
                      detail::SolveMemory<Links>* memory = nullptr) const {
        SolveReport report;
        x = image_of(b, wanted, [&](Spinor& solution) {
            if (is_preconditioned()) {
                report = solver(wanted, memory).preconditioned(solution, &b, b);
            } else {
                report = solver(wanted).squared_by_cg(solution, gamma5(b));
                solution = solver(wanted).hermitian_times(solution, wanted.sign);
            }
        });
        return report;
    }

    /// As solve(), from the guess x. Give its residual if that is known, roughly at least.
    SolveReport solve_from(Spinor& x, const Spinor* residual, const Spinor& b, const detail::Precision& wanted,
                           detail::SolveMemory<Links>* memory = nullptr) const {
        if (!is_preconditioned()) return solve(x, b, wanted);
        prepare(b, wanted);
        return with_threads(b.lattice(), [&] { return solver(wanted, memory).preconditioned(x, residual, b); });
    }

    /// Re b^+ g5 M^-1 b. `guess` is a rough M^-1 b for nearly these links, if there is one.
    [[nodiscard]] double hermitian_form(const Spinor& b, const detail::Precision& wanted,
                                        std::optional<Spinor> guess) const {
        if (!is_preconditioned()) {
            Spinor x = spinor();
            solve(x, b, wanted);
            return inner(b, gamma5(std::move(x))).real();
        }
        prepare(b, wanted);
        return with_threads(b.lattice(), [&] { return solver(wanted).hermitian_form(b, std::move(guess)); });
    }

    [[nodiscard]] bool gains_by_solving_twice() const { return !is_preconditioned(); }

    [[nodiscard]] detail::SolutionPair<Spinor> solve_twice(const Spinor& b, Accuracy accuracy) const {
        return solve_twice(b, precision(accuracy));
    }

    [[nodiscard]] detail::SolutionPair<Spinor> solve_twice(const Spinor& b, const detail::Precision& wanted) const {
        Spinor twice = image_of(b, wanted, [&](Spinor& solution) { solver(wanted).squared_by_cg(solution, b); });
        Spinor once = solver(wanted).hermitian_times(twice, wanted.sign);
        return {std::move(twice), std::move(once)};
    }

private:
    [[nodiscard]] bool is_preconditioned() const { return settings_.solver == OverlapSolver::preconditioned; }
    [[nodiscard]] bool works_in_float(const detail::Precision& wanted) const {
        return wanted.float_suffices() && is_preconditioned();
    }

    [[nodiscard]] detail::OverlapSolve<Sign, Links> solver(const detail::Precision& wanted,
                                                           detail::SolveMemory<Links>* memory = nullptr) const {
        return {*sign_, mass(), wanted, settings_.max_iterations, memory};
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

    /// Without the default tolerances, which an action chooses for itself.
    OverlapSettings given_;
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
