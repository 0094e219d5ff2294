// A single flavour of overlap quarks, with no square root. Q^2 commutes with g5, and for its block A on chirality sigma
//
//   det(D + m) = det A * (m / (2 + m))^(sigma index),    A^-1 = (2 (1 + m) P (D + m)^-1 P - 1) / (m (2 + m)).
//
// So a pseudofermion on one chirality is one flavour, once the HMC has added the index's weight. Masses are shifts of
// B = A / (1 + m): the heavy B' is B + delta, where delta is the difference of m + 1 / (1 + m).
//
//                     S                                 heat bath
//   OneFlavour        phi^+ A^-1 phi                    phi = P Q eta
//   OneFlavourRatio   phi^+ (1 + delta B^-1) phi        phi = B'^-1 (B P eta_1 + sqrt(delta / (1 + m)) P Q eta_2)
//
// With X = A^-1 phi,  d(phi^+ A^-1 phi) = -2 sigma (1 + m) X^+ dQ X.
// At a zero crossing (crossing_mode.hpp) B gains 4 sigma side u u^+, with u = P v. The covariance C of phi then gains a
// term c y y^+, and  phi += (sqrt(1 + c b) - 1) / b * y (z^+ phi),  with z = C^-1 y and b = y^+ z, keeps S.
#pragma once

#include <gwhmc/action/quarks.hpp>

namespace gwhmc {

/// Of a single flavour's pseudofermion. Each is right in every topological sector.
enum class Chirality : std::int8_t {
    negative = -1,
    alternating = 0, ///< positive in even trajectories, which treats both signs of the index alike
    positive = 1
};

namespace detail {

template <class Dirac>
    requires DiracOperator<Dirac> && IsOverlap<Dirac>
class ChiralPseudofermion : public Pseudofermion<Dirac> {
public:
    using Links = typename Dirac::Links;

    ChiralPseudofermion(Dirac dirac, Chirality chirality)
        : Pseudofermion<Dirac>(std::move(dirac)), chirality_(chirality) {}

    void add_gradient(const Links& links, Links& gradient) const {
        this->require_own(links);
        const Precision force = wanted(Accuracy::force);
        this->dirac_.add_gradient(gradient, force_fields(force), force);
    }

    // The two members below are for the library's own use.

    /// A zero mode adds 1 / m^2 to weight * X^+ X, however small the weight is. It adds nothing to the force, but only
    /// as far as the sign function's gradient is accurate. So that gradient gets no slack.
    [[nodiscard]] Precision wanted(Accuracy accuracy) const {
        Precision precision = Pseudofermion<Dirac>::wanted(accuracy);
        precision.gradient_slack = 1;
        return precision;
    }

    /// Those of weight_ * phi^+ A^-1 phi. A small weight makes up for the formula's division by the mass.
    [[nodiscard]] ForceFields<typename Dirac::Spinor> force_fields(const Precision& accuracy) const {
        const double weight = this->weight_;
        Spinor solution = this->shared_solution(this->phi_, for_block(accuracy, mass() / std::min(2 * weight, 1.0)));
        return {-2 * weight * sigma_ * (1 + mass()), block_inverse(mass(), std::move(solution), this->phi_)};
    }

protected:
    using Spinor = typename Dirac::Spinor;

    [[nodiscard]] double mass() const { return this->dirac_.mass(); }

    void choose_chirality(const Noise& noise) {
        const bool alternates = chirality_ == Chirality::alternating;
        sigma_ = (alternates ? noise.trajectory % 2 == 0 : chirality_ == Chirality::positive) ? 1 : -1;
    }

    /// P (a x + b y)
    [[nodiscard]] Spinor chiral_sum(double a, Spinor x, double b, const Spinor& y) const {
        const auto inside = [&](double factor) { return sigma_ > 0 ? Chiral{factor, 0} : Chiral{0, factor}; };
        combine_chiral(x, inside(a), x, inside(b), y);
        return x;
    }

    /// P Q eta
    [[nodiscard]] Spinor draw(const Links& links, const Noise& noise) {
        const Spinor image = this->image(this->gaussian(links, noise));
        return chiral_sum(sigma_, image, 0, image);
    }

    /// A^-1 b at this mass, from solution = (D + mass)^-1 b.
    [[nodiscard]] Spinor block_inverse(double m, Spinor solution, const Spinor& b) const {
        return chiral_sum(2 * (1 + m) / (m * (2 + m)), std::move(solution), -1 / (m * (2 + m)), b);
    }

    /// The formula for A^-1 divides the solve's error by about the mass m.
    static Precision for_block(const Precision& accuracy, double m) { return accuracy.scaled(std::min(2 * m, 1.0)); }

    /// phi^+ A^-1 phi
    [[nodiscard]] double form(const Links& links) const {
        this->require_own(links);
        const double m = mass();
        const Precision accuracy = for_block(this->wanted(Accuracy::full), m);
        const double of_m = sigma_ * this->dirac_.hermitian_form(this->phi_, accuracy, this->take_last_solution());
        return (2 * (1 + m) * of_m - norm2(this->phi_)) / (m * (2 + m));
    }

    [[nodiscard]] double action_per_index_at(double m) const { return sigma_ * std::log((2 + m) / m); }

    /// P v
    [[nodiscard]] Spinor chiral_mode(const CrossingMode<Links>& mode) const {
        return chiral_sum(1, mode.vector(), 0, mode.vector());
    }

    /// B^-1 u at this mass. It needs no further solve: M^-1 g5 v = w, and Q v = (1 + m) g5 v - side v gives M^-1 v.
    [[nodiscard]] Spinor shifted_inverse_of_mode(double m, const CrossingMode<Links>& mode) const {
        Spinor solution =
            chiral_sum(0.5 / (1 + m), mode.vector(), 0.5 * (mode.side() / (1 + m) + sigma_), mode.response(m).w);
        return convert<double>(block_inverse(m, std::move(solution), mode.vector()), 1 + m);
    }

    void carry_with(double c, const Spinor& y, const Spinor& z) {
        const double factor = std::max(1 + c * inner(y, z).real(), 0.0);
        add_scaled(this->phi_, c / (std::sqrt(factor) + 1) * inner(z, this->phi_), y);
    }

    int sigma_ = 1;

private:
    Chirality chirality_;
};

} // namespace detail

/// det(D + m). value() leaves out the index's weight, which Hmc adds.
template <class Dirac>
class OneFlavour : public detail::ChiralPseudofermion<Dirac> {
public:
    using Links = typename Dirac::Links;

    explicit OneFlavour(Dirac dirac, Chirality chirality = Chirality::alternating)
        : detail::ChiralPseudofermion<Dirac>(std::move(dirac), chirality) {}

    [[nodiscard]] std::string name() const { return "flavour"; }

    double refresh(const Links& links, const Noise& noise) {
        this->choose_chirality(noise);
        this->phi_ = this->draw(links, noise);
        return value(links);
    }

    [[nodiscard]] double value(const Links& links) const { return this->form(links); }

    // The members below are those of detail::CarriedAcross and DependsOnIndex, for the library's own use.

    using Carried = OneFlavour;
    [[nodiscard]] detail::Determinants determinants() const { return {{this->mass(), 1}}; }
    [[nodiscard]] double action_per_index() const { return this->action_per_index_at(this->mass()); }

    void carry(const detail::CrossingMode<Links>& mode) {
        // The map does not depend on the covariance's scale, so B may stand for A.
        this->carry_with(4 * this->sigma_ * mode.side(), this->chiral_mode(mode),
                         this->shifted_inverse_of_mode(this->mass(), mode));
    }
};

/// det(D + m) / det(D + heavy_mass). With OneFlavour(dirac.with_mass(heavy_mass)) it is Hasenbusch's splitting.
template <class Dirac>
class OneFlavourRatio : public detail::ChiralPseudofermion<Dirac> {
public:
    using Links = typename Dirac::Links;

    OneFlavourRatio(Dirac dirac, double heavy_mass, Chirality chirality = Chirality::alternating)
        : detail::ChiralPseudofermion<Dirac>(std::move(dirac), chirality),
          heavy_(detail::checked_heavy_mass(heavy_mass, this->mass())),
          delta_(heavy_ * heavy_ / (1 + heavy_) - this->mass() * this->mass() / (1 + this->mass())) {
        this->weight_ = delta_ * (1 + this->mass());
    }

    [[nodiscard]] std::string name() const { return "flavour_ratio"; }

    double refresh(const Links& links, const Noise& noise) {
        // B'^-1 B = 1 - delta B'^-1.
        this->choose_chirality(noise);
        const auto first = this->gaussian(links, noise.part(0));
        const auto source =
            this->chiral_sum(-delta_, first, std::sqrt(delta_ / (1 + this->mass())), this->draw(links, noise.part(1)));
        auto solution = detail::blank_like(source);
        this->dirac_.with_mass(heavy_).solve(solution, source, this->for_block(this->wanted(Accuracy::full), heavy_));
        this->phi_ = this->chiral_sum(1, first, 1 + heavy_, this->block_inverse(heavy_, std::move(solution), source));
        return value(links);
    }

    [[nodiscard]] double value(const Links& links) const {
        return norm2(this->phi_) + this->weight_ * this->form(links);
    }

    // The members below are those of detail::CarriedAcross and DependsOnIndex, for the library's own use.

    using Carried = OneFlavourRatio;
    [[nodiscard]] detail::Determinants determinants() const { return {{this->mass(), 1}, {heavy_, -1}}; }
    [[nodiscard]] double action_per_index() const {
        return this->action_per_index_at(this->mass()) - this->action_per_index_at(heavy_);
    }

    void carry(const detail::CrossingMode<Links>& mode) {
        // C = 1 - delta B'^-1, so that y = B'^-1 u and z = B^-1 u.
        const double gain = 4 * this->sigma_ * mode.side();
        const auto y = this->shifted_inverse_of_mode(heavy_, mode);
        this->carry_with(gain * delta_ / (1 + gain * inner(mode.vector(), y).real()), y,
                         this->shifted_inverse_of_mode(this->mass(), mode));
    }

private:
    double heavy_;
    double delta_;
};

} // namespace gwhmc
