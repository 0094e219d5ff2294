// What the quarks see of a zero crossing. The kernel's mode v leaves the side `side` = +1 or -1, so that sign(h) loses
// 2 side v v^+, and the index gains `side`. One flavour's determinant then changes by the factor |r|:
//
//   w = Q^-1 v,    r = 1 + 2 side v^+ w,    with Q = g5 (D + mass) taken before the crossing.
//
// With its pseudofermion held fixed, an action jumps by far more than -log |r|, as 1 / mass^2. So the library's actions
// carry it across, by a linear map that keeps their value. The map's Jacobian is their ratio of determinants.
#pragma once

#include <gwhmc/dirac/overlap_cycles.hpp>
#include <gwhmc/dirac/overlap_precision.hpp>
#include <gwhmc/solver/shifted_guess.hpp>

#include <functional>
#include <map>

namespace gwhmc::detail {

/// The weight  prod det(D + mass)^power,  as the power for each mass.
using Determinants = std::map<double, int>;

template <class L>
struct ModeResponse {
    typename L::template Spinor<double> w;
    double r;
    /// A bound on the error of r; 0 if it is as accurate as it gets.
    double error;
};

enum class Effort : bool { estimate, exact };

/// What earlier solves for the same mode have left: the exact responses w at other masses, and the memory at this one.
template <class L>
struct EarlierSolves {
    KnownSolutions<typename L::template Spinor<double>> responses;
    SolveMemory<L>* memory;
};

/// `mode_residual` is that of the quarks' forces.
template <IsOverlap Dirac>
ModeResponse<typename Dirac::Links> respond(const Dirac& dirac, double mode_residual, const typename Dirac::Spinor& v,
                                            double side, Effort effort,
                                            const EarlierSolves<typename Dirac::Links>& earlier) {
    // The source is one mode, whose error does not add up over the volume as that of a pseudofermion does.
    Precision force = dirac.precision(Accuracy::force);
    force.modes = mode_residual;
    // What a map changes of the action, times this, is as small as the other errors of a trajectory forward and back.
    // The lighter the quark, the more it changes.
    const double share_of_force_tolerance = std::clamp(0.6 * dirac.mass(), 0.03, 0.3);
    // r then errs by 0.01 at most.
    const double estimate_tolerance = 0.05 * std::sqrt(std::min(dirac.mass(), 1.0));
    if (effort == Effort::exact) {
        auto [w, residual] = guess_from(earlier.responses, dirac.mass(), gamma5(v));
        dirac.solve_from(w, &residual, gamma5(v), force.scaled(share_of_force_tolerance), earlier.memory);
        const double r = 1 + 2 * side * inner(v, w).real();
        return {std::move(w), r, 0.0};
    }
    auto w = blank_like(v);
    // v^+ Q^-1 v = v^+ w + w^+ e + e^+ Q^-1 e  for the residual e = v - Q w, and |Q^-1| <= 1 / mass.
    dirac.solve(w, gamma5(v), force.scaled(estimate_tolerance / force.solver), earlier.memory);
    const Precision check = force.scaled(std::min(1e-3 / norm2(w), 1e-3) / force.solver);
    auto residual = blank_like(v);
    dirac.apply(residual, w, check);
    combine_chiral(residual, {-1, 1}, residual, {1, 1}, v);
    const double r = 1 + 2 * side * (inner(v, w) + inner(w, residual)).real();
    // The sign function errs by its tolerance, and by what its modes do.
    const double sign_error = (check.sign + check.modes / mode_error_share) * std::sqrt(norm2(w));
    const double error = 2 * (std::pow(length(residual) + sign_error, 2) / dirac.mass() + sign_error * length(w));
    return {std::move(w), r, error};
}

template <class L>
class CrossingMode {
public:
    using Spinor = typename L::template Spinor<double>;
    /// respond() for an operator of this mass.
    using Respond = std::function<ModeResponse<L>(double mass, const Spinor& v, double side, Effort effort,
                                                  const EarlierSolves<L>& earlier)>;

    CrossingMode(Spinor v, double side, Respond respond)
        : v_(std::move(v)), side_(side), respond_(std::move(respond)) {}

    [[nodiscard]] const Spinor& vector() const { return v_; }
    [[nodiscard]] double side() const { return side_; }

    /// The exact one. It is solved for once.
    [[nodiscard]] const ModeResponse<L>& response(double mass) const {
        if (!responses_.contains(mass)) {
            KnownSolutions<Spinor> known;
            for (const auto& [other_mass, other] : responses_) known.emplace_back(other_mass, &other.w);
            responses_.emplace(mass, respond_(mass, v_, side_, Effort::exact, {known, &memories_[mass]}));
            memories_.erase(mass);
        }
        return responses_.at(mass);
    }

    /// -log of the factor by which the weight changes.
    [[nodiscard]] double jump(const Determinants& weight) const {
        double sum = 0;
        for (const auto& [mass, power] : weight) sum -= power == 0 ? 0.0 : power * std::log(std::abs(response(mass).r));
        return sum;
    }

    struct Estimate {
        double likely = 0;
        double least = 0;
    };

    /// Of jump(), from rough solves.
    [[nodiscard]] Estimate estimate_jump(const Determinants& weight) const {
        Estimate sum;
        for (const auto& [mass, power] : weight) {
            if (power == 0) continue;
            const ModeResponse<L> rough = respond_(mass, v_, side_, Effort::estimate, {{}, &memories_[mass]});
            sum.likely -= power * std::log(std::abs(rough.r));
            sum.least -= power * std::log(std::max(std::abs(rough.r) + (power > 0 ? rough.error : -rough.error), 0.0));
        }
        return sum;
    }

private:
    Spinor v_;
    double side_;
    Respond respond_;
    mutable std::map<double, ModeResponse<L>> responses_;
    mutable std::map<double, SolveMemory<L>> memories_;
};

/// An action of the library's overlap operator that carries its pseudofermion() across a crossing. It must name itself
/// as `Carried`, so that a type derived from it, whose value may be another, does not count.
template <class Term>
concept CarriedAcross = requires(Term& action, const CrossingMode<typename Term::Links>& mode) {
    requires std::same_as<typename Term::Carried, Term>;
    requires IsOverlap<std::remove_cvref_t<decltype(action.dirac())>>;
    { action.determinants() } -> std::same_as<Determinants>;
    action.carry(mode);
    action.pseudofermion();
    action.force_fields(Precision{});
};

/// An action whose weight is exp(-value - action_per_index() * index).
template <class Term>
concept DependsOnIndex = requires(const Term& action) {
    { action.action_per_index() } -> std::convertible_to<double>;
};

} // namespace gwhmc::detail
