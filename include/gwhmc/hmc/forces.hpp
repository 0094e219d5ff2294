// The kicks at one stop of a schedule:  P -= time * (algebra part of G U^+) / (2 kinetic_factor)  for each gradient G.
//
// The library's overlap terms add their gradients with respect to the smeared links, and the sum is carried back
// through the smearing once. A term goes back alone only to be measured: at its first force, and at every force while
// the warm-up weighs its Hasenbusch masses (splitting_tuner.hpp).
#pragma once

#include <gwhmc/hmc/any_action.hpp>
#include <gwhmc/hmc/checks.hpp>
#include <gwhmc/hmc/schedule.hpp>

namespace gwhmc::detail {

/// What the kicks of one pass have done. Work is counted in kernel applications.
struct ForceRecord {
    /// For each action: the root mean square over links of |dP/dtau|, with |X|^2 = -tr X^2.
    std::vector<double> sizes{};
    /// For each action.
    std::vector<double> work{};
    /// The part of all that work which was done at the close pairs' points between the forces.
    double pair_work = 0;
    /// For each action that is weighed: what its kicks have added to the kinetic energy.
    std::vector<double> kinetic_gains{};
};

template <class L>
class Forces {
public:
    /// The first `weighed` actions get their kinetic gains measured.
    Forces(const AnyActions<L>& actions, const ClosePairs& pairs, L& links, L& momenta, std::size_t weighed)
        : actions_(actions), pairs_(pairs), links_(links), momenta_(momenta), samples_(actions.size()),
          record_{.work = std::vector<double>(actions.size()), .kinetic_gains = std::vector<double>(weighed)} {}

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
            const double work = links_.lattice().kernel_applications() - before;
            record_.work[k] += work;
            if (kick.time == 0) record_.pair_work += work;
        }
        flush();
        // Kicks at one stop are simultaneous, so each works against the mean of the momenta before and after them all.
        for (const auto& [k, change] : std::exchange(weighed_kicks_, {})) {
            record_.kinetic_gains[k] +=
                L::Group::kinetic_factor * (link_inner(*momenta_before_, change) + link_inner(momenta_, change));
        }
        momenta_before_.reset();
    }

    [[nodiscard]] ForceRecord record() const {
        const double links = static_cast<double>(links_.lattice().volume()) * L::dimensions;
        ForceRecord record = record_;
        for (const auto& [squares, count] : samples_)
            record.sizes.push_back(std::sqrt(squares / (links * std::max(count, 1))));
        return record;
    }

private:
    static constexpr double force_factor = -0.5 / L::Group::kinetic_factor;

    [[nodiscard]] bool is_weighed(std::size_t k) const { return k < record_.kinetic_gains.size(); }

    /// Adds the kick of one of the library's overlap terms to the pending sum.
    void add_smeared(std::size_t k, double time, const PairPoint& point) {
        AnyAction<L>& action = *actions_[k];
        const bool is_measured = time != 0 && samples_[k].count == 0;
        if (is_measured || (pending_ && actions_[pending_->action]->spectrum != action.spectrum)) flush();
        if (!pending_) pending_ = {L(links_.lattice()), k};
        const auto pair_time = [&](double gap, double overlap) {
            const double effective = effective_gap(gap, overlap);
            return time * pairs_.own_share(effective) + pairs_.kick_time(point, effective);
        };
        action.carrier->add_kick(pending_->gradient, {time, pair_time});
        if (is_measured) samples_[k] = {flush() / (time * time), 1};
        if (is_weighed(k)) flush();
    }

    /// Applies the pending sum, and returns the square of what the momenta gained.
    double flush() {
        if (!pending_) return 0;
        auto [gradient, action] = *std::exchange(pending_, std::nullopt);
        actions_[action]->spectrum->kernel().pull_back(gradient);
        to_algebra(gradient, links_);
        return apply(gradient, 1.0, action);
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
        samples_[k].squares += apply(gradient, kick.time, k);
        ++samples_[k].count;
    }

    L algebra_gradient(AnyAction<L>& action) const {
        L gradient(links_.lattice());
        action.add_gradient(links_, gradient);
        to_algebra(gradient, links_);
        return gradient;
    }

    /// Returns the force's square, summed over the links.
    double apply(const L& gradient, double time, std::size_t k) {
        const double square = force_factor * force_factor * link_inner(gradient, gradient);
        if (!std::isfinite(square)) {
            throw ConvergenceError(fmt::format("the force of the action \"{}\" is NaN or infinite", actions_[k]->name));
        }
        if (is_weighed(k)) {
            if (!momenta_before_) momenta_before_ = momenta_;
            add_links(weighed_kicks_.emplace_back(k, L(links_.lattice())).second, force_factor * time, gradient);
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
        std::size_t action;
    };

    const AnyActions<L>& actions_;
    const ClosePairs& pairs_;
    L& links_;
    L& momenta_;
    std::vector<Sample> samples_;
    std::optional<Pending> pending_;
    ForceRecord record_;
    /// At the present stop: what each weighed action has added to the momenta, and the momenta before the first.
    std::vector<std::pair<std::size_t, L>> weighed_kicks_;
    std::optional<L> momenta_before_;
};

} // namespace gwhmc::detail
