// What defines an overlap operator, and how it is computed. Only the physics and `tolerance` need be given.
#pragma once

#include <gwhmc/dirac/dirac_operator.hpp>
#include <gwhmc/kernel/wilson_kernel.hpp>
#include <gwhmc/sign/approximant.hpp>

namespace gwhmc {

enum class OverlapSolver : bool {
    /// Flexible GCR on D + m, in float, preconditioned by the Wilson operator, and refined in double.
    preconditioned,
    /// CG on Q^2, all in double.
    cg
};

struct OverlapSettings {
    double mass = 0;
    double s = 0;
    TimeBoundary time_boundary = TimeBoundary::antiperiodic;
    Stout stout{};
    /// Of the sign function.
    double tolerance = 1e-10;
    /// On the true residual of a solve. By default `tolerance`, but at least 1e-12. An action may lower that.
    std::optional<double> solver_tolerance{};
    /// Of everything within a force. By default the square root of `tolerance`. An action may lower that.
    std::optional<double> force_tolerance{};
    /// Of the approximant. By default it follows the spectrum; one set here is checked against it.
    std::optional<SpectralRange> range{};
    /// Poles, or the polynomial's order. By default it follows from the range and the tolerance.
    std::optional<int> order{};
    /// The kernel's modes below `mode_threshold` are projected, but at most `modes`. With only `modes` set, exactly
    /// that many are. By default they are chosen by cost, or are those below the low end of `range`.
    std::optional<int> modes{};
    std::optional<double> mode_threshold{};
    int max_iterations = 100000;
    OverlapSolver solver = OverlapSolver::preconditioned;
    // These three are as in KernelSettings.
    Smearing smearing{};
    double clover = 0;
    Twist twist{};
};

/// The algorithm of hep-lat/9811008: CG on Q^2, double precision, no projection, and a force as exact as the action.
/// What is set already stays.
inline OverlapSettings as_in_paper(OverlapSettings settings) {
    settings.solver = OverlapSolver::cg;
    if (!settings.modes && !settings.mode_threshold) {
        settings.modes = 0;
    }
    settings.force_tolerance = settings.force_tolerance.value_or(std::max(settings.tolerance, 1e-12));
    return settings;
}

namespace detail {

inline void require_overlap_kernel(double s) {
    require(std::abs(s) < 1, "the kernel needs |s| < 1, not s = {}", s);
}

inline void require_overlap_mass(double mass) {
    require(mass >= 0 && std::isfinite(mass), "the overlap mass must be finite and not negative, but it is {}", mass);
}

/// Checked, and with both tolerances filled in.
inline OverlapSettings resolved(OverlapSettings settings) {
    require_overlap_mass(settings.mass);
    require_overlap_kernel(settings.s);
    require_tolerance(settings.tolerance, "the sign function's tolerance");
    settings.solver_tolerance = settings.solver_tolerance.value_or(std::max(settings.tolerance, 1e-12));
    settings.force_tolerance = settings.force_tolerance.value_or(std::min(std::sqrt(settings.tolerance), 0.1));
    require_tolerance(*settings.solver_tolerance, "the solver tolerance");
    require_tolerance(*settings.force_tolerance, "the force tolerance");
    checked(SignTarget{settings.range.value_or(SpectralRange{1, 2}), settings.tolerance, settings.order});
    require(settings.modes.value_or(0) >= 0, "the number of modes must not be negative, but it is {}",
            settings.modes.value_or(0));
    require(settings.mode_threshold.value_or(1) > 0, "the mode threshold must be positive, not {}",
            settings.mode_threshold.value_or(1));
    require(settings.max_iterations > 0, "max_iterations must be positive, not {}", settings.max_iterations);
    return settings;
}

} // namespace detail
} // namespace gwhmc
