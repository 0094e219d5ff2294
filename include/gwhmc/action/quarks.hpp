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

    explicit Pseudofermion(Dirac dirac) : dirac_(dirac), phi_(dirac_.links().lattice()), given_(std::move(dirac)) {
        if constexpr (HasSpectrum<Dirac>) {
            require(dirac_.mass() > 0, "dynamical overlap quarks need mass > 0, not {}", dirac_.mass());
        }
        if constexpr (IsOverlap<Dirac>) dirac_ = dirac_.for_action();
    }

    [[nodiscard]] const Dirac& dirac() const { return given_; }

    // The members below are for the library's own use.

    [[nodiscard]] typename Dirac::Spinor& pseudofermion() { return phi_; }
    void select(const GradientPart& part) { dirac_.select(part); }

protected:
    void require_own(const Links& links) const {
        require(&links == &dirac_.links(), "a quark action was given other links than its Dirac operator refers to");
    }

    [[nodiscard]] typename Dirac::Spinor gaussian(const Links& links, const Noise& noise) const {
        require_own(links);
        auto eta = blank_like(phi_);
        fill_gaussian(eta, noise);
        return eta;
    }

    /// The action's own copy, with the accuracy that suits it.
    Dirac dirac_;
    typename Dirac::Spinor phi_;

private:
    Dirac given_;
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
        this->dirac_.apply(this->phi_, eta);
        this->phi_ = gamma5(std::move(this->phi_));
        return norm2(eta);
    }

    [[nodiscard]] double value(const Links& links) const {
        this->require_own(links);
        return norm2(detail::solve_hermitian(this->dirac_, this->phi_, Accuracy::full));
    }

    void add_gradient(const Links& links, Links& gradient) const {
        this->require_own(links);
        const auto solutions = [&] {
            if constexpr (detail::SolvesTwice<Dirac>) {
                return this->dirac_.solve_twice(this->phi_, Accuracy::force);
            } else {
                return detail::solve_in_turn(this->dirac_, this->phi_, Accuracy::force);
            }
        }();
        this->dirac_.add_gradient(gradient, -2.0, solutions.twice, solutions.once);
    }

    // The members below are those of detail::CarriedAcross, for the library's own use.

    using Carried = TwoFlavours;
    [[nodiscard]] detail::Determinants determinants() const { return {{this->dirac_.mass(), 2}}; }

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
          delta_(heavy_mass - this->dirac_.mass()) {}

    [[nodiscard]] std::string name() const { return "ratio"; }

    double refresh(const Links& links, const Noise& noise) {
        const auto eta = this->gaussian(links, noise);
        this->dirac_.with_mass(heavy_mass_).solve(this->phi_, eta, Accuracy::full);
        detail::combine(this->phi_, {{1.0, &eta}, {-delta_, &this->phi_}});
        return norm2(eta);
    }

    [[nodiscard]] double value(const Links& links) const { return norm2(psi_from(chi(links, Accuracy::full))); }

    void add_gradient(const Links& links, Links& gradient) const {
        const auto x = chi(links, Accuracy::force);
        const auto y = detail::solve_hermitian(this->dirac_, psi_from(x), Accuracy::force);
        this->dirac_.add_gradient(gradient, -2 * delta_, y, x);
    }

    // The members below are those of detail::CarriedAcross, for the library's own use.

    using Carried = MassRatio;
    [[nodiscard]] detail::Determinants determinants() const { return {{this->dirac_.mass(), 2}, {heavy_mass_, -2}}; }

    void carry(const detail::CrossingMode<Links>& mode) {
        const auto& heavy = mode.response(heavy_mass_);
        const auto along = delta_ * inner(mode.response(this->dirac_.mass()).w, gamma5(this->phi_));
        add_scaled(this->phi_, 2 * mode.side() / heavy.r * along, heavy.w);
    }

private:
    using Spinor = typename Dirac::Spinor;

    [[nodiscard]] Spinor chi(const Links& links, Accuracy accuracy) const {
        this->require_own(links);
        Spinor x = detail::blank_like(this->phi_);
        this->dirac_.solve(x, this->phi_, accuracy);
        return x;
    }

    [[nodiscard]] Spinor psi_from(Spinor x) const {
        detail::combine(x, {{1.0, &this->phi_}, {delta_, &x}});
        return x;
    }

    double heavy_mass_;
    double delta_;
};

} // namespace gwhmc
