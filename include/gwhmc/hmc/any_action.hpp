// Actions behind one virtual call a force, so that a set-up can be chosen at run time.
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

    // For a term that depends on sign(h).
    std::shared_ptr<KernelSpectrum<L>> spectrum;
    double mode_residual = 0;

    /// For one that is CarriedAcross.
    struct Carrier {
        Determinants determinants;
        Spinor* pseudofermion;
        typename CrossingMode<L>::Respond respond;
        std::function<void(const CrossingMode<L>&)> carry;
        /// add_gradient(), for a part of it.
        std::function<void(const L& links, L& gradient, const GradientPart&)> add_part;
    };
    std::optional<Carrier> carrier;

    /// For one that DependsOnIndex.
    struct IndexWeight {
        std::function<double()> action_per_index;
        std::function<int()> measure_index;
    };
    std::optional<IndexWeight> index_weight;
};

template <class L>
using AnyActions = std::vector<std::unique_ptr<AnyAction<L>>>;

template <class L, class Term>
class HeldAction final : public AnyAction<L> {
public:
    explicit HeldAction(Term action) : action_(std::move(action)) {
        if constexpr (NamedAction<Term>) this->name = action_.name();
        if constexpr (DependsOnSign<Term>) {
            const auto& dirac = action_.dirac();
            this->spectrum = overlap_within(dirac).spectrum();
            this->mode_residual = precision_for(Accuracy::force, overlap_within(dirac).settings()).modes;
        }
        if constexpr (CarriedAcross<Term>) {
            this->carrier = {action_.determinants(), &action_.pseudofermion(),
                             [this](double mass, const auto& v, double side, Effort effort, const auto& known) {
                                 return respond(action_.dirac().with_mass(mass), v, side, effort, known);
                             },
                             [this](const CrossingMode<L>& mode) { action_.carry(mode); },
                             [this](const L& links, L& gradient, const GradientPart& part) {
                                 const auto restore = [](Term* term) { term->select({}); };
                                 const std::unique_ptr<Term, decltype(restore)> selected(&action_, restore);
                                 selected->select(part);
                                 selected->add_gradient(links, gradient);
                             }};
        }
        if constexpr (DependsOnIndex<Term>) {
            this->index_weight = {[this] { return action_.action_per_index(); }, [this] { return action_.index(); }};
        }
    }

    double refresh(const L& links, const Noise& noise) override { return action_.refresh(links, noise); }
    double value(const L& links) override { return action_.value(links); }
    void add_gradient(const L& links, L& gradient) override { action_.add_gradient(links, gradient); }

private:
    Term action_;
};

} // namespace gwhmc::detail
