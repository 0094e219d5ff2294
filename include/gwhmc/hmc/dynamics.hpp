// The actions and time scales of a Hybrid Monte Carlo, and its molecular dynamics (integration.hpp).
// The state that evolves is the links, the momenta, and the pseudofermions that are carried across zero crossings.
#pragma once

#include <gwhmc/dirac/spectral_flow.hpp>
#include <gwhmc/hmc/integration.hpp>

namespace gwhmc::detail {

template <class L>
class Dynamics {
public:
    /// `caution` multiplies the usual bounds on the motion of the kernel's modes.
    explicit Dynamics(Topology topology, const MotionBounds& caution = {}) : topology_(topology), caution_(caution) {}

    void add_level(TimeScale level) {
        require_valid(level.scheme, level.steps);
        levels_.push_back(std::move(level));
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
        }
        actions_.push_back(std::move(held));
    }

    [[nodiscard]] const TimeScale& outermost() const {
        require(!levels_.empty(), "the Hybrid Monte Carlo has no level");
        return levels_.front();
    }

    /// Of the outermost level, for a trajectory of this length.
    void set_steps(int steps, double length) {
        for (TimeScale& level : levels_) {
            if (&level == &levels_.front()) level.steps = steps;
            if (level.longest_step > 0) level.steps = steps_within(length, level.longest_step);
            length *= std::ranges::max(level.scheme.drifts) / level.steps;
        }
    }

    /// That of the first action that has one.
    [[nodiscard]] KernelSpectrum<L>* spectrum() const {
        const auto action = std::ranges::find_if(actions_, [](const auto& held) { return held->spectrum != nullptr; });
        return action == actions_.end() ? nullptr : (*action)->spectrum.get();
    }

    [[nodiscard]] const AnyActions<L>& actions() const { return actions_; }
    [[nodiscard]] bool follows_crossings() const { return followed_ != nullptr; }

    /// Keep this from the heat bath to the accept step, so that all of them project the same modes.
    [[nodiscard]] auto following() const {
        using Following = typename KernelSpectrum<L>::Following;
        return followed_ ? std::make_unique<Following>(*followed_) : nullptr;
    }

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

    /// Integrates for the time `length`, with `subdivision` times the outermost level's steps.
    Evolution evolve(L& links, L& momenta, double length, int subdivision = 1) {
        std::vector<TimeScale> levels = levels_;
        levels.front().steps *= subdivision;
        if (followed_) {
            const auto scope = following();
            return integrate(Schedule(levels, length, pair_level()), actions_, links, momenta,
                             Refraction<L>(actions_, *followed_, topology_), caution_);
        }
        const std::vector<double> before = index_actions();
        Evolution evolution = integrate(Schedule(levels, length), actions_, links, momenta);
        std::ranges::transform(index_actions(), before, evolution.weight_changes.begin(), std::minus{});
        return evolution;
    }

private:
    /// Where crossings are not followed, each term's weight for the index of the present links.
    [[nodiscard]] std::vector<double> index_actions() const {
        std::map<const KernelSpectrum<L>*, int> indices;
        std::vector<double> result;
        for (const auto& action : actions_) {
            const auto& weight = action->action_per_index;
            auto* spectrum = action->spectrum.get();
            if (weight && !indices.contains(spectrum)) indices[spectrum] = index_of_kernel(*spectrum);
            result.push_back(weight ? weight() * indices[spectrum] : 0.0);
        }
        return result;
    }

    /// The close pairs' points divide the drifts of the outermost level that has one of the library's overlap terms.
    [[nodiscard]] std::optional<std::size_t> pair_level() const {
        const auto first = std::ranges::find_if(actions_, [](const auto& held) { return held->carrier.has_value(); });
        return first == actions_.end() ? std::nullopt : std::optional((*first)->level);
    }

    Topology topology_;
    MotionBounds caution_;
    std::vector<TimeScale> levels_;
    AnyActions<L> actions_;
    std::shared_ptr<KernelSpectrum<L>> followed_;
};

} // namespace gwhmc::detail
