// The actions and time scales of a Hybrid Monte Carlo, and its integrator. evolve() makes one pass through a schedule:
//
//   H = -kinetic_factor sum tr P^2 + S,    dU/dtau = P U.
//
// The state that evolves is the links, the momenta, and the pseudofermions that are carried across zero crossings.
#pragma once

#include <gwhmc/dirac/spectral_flow.hpp>
#include <gwhmc/hmc/checks.hpp>
#include <gwhmc/hmc/forces.hpp>
#include <gwhmc/hmc/tracker.hpp>

namespace gwhmc::detail {

/// What one pass has found.
struct Evolution {
    ForceRecord forces{};
    /// For each action: what the accept step must add to the change of its value.
    std::vector<double> weight_changes{};
    CrossingCounts crossings{};
    /// How often a doubt made the tracker go over a part again.
    int reruns = 0;
    /// The kernel applications that it took to tell whether a pair of modes is close.
    double pair_searches = 0;
};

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
        require(has_level(), "add a level before its actions");
        insert(actions_.size(), levels_.size() - 1, std::make_unique<HeldAction<L, Term>>(std::move(action)));
    }

    /// These become the first actions of the outermost level, in place of those of the last call.
    void set_sea(AnyActions<L> terms) {
        actions_.erase(actions_.begin(), actions_.begin() + static_cast<std::ptrdiff_t>(sea_size_));
        for (sea_size_ = 0; sea_size_ < terms.size(); ++sea_size_) insert(sea_size_, 0, std::move(terms[sea_size_]));
    }

    /// Of all actions that there have been.
    [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

    [[nodiscard]] bool has_level() const { return !levels_.empty(); }
    [[nodiscard]] const TimeScale& outermost() const {
        require(has_level(), "the Hybrid Monte Carlo has no level");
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
    /// `measures_sea` asks for the sea's kinetic gains.
    Evolution evolve(L& links, L& momenta, double length, int subdivision = 1, bool measures_sea = false) {
        std::vector<TimeScale> levels = levels_;
        levels.front().steps *= subdivision;
        const Schedule schedule(levels, length, followed_ ? pair_level() : std::nullopt, degrees_of_freedom(links));
        Forces<L> forces(actions_, schedule.pairs(), links, momenta, measures_sea ? sea_size_ : 0);
        if (followed_) {
            const auto scope = following();
            Refraction<L> refraction(actions_, *followed_, topology_);
            Tracker<L> tracker(schedule, actions_, refraction, links, momenta, caution_);
            while (const Stop* stop = tracker.next_stop()) forces.kick(*stop, tracker.has_close_pair());
            return {forces.record(), refraction.weight_changes(), refraction.counts(), tracker.reruns(),
                    tracker.pair_work()};
        }
        std::vector<double> weight_changes = index_actions();
        for (const Stop& stop : schedule.stops()) {
            if (stop.drift != 0) move_links(links, stop.drift, momenta);
            forces.kick(stop, false);
        }
        std::ranges::transform(index_actions(), weight_changes, weight_changes.begin(), std::minus{});
        return {forces.record(), std::move(weight_changes)};
    }

private:
    void insert(std::size_t position, std::size_t level, std::unique_ptr<AnyAction<L>> action) {
        action->level = level;
        const std::string stem = action->name;
        const auto has_its_name = [&](const auto& other) { return other->name == action->name; };
        for (int number = 2; action->name == "kinetic" || std::ranges::any_of(actions_, has_its_name); ++number)
            action->name = fmt::format("{}_{}", stem, number);
        if (topology_ != Topology::ignore && action->spectrum) {
            require(!followed_ || followed_ == action->spectrum,
                    "following crossings needs all overlap operators to share one kernel: make them with with_mass()");
            followed_ = action->spectrum;
        }
        if (std::ranges::count(names_, action->name) == 0) names_.push_back(action->name);
        actions_.insert(actions_.begin() + static_cast<std::ptrdiff_t>(position), std::move(action));
    }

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
    std::size_t sea_size_ = 0;
    std::vector<std::string> names_;
    std::shared_ptr<KernelSpectrum<L>> followed_;
};

} // namespace gwhmc::detail
