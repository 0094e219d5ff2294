// Hybrid Monte Carlo: heat bath, molecular dynamics, and acceptance with probability min(1, exp(-dH)).
//
// A trajectory is a function of the links, the seed and its own number, and of nothing else. To continue a run, restore
// the links and call set_completed(). With auto_steps it depends on the warm-up so far too: restore tuning() as well.
#pragma once

#include <gwhmc/hmc/checks.hpp>
#include <gwhmc/hmc/dynamics.hpp>
#include <gwhmc/hmc/step_tuner.hpp>
#include <gwhmc/lattice/loops.hpp>

#include <chrono>

namespace gwhmc {

struct HmcSettings {
    double length = 1.0;
    std::uint64_t seed = 1;
    /// For fixed topology, also add a TopologyFixing term, which makes the reflections rare.
    Topology topology = Topology::refract;
    /// The first trajectories, which are for thermalisation only: they take twice the steps, and are also accepted if
    /// dH is below 0.02 a degree of freedom. By default 10 if the chain starts from unit links, and else none.
    /// With auto_steps they choose the steps instead, only the first half is accepted so, and the default is 24.
    std::optional<int> warmup{};
};

/// One term of H, before and after the molecular dynamics.
struct EnergyTerm {
    std::string name;
    double start = 0;
    /// With what the accept step adds for it: the jumps of its determinants at refractions, or the index's weight.
    double end = 0;
    /// The root mean square of sqrt(-tr (dP/dtau)^2) over links and evaluations; 0 for the kinetic term.
    double force = 0;
};

struct Trajectory {
    bool accepted = false;
    bool warmup = false;
    /// Of a proposal that ran away and was given up, its kinetic energy then: above 2000.
    double delta_h = 0;
    /// The kinetic term, then the actions.
    std::vector<EnergyTerm> terms;
    // These four describe the proposal, accepted or not, and are 0 unless crossings are followed.
    int crossings = 0;
    int reflections = 0;
    int refractions = 0;
    int index_change = 0;
    /// False if crossings were followed and there was none.
    bool index_may_have_changed = true;
    double seconds = 0;
    double kernel_applications = 0;
    /// With "refract", the jump dS at each crossing of the proposal; to about 0.1 where it plainly reflects.
    std::vector<double> jumps{};
    /// How often the proposal was made again, with more caution, because a crossing had been missed.
    int reruns = 0;
    /// Of the outermost level.
    int steps = 0;
    /// With overlap quarks, at the heat bath: the projected modes of the kernel, and the bottom of the approximant's
    /// range.
    int modes = 0;
    double range_low = 0;
};

/// What is left after a trajectory forward and back.
struct Reversibility {
    /// The largest difference of a link, in the Frobenius norm.
    double links = 0;
    double delta_h = 0;
};

template <class LinksType>
class Hmc {
public:
    using Links = LinksType;

    /// Levels come from level(), outermost first. The links' type is deduced from a quark action; without one, name it.
    template <class... Levels>
    explicit Hmc(const HmcSettings& settings, Levels... levels) : settings_(settings), dynamics_(settings.topology) {
        detail::require(settings.length > 0 && std::isfinite(settings.length),
                        "the trajectory length must be positive, not {}", settings.length);
        detail::require(settings.warmup.value_or(0) >= 0, "the warm-up must not be negative, but it is {}",
                        settings.warmup.value_or(0));
        (add(std::move(levels)), ...);
    }

    /// For a set-up chosen at run time: a new innermost level, and an action on the innermost level.
    void add_level(Scheme scheme, int steps) { add_level(detail::TimeScale{std::move(scheme), steps}); }
    /// For the library's own use.
    void add_level(detail::TimeScale level) {
        if (level.steps == auto_steps && !has_level_) {
            settings_.warmup = settings_.warmup.value_or(detail::StepTuner::default_warmup);
            tuner_.emplace(*settings_.warmup, level.scheme.drifts.size() > 2 ? 4 : 2);
            level.steps = 1;
        }
        dynamics_.add_level(std::move(level));
        has_level_ = true;
    }
    template <Action<Links> Term>
    void add_action(Term action) {
        dynamics_.add_action(std::move(action));
    }

    /// As in Trajectory::terms.
    [[nodiscard]] std::vector<std::string> term_names() const {
        std::vector<std::string> names{"kinetic"};
        for (const auto& action : dynamics_.actions()) {
            names.push_back(action->name);
        }
        return names;
    }

    [[nodiscard]] std::uint64_t completed() const { return completed_; }
    void set_completed(std::uint64_t trajectories) { completed_ = trajectories; }

    /// With auto_steps, what the warm-up has learned, as one line of text. A restart needs it. Otherwise empty.
    [[nodiscard]] std::string tuning() const { return tuner_ ? tuner_->state() : ""; }
    void set_tuning(const std::string& text) {
        if (tuner_) tuner_->restore(text);
    }

    /// Of the outermost level, from now on; nothing while the warm-up is still choosing them.
    [[nodiscard]] std::optional<int> steps() const { return tuner_ ? tuner_->choice() : dynamics_.outermost().steps; }

    /// One update. If it throws, the links and the count of trajectories are as before.
    Trajectory trajectory(Links& links) {
        const auto start_time = std::chrono::steady_clock::now();
        const double start_applications = links.lattice().kernel_applications();
        if (!settings_.warmup && completed_ == 0) {
            settings_.warmup = link_trace(links) > 1 - 1e-12 ? 10 : 0;
        }
        Trajectory result;
        result.steps = use_next_steps(links);
        result.warmup = completed_ < static_cast<std::uint64_t>(settings_.warmup.value_or(0));

        const auto following = dynamics_.following();
        detail::LinkGuard guard(links);
        Links momenta = detail::gaussian_momenta<Links>(links.lattice(), noise(detail::Purpose::momenta));
        const auto start = with_kinetic(dynamics_.refresh(links, noise(detail::Purpose::heat_bath)), momenta);
        if (const auto* spectrum = dynamics_.spectrum()) {
            result.modes = spectrum->modes().size();
            result.range_low = spectrum->range().low;
        }
        detail::Evolution evolution{std::vector<double>(start.size() - 1), {}};
        std::vector<double> end = start;
        bool ran_away = false;
        try {
            evolution = dynamics_.evolve(links, momenta, settings_.length, result.warmup && !tuner_ ? 2 : 1);
            reunitarise(links);
            end = with_kinetic(dynamics_.values(links), momenta);
            add_weight_changes(end, evolution);
        } catch (const detail::Runaway&) {
            ran_away = true;
            end[0] += detail::Dynamics<Links>::kinetic_energy(momenta);
        }

        for (const std::string& name : term_names()) {
            const std::size_t k = result.terms.size();
            result.terms.push_back({name, start[k], end[k], k == 0 ? 0.0 : evolution.forces[k - 1]});
            result.delta_h += end[k] - start[k];
            if (!std::isfinite(result.delta_h)) {
                throw ConvergenceError(fmt::format("the term \"{}\" of H is NaN or infinite", name));
            }
        }
        const bool is_relaxed = result.warmup && (!tuner_ || tuner_->is_settling());
        result.accepted = detail::uniform(noise(detail::Purpose::accept))[0] < std::exp(-result.delta_h) ||
                          (is_relaxed && result.delta_h < 0.02 * detail::degrees_of_freedom(links));
        result.accepted = result.accepted && !ran_away;
        if (result.accepted) {
            guard.keep();
        }
        ++completed_;

        result.reflections = evolution.crossings.reflections;
        result.refractions = evolution.crossings.refractions;
        result.crossings = result.reflections + result.refractions;
        result.index_change = evolution.crossings.index_change;
        result.jumps = evolution.crossings.jumps;
        result.reruns = evolution.reruns;
        result.index_may_have_changed = !dynamics_.follows_crossings() || result.crossings > 0;
        result.kernel_applications = links.lattice().kernel_applications() - start_applications;
        if (tuner_) {
            tuner_->record(result.steps, result.delta_h, result.crossings,
                           {evolution.force_work, evolution.pair_work, result.kernel_applications});
        }
        result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_time).count();
        return result;
    }

    /// Runs the next trajectory forward and back. The links and the chain are unchanged.
    Reversibility reversibility(Links& links) {
        use_next_steps(links);
        const auto following = dynamics_.following();
        const detail::LinkGuard guard(links);
        Links momenta = detail::gaussian_momenta<Links>(links.lattice(), noise(detail::Purpose::momenta));
        const auto start = with_kinetic(dynamics_.refresh(links, noise(detail::Purpose::heat_bath)), momenta);
        const detail::Evolution forward = dynamics_.evolve(links, momenta, settings_.length);
        const detail::Evolution back = dynamics_.evolve(links, momenta, -settings_.length);
        auto end = with_kinetic(dynamics_.values(links), momenta);
        add_weight_changes(end, forward);
        add_weight_changes(end, back);
        return {detail::largest_difference(links, guard.original()),
                std::abs(std::inner_product(end.begin(), end.end(), start.begin(), 0.0, std::plus{}, std::minus{}))};
    }

    /// gradient_error() of each action, by name. The links and the chain are unchanged.
    std::vector<std::pair<std::string, double>> gradient_errors(Links& links) {
        const auto following = dynamics_.following();
        std::vector<std::pair<std::string, double>> errors;
        for (const auto& action : dynamics_.actions()) {
            errors.emplace_back(action->name, gradient_error(*action, links, settings_.seed));
        }
        return errors;
    }

private:
    template <class... Actions>
    void add(detail::Level<Actions...> level) {
        add_level(std::move(level.scheme), level.steps);
        std::apply([&](Actions&... actions) { (add_action(std::move(actions)), ...); }, level.actions);
    }

    int use_next_steps(const Links& links) {
        if (tuner_) {
            tuner_->require_position(completed_);
            dynamics_.set_steps(tuner_->next_steps(settings_.length, detail::degrees_of_freedom(links)),
                                settings_.length);
        }
        return dynamics_.outermost().steps;
    }

    [[nodiscard]] Noise noise(detail::Purpose purpose) const {
        return detail::noise_for(purpose, settings_.seed, completed_ + 1);
    }

    static std::vector<double> with_kinetic(std::vector<double> values, const Links& momenta) {
        values.insert(values.begin(), detail::Dynamics<Links>::kinetic_energy(momenta));
        return values;
    }

    static void add_weight_changes(std::vector<double>& terms, const detail::Evolution& evolution) {
        for (std::size_t k = 1; k < terms.size(); ++k) terms[k] += evolution.weight_changes[k - 1];
    }

    HmcSettings settings_;
    detail::Dynamics<Links> dynamics_;
    std::optional<detail::StepTuner> tuner_;
    bool has_level_ = false;
    std::uint64_t completed_ = 0;
};

namespace detail {

/// The first `Links` that a list of levels or actions names.
template <class... Items>
struct LinksOf {};
template <class First, class... Rest>
struct LinksOf<First, Rest...> : LinksOf<Rest...> {};
template <class First, class... Rest>
    requires requires { typename First::Links; }
struct LinksOf<First, Rest...> {
    using Type = typename First::Links;
};
template <class... Actions, class... Rest>
struct LinksOf<Level<Actions...>, Rest...> : LinksOf<Actions..., Rest...> {};

} // namespace detail

template <class... Levels>
Hmc(const HmcSettings&, Levels...) -> Hmc<typename detail::LinksOf<Levels...>::Type>;

} // namespace gwhmc
