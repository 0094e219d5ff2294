// Hybrid Monte Carlo: heat bath, molecular dynamics, and acceptance with probability min(1, exp(-dH)).
//
// A trajectory is a function of the links, the seed and its own number, and of nothing else. To continue a run, restore
// the links and call set_completed(). With auto_steps it depends on the warm-up so far too: restore tuning() as well.
// If the chain may stop within its warm-up, set `warmup` too, because its default depends on the starting links.
#pragma once

#include <gwhmc/hmc/dynamics.hpp>
#include <gwhmc/hmc/index_guard.hpp>
#include <gwhmc/hmc/warmup.hpp>

#include <chrono>

namespace gwhmc {

struct HmcSettings {
    double length = 1.0;
    std::uint64_t seed = 1;
    /// For fixed topology, also add a TopologyFixing term, which makes the reflections rare.
    Topology topology = Topology::refract;
    /// The first trajectories, which are for thermalisation only: they take twice the steps, and are also accepted if
    /// dH is below 0.02 a degree of freedom. By default 10 if the chain starts from unit links, and else none.
    /// With auto_steps they choose the steps instead, and make_hmc's Hasenbusch masses. Only the first half is then
    /// accepted so, and the default is 24.
    std::optional<int> warmup{};
    /// If positive, the index is counted anew after every so many trajectories. A value that the refractions do not
    /// explain is a ConvergenceError. It needs overlap quarks whose crossings are followed.
    int check_index_every = 0;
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
    explicit Hmc(const HmcSettings& settings, Levels... levels)
        : settings_(settings), dynamics_(settings.topology), warmup_(settings.warmup),
          index_guard_(settings.check_index_every) {
        detail::require(settings.length > 0 && std::isfinite(settings.length),
                        "the trajectory length must be positive, not {}", settings.length);
        (add(std::move(levels)), ...);
    }

    /// For a set-up chosen at run time: a new innermost level, and an action on the innermost level.
    void add_level(Scheme scheme, int steps) { add_level(detail::TimeScale{std::move(scheme), steps}); }
    /// For the library's own use.
    void add_level(detail::TimeScale level) {
        if (level.steps == auto_steps && !dynamics_.has_level()) {
            warmup_.choose_steps(level.scheme.drifts.size() > 2 ? 4 : 2);
            level.steps = 1;
        }
        dynamics_.add_level(std::move(level));
    }
    template <Action<Links> Term>
    void add_action(Term action) {
        dynamics_.add_action(std::move(action));
    }

    /// For the library's own use: the first actions, which terms_for(splitting) makes anew if the splitting changes.
    /// If it is only `is_offered`, a warm-up that chooses the steps may leave masses out.
    void add_sea(std::function<detail::AnyActions<Links>(const detail::Splitting&)> terms_for,
                 const detail::Splitting& splitting, bool is_offered) {
        sea_terms_ = std::move(terms_for);
        split(splitting);
        if (is_offered) warmup_.choose_splitting(splitting, settings_.topology == Topology::refract);
    }

    /// As in Trajectory::terms.
    [[nodiscard]] std::vector<std::string> term_names() const {
        std::vector<std::string> names = dynamics_.names();
        names.insert(names.begin(), "kinetic");
        return names;
    }

    [[nodiscard]] std::uint64_t completed() const { return completed_; }
    void set_completed(std::uint64_t trajectories) { completed_ = trajectories; }

    /// With auto_steps, what the warm-up has learned, as one line of text. A restart needs it. Otherwise empty.
    [[nodiscard]] std::string tuning() const { return warmup_.state(); }
    void set_tuning(const std::string& text) { warmup_.restore(text); }

    /// Of the outermost level, from now on; nothing while the warm-up is still choosing them.
    [[nodiscard]] std::optional<int> steps() const { return warmup_.steps(dynamics_.outermost().steps); }
    /// As Recipe::flavour_hasenbusch, if the warm-up has finished and has chosen other masses than the default ones.
    [[nodiscard]] std::optional<std::vector<std::vector<double>>> chosen_hasenbusch() const {
        return warmup_.chosen_splitting();
    }

    /// One update. If it throws, the links and the count of trajectories are as before.
    Trajectory trajectory(Links& links) {
        detail::require(!index_guard_.is_active() || dynamics_.follows_crossings(),
                        "check_index_every needs overlap quarks whose zero crossings are followed");
        if (dynamics_.follows_crossings()) index_guard_.begin(*dynamics_.spectrum());
        const detail::Plan plan = next_plan(links);
        detail::LinkGuard guard(links);
        auto [result, evolution, ran_away] = propose(links, plan);
        if (const auto& poll = links.lattice().state().poll) poll();

        const double uniform = detail::uniform(noise(detail::Purpose::accept))[0];
        result.accepted = !ran_away && (uniform < std::exp(-result.delta_h) || result.delta_h < plan.sure_below);
        if (!result.accepted) links = guard.original();

        const int change = result.accepted ? result.index_change : 0;
        if (dynamics_.follows_crossings())
            result.index = index_guard_.end(*dynamics_.spectrum(), completed_ + 1, change);
        warmup_.record(completed_, result, evolution);
        result.terms = with_all_names(result.terms);
        guard.keep();
        ++completed_;
        return result;
    }

    /// Runs the next trajectory forward and back. The links and the chain are unchanged.
    Reversibility reversibility(Links& links) {
        next_plan(links);
        const auto following = dynamics_.following();
        const detail::LinkGuard guard(links);
        Links momenta = detail::gaussian_momenta<Links>(links.lattice(), noise(detail::Purpose::momenta));
        std::vector<EnergyTerm> terms = heat_bath(links, momenta);
        add_evolution(terms, dynamics_.evolve(links, momenta, settings_.length));
        add_evolution(terms, dynamics_.evolve(links, momenta, -settings_.length));
        add_end_values(terms, links, momenta);
        return {detail::largest_difference(links, guard.original()), std::abs(change_of(terms))};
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

    detail::Plan next_plan(const Links& links) {
        const detail::Plan plan = warmup_.plan(completed_, links, settings_.length);
        if (plan.steps) dynamics_.set_steps(*plan.steps, settings_.length);
        if (plan.splitting && plan.splitting != splitting_) split(*plan.splitting);
        return plan;
    }

    void split(const detail::Splitting& splitting) {
        dynamics_.set_sea(sea_terms_(splitting));
        splitting_ = splitting;
    }

    [[nodiscard]] std::vector<EnergyTerm> with_all_names(const std::vector<EnergyTerm>& terms) const {
        std::vector<EnergyTerm> all;
        for (const std::string& name : term_names()) {
            const auto term = std::ranges::find(terms, name, &EnergyTerm::name);
            all.push_back(term == terms.end() ? EnergyTerm{name} : *term);
        }
        return all;
    }

    struct Proposal {
        Trajectory result;
        detail::Evolution evolution{};
        bool ran_away = false;
    };

    /// The heat bath and the molecular dynamics, which leaves the proposed links.
    Proposal propose(Links& links, const detail::Plan& plan) {
        const auto start_time = std::chrono::steady_clock::now();
        const double start_applications = links.lattice().kernel_applications();
        const auto following = dynamics_.following();
        Links momenta = detail::gaussian_momenta<Links>(links.lattice(), noise(detail::Purpose::momenta));
        Proposal proposal{{.warmup = plan.is_warmup, .terms = heat_bath(links, momenta)}};
        auto& [result, evolution, ran_away] = proposal;
        if (const auto* spectrum = dynamics_.spectrum()) {
            result.modes = spectrum->modes().size();
            result.range_low = spectrum->range().low;
        }
        try {
            evolution = dynamics_.evolve(links, momenta, settings_.length, plan.subdivision, plan.measures_sea);
            reunitarise(links);
            add_evolution(result.terms, evolution);
            add_end_values(result.terms, links, momenta);
        } catch (const detail::Runaway&) {
            ran_away = true;
            for (EnergyTerm& term : result.terms) term.end = term.start;
            result.terms.front().end += detail::Dynamics<Links>::kinetic_energy(momenta);
        }
        result.delta_h = change_of(result.terms);
        result.steps = dynamics_.outermost().steps;
        result.reflections = evolution.crossings.reflections;
        result.refractions = evolution.crossings.refractions;
        result.crossings = result.reflections + result.refractions;
        result.index_change = evolution.crossings.index_change;
        result.jumps = evolution.crossings.jumps;
        result.reruns = evolution.reruns;
        result.index_may_have_changed = !dynamics_.follows_crossings() || result.crossings > 0;
        result.kernel_applications = links.lattice().kernel_applications() - start_applications;
        result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_time).count();
        return proposal;
    }

    [[nodiscard]] Noise noise(detail::Purpose purpose) const {
        return detail::noise_for(purpose, settings_.seed, completed_ + 1);
    }

    /// Draws the pseudofermions, and returns the terms of H with their start values.
    std::vector<EnergyTerm> heat_bath(const Links& links, const Links& momenta) {
        std::vector<EnergyTerm> terms{{"kinetic", detail::Dynamics<Links>::kinetic_energy(momenta)}};
        for (const double value : dynamics_.refresh(links, noise(detail::Purpose::heat_bath)))
            terms.push_back({dynamics_.actions()[terms.size() - 1]->name, value});
        return terms;
    }

    static void add_evolution(std::vector<EnergyTerm>& terms, const detail::Evolution& evolution) {
        for (std::size_t k = 1; k < terms.size(); ++k) {
            terms[k].end += evolution.weight_changes[k - 1];
            terms[k].force = evolution.forces.sizes[k - 1];
        }
    }

    void add_end_values(std::vector<EnergyTerm>& terms, const Links& links, const Links& momenta) const {
        terms.front().end += detail::Dynamics<Links>::kinetic_energy(momenta);
        for (std::size_t k = 1; k < terms.size(); ++k) terms[k].end += dynamics_.actions()[k - 1]->value(links);
    }

    static double change_of(const std::vector<EnergyTerm>& terms) {
        double sum = 0;
        for (const EnergyTerm& term : terms) {
            sum += term.end - term.start;
            if (!std::isfinite(sum))
                throw ConvergenceError(fmt::format("the term \"{}\" of H is NaN or infinite", term.name));
        }
        return sum;
    }

    HmcSettings settings_;
    detail::Dynamics<Links> dynamics_;
    detail::Warmup warmup_;
    detail::IndexGuard index_guard_;
    std::function<detail::AnyActions<Links>(const detail::Splitting&)> sea_terms_;
    detail::Splitting splitting_;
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
