// The weight det h^2 / det(h^2 + mu^2) (Fukaya et al., hep-lat/0607020), which keeps the kernel's modes off zero.
//
//   S = |phi|^2 + mu^2 |h^-1 phi|^2,    phi = h (h + i mu)^-1 eta,    dS = -2 mu^2 Re (h^-2 phi)^+ dh (h^-1 phi).
#pragma once

#include <gwhmc/action/action.hpp>
#include <gwhmc/dirac/overlap_settings.hpp>

namespace gwhmc {

struct FixingSettings {
    double mu = 0.2;
    /// With overlap quarks, the same as theirs.
    KernelSettings kernel{};
    double solver_tolerance = 1e-10;
    double force_tolerance = 1e-8;
    int max_iterations = 100000;
};

template <class LinksType>
class TopologyFixing {
public:
    using Links = LinksType;

    TopologyFixing(const Links& links, const FixingSettings& settings)
        : settings_(settings), kernel_(links, settings.kernel), phi_(links.lattice()) {
        detail::require(settings.mu > 0 && std::isfinite(settings.mu), "fixed topology needs mu > 0, not {}",
                        settings.mu);
        detail::require_overlap_kernel(settings.kernel.s);
        detail::require_force<Links>(settings.kernel.smearing);
        detail::require_tolerance(settings.solver_tolerance, "the solver tolerance");
        detail::require_tolerance(settings.force_tolerance, "the force tolerance");
    }

    [[nodiscard]] std::string name() const { return "fixing"; }

    double refresh(const Links& links, const Noise& noise) {
        Spinor eta = kernel_.spinor();
        fill_gaussian(eta, noise);
        // h (h - i mu) z = eta - mu^2 z - i mu h z for z = (h^2 + mu^2)^-1 eta.
        const auto [z, h_z] = solve(links, mu2(), eta, settings_.solver_tolerance);
        detail::combine(phi_, {{1.0, &eta}, {-mu2(), &z}});
        add_scaled(phi_, {0.0, -settings_.mu}, h_z);
        return norm2(eta);
    }

    double value(const Links& links) {
        // Refined as h y = phi: next to a zero of h, the residual of h^2 would drown in rounding.
        const detail::IterationLimits limits{settings_.solver_tolerance, settings_.max_iterations, solve_name};
        Spinor y = kernel_.spinor();
        detail::refine(
            y, phi_, detail::length(phi_), limits,
            [&](Spinor& sum, const Spinor& residual, double reduction) {
                add_scaled(sum, 1.0, solve(links, 0.0, residual, std::max(reduction, 1e-4)).once);
                return 1;
            },
            [&](Spinor& residual, const Spinor& sum) {
                detail::apply_fused(kernel_, residual, sum, -1.0, {{1.0, &phi_}});
            });
        return norm2(phi_) + mu2() * norm2(y);
    }

    void add_gradient(const Links& links, Links& gradient) {
        const auto [x, h_x] = solve(links, 0.0, phi_, settings_.force_tolerance);
        kernel_.add_gradient(gradient, -2 * mu2(), x, h_x);
    }

private:
    using Spinor = typename Links::template Spinor<double>;

    static constexpr std::string_view solve_name = "the topology-fixing solve";

    [[nodiscard]] double mu2() const { return settings_.mu * settings_.mu; }

    /// (h^2 + shift)^-1 b, and h times that.
    detail::SolutionPair<Spinor> solve(const Links& links, double shift, const Spinor& b, double tolerance) {
        kernel_.update(links);
        detail::SolutionPair<Spinor> solutions{kernel_.spinor(), kernel_.spinor()};
        detail::solve_mixed(Squared(kernel_), shift, solutions.twice, b,
                            {tolerance, settings_.max_iterations, solve_name});
        kernel_.apply(solutions.once, solutions.twice);
        return solutions;
    }

    FixingSettings settings_;
    WilsonKernel<Links> kernel_;
    Spinor phi_;
};

} // namespace gwhmc
