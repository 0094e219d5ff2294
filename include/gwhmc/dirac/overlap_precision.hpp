// How accurate each part of an overlap computation is, for each use.
#pragma once

#include <gwhmc/dirac/overlap_settings.hpp>
#include <gwhmc/solver/refinement.hpp>

#include <functional>

namespace gwhmc::detail {

struct Precision {
    /// On the relative residual.
    double solver;
    double sign;
    /// The residual of the kernel's low modes.
    double modes;
    /// Whether the result need only be a function of the links, so that a solve may take its own residual on trust.
    bool is_rough;
    /// The gradient of the sign function may err by this many times `sign`.
    double gradient_slack = 1;

    [[nodiscard]] bool float_suffices() const { return is_rough && solver >= float_reduction; }

    /// With the same modes, and the residual of a solve multiplied by this.
    [[nodiscard]] Precision scaled(double factor) const {
        const double tolerance = std::clamp(solver * factor, std::min(solver, 1e-13), 0.1);
        return {tolerance, is_rough ? tolerance : std::min(sign, tolerance), modes, is_rough, gradient_slack};
    }
};

/// The weights of a gradient's two parts. The default is all of it.
struct GradientPart {
    /// Of all but the terms between two low modes of opposite sign. If it is 0, the solves can be far rougher.
    double rest = 1;
    /// Of such a term, as in add_low_low().
    std::function<double(double gap, double overlap)> pair = [](double, double) { return 1.0; };
};

/// The modes' residual reaches sign(h) divided by half the range's bottom, which is rarely less than this.
inline constexpr double mode_error_share = 0.05;

/// For resolved() settings.
inline Precision precision_for(Accuracy accuracy, const OverlapSettings& settings) {
    if (accuracy == Accuracy::force) {
        // The modes carry history to within their error, which the accept step does not correct. At this share the
        // trajectory's reversibility is that of the solves' own rounding.
        constexpr double mode_share = 0.3;
        const double tolerance = settings.force_tolerance.value_or(0);
        return {tolerance, tolerance, mode_share * std::min(tolerance, 1e-4), true};
    }
    // A solution can be 1 / mass times its source. Below the lightest mass here, solves are judged with the modes as
    // they are.
    const double mode_share = std::clamp(settings.mass, 1e-3, mode_error_share);
    const double sign = std::min(settings.tolerance, settings.solver_tolerance.value_or(0));
    return {settings.solver_tolerance.value_or(0), sign, mode_share * std::min(sign, 1e-4), false};
}

/// Of the solves for the force between close modes, which needs only the solutions' components along those. They
/// converge last: on rough fields they err by about a tenth at this residual, and by a third at 0.01. The residual must
/// also stay below the pseudofermion's part in the lowest modes of D, which falls with the mass.
inline Precision precision_of_pairs(const Precision& force, double mass) {
    return force.scaled(std::max(std::min({0.06 * mass, 0.002, 300 * force.solver}) / force.solver, 1.0));
}

/// An error e of the modes changes an action by about 100 e, of either sign, whatever the volume. So an action can do
/// with this residual, where a solve for any source cannot.
inline double action_mode_residual(double entries, double tolerance) {
    constexpr double within_float = 3e-6;
    return std::min(0.03 * entries * tolerance, within_float);
}

/// A pseudofermion action is a sum over all entries of a quark field, and errs by up to its tolerance times their
/// number. At this tolerance heat bath and accept step agree to 1e-4 at worst, and typically to a thirtieth of that.
inline double action_tolerance(double entries) {
    return std::max(1e-4 / entries, 1e-12);
}

/// The residual of a force's solves lies in the lowest modes of D, and changes little along a trajectory. Whatever the
/// step, it adds up to about tolerance * sqrt(entries / mass) to dH, where a heavier mass than 0.4 gains no more. This
/// tolerance keeps that near 0.2, as long as float can reach it.
inline double action_force_tolerance(double entries, double mass) {
    return std::max(0.13 * std::sqrt(std::min(mass, 0.4) / entries), float_reduction);
}

/// For an action on fields with this many entries. It lowers the tolerances that the settings leave open. `weight` is
/// the factor, at most 1, by which the action's formula multiplies the errors of the operator.
inline Precision action_precision_for(Accuracy accuracy, OverlapSettings given, double entries, double weight) {
    // Beyond this, the lowest modes of D make up for a small weight.
    constexpr double most_slack = 16;
    const double slack = given.force_tolerance ? 1.0 : std::min(1 / weight, most_slack);
    const OverlapSettings usual = resolved(given);
    given.solver_tolerance =
        given.solver_tolerance.value_or(std::min(*usual.solver_tolerance, action_tolerance(weight * entries)));
    given.force_tolerance =
        given.force_tolerance.value_or(std::min(*usual.force_tolerance, action_force_tolerance(entries, given.mass)));
    Precision precision = precision_for(accuracy, given);
    precision.gradient_slack = slack;
    if (!precision.is_rough) precision.modes = std::max(precision.modes, action_mode_residual(entries, precision.sign));
    return precision;
}

} // namespace gwhmc::detail
