// Wilson quarks:  M = D_Wilson + c_SW C + mass,  with the bare mass. It is -g5 h at s = -1 - mass, and is solved by CG
// on h^2.
#pragma once

#include <gwhmc/dirac/dirac_operator.hpp>
#include <gwhmc/kernel/wilson_kernel.hpp>

namespace gwhmc {

struct WilsonSettings {
    double mass = 0;
    TimeBoundary time_boundary = TimeBoundary::antiperiodic;
    Stout stout{};
    double solver_tolerance = 1e-10;
    double force_tolerance = 1e-8;
    int max_iterations = 100000;
    // These three are as in KernelSettings.
    Smearing smearing{};
    double clover = 0;
    Twist twist{};
};

template <class LinksType>
class Wilson {
public:
    using Links = LinksType;
    using Spinor = typename Links::template Spinor<double>;

    Wilson(const Links& links, const WilsonSettings& settings)
        : links_(&links), settings_(checked(settings)),
          kernel_(std::make_shared<WilsonKernel<Links>>(links, detail::kernel_at(-1 - settings.mass, settings))) {}
    Wilson(const Links&& links, const WilsonSettings& settings) = delete;

    [[nodiscard]] const Links& links() const { return *links_; }
    [[nodiscard]] const WilsonSettings& settings() const { return settings_; }
    [[nodiscard]] double mass() const { return settings_.mass; }
    /// A zero quark field.
    [[nodiscard]] Spinor spinor() const { return kernel_->spinor(); }

    [[nodiscard]] Wilson with_mass(double mass) const {
        WilsonSettings settings = settings_;
        settings.mass = mass;
        return {*links_, settings};
    }

    void apply(Spinor& out, const Spinor& in) const {
        Spinor image = detail::blank_like(in);
        kernel().apply(image, in);
        detail::combine_chiral(image, {-1, 1}, image, {0, 0}, image);
        out = std::move(image);
    }

    /// Returns the true residual and the iterations.
    SolveReport solve(Spinor& x, const Spinor& b, Accuracy accuracy = Accuracy::full) const {
        SolveReport report;
        x = solve_twice(gamma5(b), accuracy, &report).once;
        return report;
    }

    void add_gradient(Links& gradient, double weight, const Spinor& y, const Spinor& x) const {
        kernel().add_gradient(gradient, -weight, y, x);
    }

    // The members below are for the library's own use.

    [[nodiscard]] bool gains_by_solving_twice() const { return true; }

    detail::SolutionPair<Spinor> solve_twice(const Spinor& b, Accuracy accuracy, SolveReport* report = nullptr) const {
        detail::require_same_lattice(links_->lattice(), b.lattice());
        const double tolerance = accuracy == Accuracy::full ? settings_.solver_tolerance : settings_.force_tolerance;
        detail::SolutionPair<Spinor> solutions{spinor(), spinor()};
        const SolveReport outcome = detail::solve_mixed(Squared(kernel()), 0.0, solutions.twice, b,
                                                        {tolerance, settings_.max_iterations, "the Wilson solve"});
        detail::apply_fused(*kernel_, solutions.once, solutions.twice, -1.0, {});
        if (report != nullptr) {
            *report = outcome;
        }
        return solutions;
    }

private:
    static WilsonSettings checked(const WilsonSettings& settings) {
        detail::require(std::isfinite(settings.mass), "the Wilson mass must be finite, not {}", settings.mass);
        detail::require_tolerance(settings.solver_tolerance, "the solver tolerance");
        detail::require_tolerance(settings.force_tolerance, "the force tolerance");
        detail::require(settings.max_iterations > 0, "max_iterations must be positive, not {}",
                        settings.max_iterations);
        return settings;
    }

    [[nodiscard]] const WilsonKernel<Links>& kernel() const {
        kernel_->update(*links_);
        return *kernel_;
    }

    const Links* links_;
    WilsonSettings settings_;
    std::shared_ptr<WilsonKernel<Links>> kernel_;
};

template <class Group, class Lattice>
Wilson<Links<Group, Lattice>> wilson(const Links<Group, Lattice>& links, const WilsonSettings& settings) {
    return {links, settings};
}
template <class Group, class Lattice>
void wilson(const Links<Group, Lattice>&& links, const WilsonSettings&) = delete;

} // namespace gwhmc
