// Two degenerate flavours of any Dirac operator, as pseudofermions. With M the operator and Q = g5 M:
//
//   TwoFlavours   det Q^2               S = |Q^-1 phi|^2             dS = -2 Re (Q^-2 phi)^+ dQ (Q^-1 phi)
//   MassRatio     det Q^2 / det Q'^2    S = |psi|^2,  psi = M^-1 M' phi = phi + delta chi,  chi = M^-1 phi
//                 M' = M + delta        dS = -2 delta Re (Q^-1 psi)^+ dQ chi
//
// MassRatio(dirac, heavy) with TwoFlavours(dirac.with_mass(heavy)) is Hasenbusch's splitting.
//
// Across a zero crossing (crossing_mode.hpp) the pseudofermion of an overlap operator is carried so that Q^-1 phi, or
// psi, stays what it is:
//
//   TwoFlavours   phi += 2 side v (w^+ phi)
//   MassRatio     phi += (2 side / r') w' v^+ (psi - phi),    v^+ (psi - phi) = delta w^+ g5 phi
#pragma once

#include <gwhmc/action/action.hpp>
#include <gwhmc/action/crossing_mode.hpp>

namespace gwhmc {
namespace detail {

/// What all quark actions hold: the operator and the pseudofermion.
template <DiracOperator Dirac>
class Pseudofermion {
public:
    using Links = typename Dirac::Links;

    explicit Pseudofermion(Dirac dirac) : dirac_(std::move(dirac)), phi_(dirac_.links().lattice()) {
        if constexpr (HasSpectrum<Dirac>) {
            require(dirac_.mass() > 0, "dynamical overlap quarks need mass > 0, not {}", dirac_.mass());
        }
        if constexpr (requires { Smearing{dirac_.settings().smearing}; })
            require_force<Links>(dirac_.settings().smearing);
    }

    [[nodiscard]] const Dirac& dirac() const { return dirac_; }

    // The two members below are for the library's own use.

    [[nodiscard]] typename Dirac::Spinor& pseudofermion() { return phi_; }

    /// What the operator is told of the accuracy: the library's overlap operator takes each tolerance by value.
    [[nodiscard]] auto wanted(Accuracy accuracy) const {
        if constexpr (IsOverlap<Dirac>) {
            return dirac_.action_precision(accuracy, std::min(weight_, 1.0));
        } else {
            return accuracy;
        }
    }

protected:
    using Spinor = typename Dirac::Spinor;

    void require_own(const Links& links) const {
        require(&links == &dirac_.links(), "a quark action was given other links than its Dirac operator refers to");
    }

    /// The noise of a heat bath.
    [[nodiscard]] Spinor gaussian(const Links& links, const Noise& noise) {
        require_own(links);
        last_solution_.reset();
        auto eta = blank_like(phi_);
        fill_gaussian(eta, noise);
        return eta;
    }

    /// M x, as accurately as the action's value needs.
    [[nodiscard]] Spinor image(const Spinor& x) const {
        Spinor out = blank_like(x);
        if constexpr (IsOverlap<Dirac>) {
            dirac_.apply(out, x, wanted(Accuracy::full));
        } else {
            dirac_.apply(out, x);
        }
        return out;
    }

    /// M^-1 b for the one source b that the action's value and its force share.
    /// An accurate solve answers for its true residual, so it may start from the last force's solution. A force must be
    /// a function of the links, and starts from zero.
    [[nodiscard]] Spinor shared_solution(const Spinor& b, const auto& accuracy,
                                         SolveMemory<Links>* memory = nullptr) const {
        Spinor x = blank_like(b);
        if constexpr (IsOverlap<Dirac>) {
            std::optional<Spinor> guess = accuracy.is_rough ? std::nullopt : take_last_solution();
            guess ? dirac_.solve_from(x = std::move(*guess), nullptr, b, accuracy)
                  : dirac_.solve(x, b, accuracy, memory);
            if (accuracy.is_rough) last_solution_ = convert<float>(x);
        } else {
            dirac_.solve(x, b, accuracy);
        }
        return x;
    }

    /// The fields of a force:  x = M^-1 b  and  y = Q^-1 source_of(x).
    template <class SourceOf>
    [[nodiscard]] ForceFields<Spinor> fields_from(double weight, const Spinor& b, const SourceOf& source_of,
                                                  const auto& accuracy) const {
        SolveMemory<Links> memory;
        Spinor x = shared_solution(b, accuracy, &memory);
        Spinor y = blank_like(b);
        if constexpr (IsOverlap<Dirac>) {
            dirac_.solve(y, gamma5(source_of(x)), accuracy, &memory);
        } else {
            dirac_.solve(y, gamma5(source_of(x)), accuracy);
        }
        return {weight, std::move(x), std::move(y)};
    }

    /// The shared solution of the last force, once.
    [[nodiscard]] std::optional<Spinor> take_last_solution() const {
        const auto last = std::exchange(last_solution_, std::nullopt);
        return last ? std::optional(convert<double>(*last)) : std::nullopt;
    }

    void add_gradient_of(const ForceFields<Spinor>& fields, Links& gradient) const {
        if constexpr (IsOverlap<Dirac>) {
            dirac_.add_gradient(gradient, fields, wanted(Accuracy::force));
        } else {
            dirac_.add_gradient(gradient, fields.weight, fields.y(), fields.x);
        }
    }

    Dirac dirac_;
    Spinor phi_;
    /// The factor of the operator's inverse in the action. A ratio of close masses has a small one.
    double weight_ = 1;

private:
    mutable std::optional<typename Links::template Spinor<float>> last_solution_;
};

inline double checked_heavy_mass(double heavy_mass, double mass) {
    require(heavy_mass > mass && std::isfinite(heavy_mass), "the Hasenbusch mass {} must be above the mass {}",
            heavy_mass, mass);
    return heavy_mass;
}

} // namespace detail

template <DiracOperator Dirac>
class TwoFlavours : public detail::Pseudofermion<Dirac> {
public:
    using Links = typename Dirac::Links;

    explicit TwoFlavours(Dirac dirac) : detail::Pseudofermion<Dirac>(std::move(dirac)) {}

    [[nodiscard]] std::string name() const { return "quarks"; }

    double refresh(const Links& links, const Noise& noise) {
        const auto eta = this->gaussian(links, noise);
        this->phi_ = gamma5(this->image(eta));
        return norm2(eta);
    }

    [[nodiscard]] double value(const Links& links) const {
        this->require_own(links);
        return norm2(this->shared_solution(gamma5(this->phi_), this->wanted(Accuracy::full)));
    }

    void add_gradient(const Links& links, Links& gradient) const {
        this->require_own(links);
        this->add_gradient_of(force_fields(this->wanted(Accuracy::force)), gradient);
    }

    // The members below are those of detail::CarriedAcross, for the library's own use.

    using Carried = TwoFlavours;
    [[nodiscard]] detail::Determinants determinants() const { return {{this->dirac_.mass(), 2}}; }

    [[nodiscard]] detail::ForceFields<typename Dirac::Spinor> force_fields(const auto& accuracy) const {
        if constexpr (detail::SolvesTwice<Dirac>) {
            if (this->dirac_.gains_by_solving_twice()) {
                auto [twice, once] = this->dirac_.solve_twice(this->phi_, accuracy);
                return {-2.0, std::move(once), std::move(twice)};
            }
        }
        return this->fields_from(-2.0, gamma5(this->phi_), std::identity{}, accuracy);
    }

    void carry(const detail::CrossingMode<Links>& mode) {
        add_scaled(this->phi_, 2 * mode.side() * inner(mode.response(this->dirac_.mass()).w, this->phi_),
                   mode.vector());
    }
};

template <DiracOperator Dirac>
class MassRatio : public detail::Pseudofermion<Dirac> {
public:
    using Links = typename Dirac::Links;

    MassRatio(Dirac dirac, double heavy_mass)
        : detail::Pseudofermion<Dirac>(std::move(dirac)),
          heavy_mass_(detail::checked_heavy_mass(heavy_mass, this->dirac_.mass())),
          delta_(heavy_mass - this->dirac_.mass()) {
        this->weight_ = delta_;
    }

    [[nodiscard]] std::string name() const { return "ratio"; }

    double refresh(const Links& links, const Noise& noise) {
        const auto eta = this->gaussian(links, noise);
        this->dirac_.with_mass(heavy_mass_).solve(this->phi_, eta, this->wanted(Accuracy::full));
        detail::combine(this->phi_, {{1.0, &eta}, {-delta_, &this->phi_}});
        return norm2(eta);
    }

    [[nodiscard]] double value(const Links& links) const {
        this->require_own(links);
        return norm2(psi_from(this->shared_solution(this->phi_, this->wanted(Accuracy::full))));
    }

    void add_gradient(const Links& links, Links& gradient) const {
        this->require_own(links);
        this->add_gradient_of(force_fields(this->wanted(Accuracy::force)), gradient);
    }

    // The members below are those of detail::CarriedAcross, for the library's own use.

    using Carried = MassRatio;
    [[nodiscard]] detail::Determinants determinants() const { return {{this->dirac_.mass(), 2}, {heavy_mass_, -2}}; }

    [[nodiscard]] detail::ForceFields<typename Dirac::Spinor> force_fields(const auto& accuracy) const {
        return this->fields_from(-2 * delta_, this->phi_, [&](const Spinor& chi) { return psi_from(chi); }, accuracy);
    }

    void carry(const detail::CrossingMode<Links>& mode) {
        const auto& heavy = mode.response(heavy_mass_);
        const auto along = delta_ * inner(mode.response(this->dirac_.mass()).w, gamma5(this->phi_));
        add_scaled(this->phi_, 2 * mode.side() / heavy.r * along, heavy.w);
    }

private:
    using Spinor = typename Dirac::Spinor;

    [[nodiscard]] Spinor psi_from(Spinor x) const {
        detail::combine(x, {{1.0, &this->phi_}, {delta_, &x}});
        return x;
    }

    double heavy_mass_;
    double delta_;
};

} // namespace gwhmc
