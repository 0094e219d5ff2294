// The kicks at one stop of a schedule:  P -= time * (algebra part of G U^+) / (2 kinetic_factor)  for each gradient G.
//
// The library's overlap terms add their gradients with respect to the smeared links, and the sum is carried back
// through the smearing once. Only the first force of each goes back alone, to measure its size.
#pragma once

#include <gwhmc/hmc/any_action.hpp>
#include <gwhmc/hmc/checks.hpp>
#include <gwhmc/hmc/schedule.hpp>

namespace gwhmc::detail {

template <class L>
class Forces {
public:
    Forces(const AnyActions<L>& actions, const ClosePairs& pairs, L& links, L& momenta)
        : actions_(actions), pairs_(pairs), links_(links), momenta_(momenta), samples_(actions.size()) {}

    /// `has_close_pair` says that two modes are close enough for a kick at the stop's point of the close pairs.
    void kick(const Stop& stop, bool has_close_pair) {
        for (std::size_t k = 0; k < actions_.size(); ++k) {
            const Kick kick = stop.kick_of(actions_[k]->level);
            const double before = links_.lattice().kernel_applications();
            if (actions_[k]->carrier) {
                if (kick.time != 0 || has_close_pair) add_smeared(k, kick.time, stop.pair_point);
            } else if (kick.time != 0) {
                kick_alone(k, kick);
            }
            (kick.time != 0 ? level_work_ : pair_work_) += links_.lattice().kernel_applications() - before;
        }
        flush();
    }

    /// For each action, the root mean square of its force over the links and the evaluations that were measured.
    [[nodiscard]] std::vector<double> sizes() const {
        const double links = static_cast<double>(links_.lattice().volume()) * L::dimensions;
        std::vector<double> result;
        for (const auto& [squares, count] : samples_)
            result.push_back(std::sqrt(squares / (links * std::max(count, 1))));
        return result;
    }

    // In kernel applications.
    [[nodiscard]] double level_work() const { return level_work_; }
    [[nodiscard]] double pair_work() const { return pair_work_; }

private:
    static constexpr double force_factor = -0.5 / L::Group::kinetic_factor;

    /// Adds the kick of one of the library's overlap terms to the pending sum.
    void add_smeared(std::size_t k, double time, const PairPoint& point) {
        AnyAction<L>& action = *actions_[k];
        const bool is_measured = time != 0 && samples_[k].count == 0;
        if (is_measured || (pending_ && pending_->action->spectrum != action.spectrum)) flush();
        if (!pending_) pending_ = {L(links_.lattice()), &action};
        const auto pair_time = [&](double gap, double overlap) {
            const double effective = effective_gap(gap, overlap);
            return time * pairs_.own_share(effective) + pairs_.kick_time(point, effective);
        };
        action.carrier->add_kick(pending_->gradient, {time, pair_time});
        if (is_measured) samples_[k] = {flush() / (time * time), 1};
    }

    /// Applies the pending sum, and returns the square of what the momenta gained.
    double flush() {
        if (!pending_) return 0;
        auto [gradient, action] = *std::exchange(pending_, std::nullopt);
        action->spectrum->kernel().pull_back(gradient);
        to_algebra(gradient, links_);
        return apply(gradient, 1.0, *action);
    }

    void kick_alone(std::size_t k, const Kick& kick) {
        flush();
        AnyAction<L>& action = *actions_[k];
        L gradient = algebra_gradient(action);
        // Moving the links there and back could take a mode through zero, so a term with a sign function does without.
        if (kick.look_ahead != 0 && !action.spectrum) {
            const LinkGuard guard(links_);
            move_links(links_, force_factor * kick.look_ahead, gradient);
            gradient = algebra_gradient(action);
        }
        samples_[k].squares += apply(gradient, kick.time, action);
        ++samples_[k].count;
    }

    L algebra_gradient(AnyAction<L>& action) const {
        L gradient(links_.lattice());
        action.add_gradient(links_, gradient);
        to_algebra(gradient, links_);
        return gradient;
    }

    /// Returns the force's square, summed over the links.
    double apply(const L& gradient, double time, const AnyAction<L>& action) {
        const double square = force_factor * force_factor * link_inner(gradient, gradient);
        if (!std::isfinite(square)) {
            throw ConvergenceError(fmt::format("the force of the action \"{}\" is NaN or infinite", action.name));
        }
        add_links(momenta_, force_factor * time, gradient);
        return square;
    }

    struct Sample {
        double squares = 0;
        int count = 0;
    };
    /// A gradient with respect to the smeared links of this action's kernel.
    struct Pending {
        L gradient;
        const AnyAction<L>* action;
    };

    const AnyActions<L>& actions_;
    const ClosePairs& pairs_;
    L& links_;
    L& momenta_;
    std::vector<Sample> samples_;
    std::optional<Pending> pending_;
    double level_work_ = 0;
    double pair_work_ = 0;
};

} // namespace gwhmc::detail
