// Actions behind one virtual call a force, so that a set-up can be chosen at run time.
// The library's overlap terms kick through their Carrier, and all other terms through add_gradient().
#pragma once

#include <gwhmc/action/action.hpp>
#include <gwhmc/action/crossing_mode.hpp>
#include <gwhmc/dirac/kernel_spectrum.hpp>

namespace gwhmc::detail {

template <class Term>
concept NamedAction = requires(const Term& action) {
    { action.name() } -> std::convertible_to<std::string>;
};

template <class Term>
concept DependsOnSign =
    requires(Term& action) { requires HasSignFunction<std::remove_cvref_t<decltype(action.dirac())>>; };

template <class L>
struct AnyAction {
    using Spinor = typename L::template Spinor<double>;

    AnyAction() = default;
    AnyAction(const AnyAction&) = delete;
    AnyAction& operator=(const AnyAction&) = delete;
    virtual ~AnyAction() = default;

    virtual double refresh(const L& links, const Noise& noise) = 0;
    virtual double value(const L& links) = 0;
    virtual void add_gradient(const L& links, L& gradient) = 0;

    std::string name = "action";
    std::size_t level = 0;

    /// Of a term that depends on sign(h), and else null.
    std::shared_ptr<KernelSpectrum<L>> spectrum;
    /// The residual that its force needs of the kernel's modes.
    double mode_residual = unbounded;

    /// What one of the library's own overlap terms offers beside that (the concept CarriedAcross).
    struct Carrier {
        Determinants determinants;
        Spinor* pseudofermion;
        typename CrossingMode<L>::Respond respond;
        std::function<void(const CrossingMode<L>&)> carry;
        /// Adds that part of the gradient, with respect to the smeared links.
        std::function<void(L& smeared_gradient, const GradientPart&)> add_kick;
    };
    std::optional<Carrier> carrier;

    /// Of a term that DependsOnIndex. Its weight has the further factor exp(-action_per_index() * index).
    std::function<double()> action_per_index;
};

template <class L>
using AnyActions = std::vector<std::unique_ptr<AnyAction<L>>>;

/// One search with this residual serves every force.
template <class L>
double finest_mode_residual(const AnyActions<L>& actions) {
    double residual = unbounded;
    for (const auto& action : actions) residual = std::min(residual, action->mode_residual);
    return residual;
}

template <class L, class Term>
class HeldAction final : public AnyAction<L> {
public:
    explicit HeldAction(Term action) : action_(std::move(action)) {
        if constexpr (NamedAction<Term>) this->name = action_.name();
        if constexpr (DependsOnSign<Term>) {
            const auto& dirac = action_.dirac();
            this->spectrum = overlap_within(dirac).spectrum();
            this->mode_residual = overlap_within(dirac).action_precision(Accuracy::force).modes;
        }
        if constexpr (CarriedAcross<Term>) {
            const Precision force = action_.wanted(Accuracy::force);
            this->carrier = {
                action_.determinants(), &action_.pseudofermion(),
                [this, force](double mass, const auto& v, double side, Effort effort, const auto& earlier) {
                    return respond(action_.dirac().with_mass(mass), force.modes, v, side, effort, earlier);
                },
                [this](const CrossingMode<L>& mode) { action_.carry(mode); },
                [this, force](L& gradient, const GradientPart& part) {
                    const Precision wanted = part.rest != 0 ? force : precision_of_pairs(force, action_.dirac().mass());
                    action_.dirac().add_smeared_gradient(gradient, action_.force_fields(wanted), wanted, part);
                }};
        }
        if constexpr (DependsOnIndex<Term>) this->action_per_index = [this] { return action_.action_per_index(); };
    }

    double refresh(const L& links, const Noise& noise) override { return action_.refresh(links, noise); }
    double value(const L& links) override { return action_.value(links); }
    void add_gradient(const L& links, L& gradient) override { action_.add_gradient(links, gradient); }

private:
    Term action_;
};

} // namespace gwhmc::detail
