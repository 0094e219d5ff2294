// Molecular dynamics for  H = -kinetic_factor sum tr P^2 + S,  dU/dtau = P U,  on nested time scales.
// Actions are held behind one virtual call a force, so that the set-up can be chosen at run time.
#pragma once

#include <gwhmc/hmc/crossings.hpp>
#include <gwhmc/hmc/schemes.hpp>

namespace gwhmc::detail {

template <class L>
struct AnyAction {
    AnyAction() = default;
    AnyAction(const AnyAction&) = delete;
    AnyAction& operator=(const AnyAction&) = delete;
    virtual ~AnyAction() = default;

    virtual double refresh(const L& links, const Noise& noise) = 0;
    virtual double value(const L& links) = 0;
    virtual void add_gradient(const L& links, L& gradient) = 0;

    std::string name = "action";
    std::size_t level = 0;
    /// Set for a term that depends on sign(h).
    std::shared_ptr<KernelSpectrum<L>> spectrum;
};

template <class L, class Term>
class HeldAction final : public AnyAction<L> {
public:
    explicit HeldAction(Term action) : action_(std::move(action)) {
        if constexpr (requires { action_.name(); }) {
            this->name = action_.name();
        }
        if constexpr (requires { action_.dirac().spectrum(); }) {
            this->spectrum = action_.dirac().spectrum();
        }
    }

    double refresh(const L& links, const Noise& noise) override { return action_.refresh(links, noise); }
    double value(const L& links) override { return action_.value(links); }
    void add_gradient(const L& links, L& gradient) override { action_.add_gradient(links, gradient); }

private:
    Term action_;
};

struct Evolution {
    /// For each action: the root mean square over links and evaluations of |dP/dtau|, with |X|^2 = -tr X^2.
    std::vector<double> forces;
    CrossingCounts crossings;
};

template <class L>
class Dynamics {
public:
    explicit Dynamics(Topology topology) : topology_(topology) {}

    void add_level(Scheme scheme, int steps) {
        require_valid(scheme, steps);
        levels_.push_back({std::move(scheme), steps, {}});
    }

    template <class Term>
    void add_action(Term action) {
        require(!levels_.empty(), "add a level before its actions");
        auto held = std::make_unique<HeldAction<L, Term>>(std::move(action));
        held->level = levels_.size() - 1;
        const std::string stem = held->name;
        for (int number = 2; std::ranges::any_of(actions_, [&](const auto& a) { return a->name == held->name; });
             ++number) {
            held->name = fmt::format("{}_{}", stem, number);
        }
        if (topology_ != Topology::ignore && held->spectrum) {
            require(!followed_ || followed_ == held->spectrum,
                    "following crossings needs all overlap operators to share one kernel: make them with with_mass()");
            followed_ = held->spectrum;
            followed_->keep_modes_near_zero();
        }
        actions_.push_back(std::move(held));
    }

    [[nodiscard]] const std::vector<std::unique_ptr<AnyAction<L>>>& actions() const { return actions_; }
    [[nodiscard]] bool follows_crossings() const { return followed_ != nullptr; }

    static double kinetic_energy(const L& momenta) { return L::Group::kinetic_factor * link_inner(momenta, momenta); }

    /// The heat bath. Returns each action's value; what follows it does not depend on anything before it.
    std::vector<double> refresh(const L& links, const Noise& noise) {
        require(!actions_.empty(), "the Hybrid Monte Carlo has no action");
        for (const auto& action : actions_) {
            if (action->spectrum) {
                action->spectrum->forget();
            }
        }
        std::vector<double> result;
        for (const auto& action : actions_) {
            result.push_back(action->refresh(links, noise.part(static_cast<int>(result.size()))));
        }
        return result;
    }

    [[nodiscard]] std::vector<double> values(const L& links) const {
        std::vector<double> result;
        for (const auto& action : actions_) {
            result.push_back(action->value(links));
        }
        return result;
    }

    /// Integrates for the time `length`, with `subdivision` times the outermost level's steps.
    Evolution evolve(L& links, L& momenta, double length, int subdivision = 1) {
        if (!followed_) {
            return Run(*this, links, momenta, 1).integrate(length, subdivision);
        }
        const L first_links = links;
        const L first_momenta = momenta;
        for (int caution = 1;; caution *= 2) {
            try {
                return Run(*this, links, momenta, caution).integrate(length, subdivision);
            } catch (const MissedCrossing&) {

                if (caution == 64) {
                    throw;
                }
                links = first_links;
                momenta = first_momenta;
            }
        }
    }

private:
    /// One pass through a trajectory. Kicks wait until the links move, so that neighbouring ones share a force.
    class Run {
    public:
        Run(const Dynamics& dynamics, L& links, L& momenta, double caution)
            : dynamics_(&dynamics), links_(&links), momenta_(&momenta), pending_(dynamics.levels_.size()),
              squares_(dynamics.actions_.size()), evaluations_(dynamics.actions_.size()) {
            if (dynamics.followed_) {
                std::function<double()> jumping;
                if (dynamics.topology_ == Topology::refract) jumping = [this] { return jumping_action(); };
                search_.emplace(*dynamics.followed_, links, momenta, std::move(jumping), caution);
            }
        }
        Run(const Run&) = delete;
        Run& operator=(const Run&) = delete;
        ~Run() = default;

        Evolution integrate(double length, int subdivision) {
            for (int part = 0; part < subdivision; ++part) {
                advance(0, length / subdivision);
            }
            kick();
            Evolution result{squares_, search_ ? search_->finish() : CrossingCounts{}};
            const double count = static_cast<double>(links_->lattice().volume()) * L::dimensions;
            for (std::size_t k = 0; k < squares_.size(); ++k) {
                result.forces[k] = std::sqrt(squares_[k] / (count * std::max(evaluations_[k], 1)));
            }
            return result;
        }

    private:
        void advance(std::size_t depth, double time) {
            if (depth == pending_.size()) {
                kick();
                search_ ? search_->drift(time) : move_links(*links_, time, *momenta_);
                return;
            }
            const Level<>& level = dynamics_->levels_[depth];
            const double step_size = time / level.steps;
            for (int step = 0; step < level.steps; ++step) {
                for (std::size_t k = 0; k < level.scheme.drifts.size(); ++k) {
                    pending_[depth] += level.scheme.kicks[k] * step_size;
                    advance(depth + 1, level.scheme.drifts[k] * step_size);
                }
                pending_[depth] += level.scheme.kicks.back() * step_size;
            }
        }

        void kick() {
            constexpr double factor = -0.5 / L::Group::kinetic_factor;
            for (std::size_t k = 0; k < squares_.size(); ++k) {
                AnyAction<L>& action = *dynamics_->actions_[k];
                if (pending_[action.level] == 0) {
                    continue;
                }
                L gradient(links_->lattice());
                action.add_gradient(*links_, gradient);
                to_algebra(gradient, *links_);
                const double square = factor * factor * link_inner(gradient, gradient);
                if (!std::isfinite(square)) {
                    throw ConvergenceError(
                        fmt::format("the force of the action \"{}\" is NaN or infinite", action.name));
                }
                squares_[k] += square;
                ++evaluations_[k];
                add_links(*momenta_, factor * pending_[action.level], gradient);
            }
            std::ranges::fill(pending_, 0.0);
        }

        [[nodiscard]] double jumping_action() const {
            double sum = 0;
            for (const auto& action : dynamics_->actions_) {
                sum += action->spectrum ? action->value(*links_) : 0.0;
            }
            return sum;
        }

        const Dynamics* dynamics_;
        L* links_;
        L* momenta_;
        std::vector<double> pending_;
        std::vector<double> squares_;
        std::vector<int> evaluations_;
        std::optional<CrossingSearch<L>> search_;
    };

    Topology topology_;
    std::vector<Level<>> levels_;
    std::vector<std::unique_ptr<AnyAction<L>>> actions_;
    std::shared_ptr<KernelSpectrum<L>> followed_;
};

} // namespace gwhmc::detail
