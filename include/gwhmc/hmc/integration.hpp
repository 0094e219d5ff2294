// One pass through a trajectory of  H = -kinetic_factor sum tr P^2 + S,  dU/dtau = P U,  on nested time scales.
// Kicks wait until the links move, so that neighbouring ones share a force.
#pragma once

#include <gwhmc/hmc/checks.hpp>
#include <gwhmc/hmc/close_pairs.hpp>
#include <gwhmc/hmc/crossing_search.hpp>
#include <gwhmc/hmc/crossings.hpp>
#include <gwhmc/hmc/schemes.hpp>

namespace gwhmc::detail {

struct Evolution {
    /// For each action: the root mean square over links and evaluations of |dP/dtau|, with |X|^2 = -tr X^2.
    std::vector<double> forces;
    /// For each action: what the accept step must add to the change of its value.
    std::vector<double> weight_changes;
    CrossingCounts crossings{};
    /// How often a missed crossing made it start again.
    int reruns = 0;
    /// The kernel applications of the levels' forces, and of the close pairs' points between them.
    double force_work = 0;
    double pair_work = 0;
};

template <class L>
class Integration {
public:
    Integration(const std::vector<TimeScale>& levels, const AnyActions<L>& actions, L& links, L& momenta)
        : levels_(&levels), actions_(&actions), links_(&links), momenta_(&momenta), pending_(levels.size()),
          squares_(actions.size()), evaluations_(actions.size()) {}

    void follow(KernelSpectrum<L>& spectrum, Topology topology, double caution) {
        double residual = 1;
        for (const auto& action : *actions_)
            residual = std::min(residual, action->spectrum ? action->mode_residual : 1);
        search_.emplace(spectrum, *links_, *momenta_, residual, caution);
        crossings_.emplace(*actions_, spectrum, topology);
    }

    /// For the time `length`, with `subdivision` times the outermost level's steps.
    Evolution run(double length, int subdivision) {
        if (search_) plan_pairs(std::abs(length) / subdivision);
        for (int part = 0; part < subdivision; ++part) {
            advance(0, length / subdivision);
        }
        kick();
        Evolution result{squares_, std::vector<double>(squares_.size())};
        result.force_work = force_work_;
        result.pair_work = pair_work_;
        if (search_) {
            search_->check();
            result.weight_changes = crossings_->weight_changes();
            result.crossings = crossings_->counts();
        }
        const double count = static_cast<double>(links_->lattice().volume()) * L::dimensions;
        for (std::size_t k = 0; k < squares_.size(); ++k) {
            result.forces[k] = std::sqrt(squares_[k] / (count * std::max(evaluations_[k], 1)));
        }
        return result;
    }

private:
    /// dP/dtau is this times the algebra part of the gradient.
    static constexpr double force_factor = -0.5 / L::Group::kinetic_factor;

    struct Kick {
        double time = 0;
        /// The force is taken where the links would be after moving along it for this time.
        double look_ahead = 0;
    };

    /// The pairs' points divide the drifts of the outermost level with quarks.
    void plan_pairs(double time) {
        const auto first =
            std::ranges::find_if(*actions_, [](const auto& action) { return action->carrier.has_value(); });
        if (first == actions_->end()) return;
        for (std::size_t depth = 0; depth <= (*first)->level; ++depth)
            time *= std::ranges::max((*levels_)[depth].scheme.drifts) / (*levels_)[depth].steps;
        pairs_.emplace(time);
        below_quarks_ = (*first)->level + 1;
        for (std::size_t depth = below_quarks_; depth < levels_->size(); ++depth) {
            double way = 0;
            for (const double drift : (*levels_)[depth].scheme.drifts) way += std::abs(drift);
            way_per_time_ *= way;
        }
    }

    void advance(std::size_t depth, double time) {
        if (!pairs_ || depth != below_quarks_) return take_steps(depth, time);
        points_ = DriftPoints(time, way_per_time_ * std::abs(time));
        drifts_ending_here_.push_back(time);
        take_steps(depth, time);
        drifts_ending_here_.push_back(time);
    }

    void take_steps(std::size_t depth, double time) {
        if (depth == pending_.size()) {
            kick();
            drift(time);
            return;
        }
        const TimeScale& level = (*levels_)[depth];
        const double step_size = time / level.steps;
        for (int step = 0; step < level.steps; ++step) {
            for (std::size_t k = 0; k < level.scheme.drifts.size(); ++k) {
                pending_[depth].time += level.scheme.kicks[k] * step_size;
                pending_[depth].look_ahead = k > 0 ? level.look_ahead * step_size * step_size : 0.0;
                advance(depth + 1, level.scheme.drifts[k] * step_size);
            }
            pending_[depth].time += level.scheme.kicks.back() * step_size;
        }
    }

    [[nodiscard]] double work_so_far() const { return links_->lattice().kernel_applications(); }

    /// A link update, with the crossings and the kicks of close pairs on the way.
    void drift(double time) {
        constexpr int most_stops = 100000;
        if (!search_) return move_links(*links_, time, *momenta_);
        double done = 0;
        for (int stops = 0; done != time; ++stops) {
            if (stops == most_stops)
                throw ConvergenceError("a link update met no end of zero crossings: the kernel has no gap");
            search_->catch_up();
            // The points that this passes over are considered anew if it stops short, as at a crossing.
            const int point = next_doubtful_point(done, time);
            const std::optional<double> at_point = points_.time_to(point, time);
            const double step = at_point.value_or(time) - done;
            const auto stop = search_->move(step);
            done = stop.time == step ? at_point.value_or(time) : done + stop.time;
            points_.pass(done, time);
            if (stop.side != 0) {
                crossings_->meet(stop.side, *links_, *momenta_);
                search_->depart();
            }
            const double before = work_so_far();
            if (at_point == done) kick_pairs_at(point);
            pair_work_ += work_so_far() - before;
        }
    }

    /// The first at which a pair may be close enough for a kick, or else the first beyond the update.
    [[nodiscard]] int next_doubtful_point(double done, double update) const {
        for (int point = points_.next();; ++point) {
            const std::optional<double> time = points_.time_to(point, update);
            if (!time || !search_->is_clear_for(pairs_->widest_gap(point, points_.drift()), *time - done)) return point;
        }
    }

    void kick_pairs_at(int point) {
        if (!search_->has_pair_within(pairs_->widest_gap(point, points_.drift()))) return;
        const auto kick_time = [&](double gap) { return pairs_->kick_time(point, points_.drift(), gap); };
        for (const auto& action : *actions_) kick_pairs(*action, kick_time);
        search_->depart();
    }

    /// kick_time(effective gap) is the time for which a pair's force acts.
    template <class KickTime>
    void kick_pairs(AnyAction<L>& action, const KickTime& kick_time) {
        if (action.carrier) add_links(*momenta_, force_factor, part_of_gradient(action, kick_time, true));
    }

    /// That of the drifts that end at the present kick.
    [[nodiscard]] double kick_time_at_ends(double gap) const {
        double sum = 0;
        for (const double drift : drifts_ending_here_) sum += pairs_->kick_time(0, drift, gap);
        return sum;
    }

    void kick() {
        for (std::size_t k = 0; k < squares_.size(); ++k) {
            AnyAction<L>& action = *(*actions_)[k];
            if (pending_[action.level].time != 0) {
                squares_[k] += kick_whole(action, pending_[action.level]);
                ++evaluations_[k];
            } else if (action.carrier && !drifts_ending_here_.empty()) {
                kick_pairs_at_ends(action);
            }
        }
        std::ranges::fill(pending_, Kick{});
        drifts_ending_here_.clear();
    }

    /// A scheme may have no kick at the end of a drift, but the tiers do.
    void kick_pairs_at_ends(AnyAction<L>& action) {
        if (!search_->has_pair_within(pairs_->widest_gap(0, 0))) return;
        kick_pairs(action, [&](double gap) { return kick_time_at_ends(gap); });
        search_->depart();
    }

    /// Returns the force's square, summed over the links.
    double kick_whole(AnyAction<L>& action, const Kick& due) {
        const double before = work_so_far();
        L gradient = algebra_gradient(action);
        force_work_ += work_so_far() - before;
        if (due.look_ahead != 0) {
            const LinkGuard guard(*links_);
            move_links(*links_, force_factor * due.look_ahead, gradient);
            gradient = algebra_gradient(action);
        }
        const double square = force_factor * force_factor * link_inner(gradient, gradient);
        if (!std::isfinite(square)) {
            throw ConvergenceError(fmt::format("the force of the action \"{}\" is NaN or infinite", action.name));
        }
        add_links(*momenta_, force_factor * due.time, gradient);
        if (search_) search_->kicked(due.time);
        return square;
    }

    /// For the kick that is due.
    L algebra_gradient(AnyAction<L>& action) const {
        if (action.carrier && pairs_) {
            const double time = pending_[action.level].time;
            return part_of_gradient(
                action, [&](double gap) { return pairs_->own_share(gap) + kick_time_at_ends(gap) / time; }, false);
        }
        L gradient(links_->lattice());
        action.add_gradient(*links_, gradient);
        to_algebra(gradient, *links_);
        return gradient;
    }

    /// With each pair's part multiplied by factor(its effective gap).
    template <class Factor>
    L part_of_gradient(AnyAction<L>& action, const Factor& factor, bool only_pairs) const {
        L gradient(links_->lattice());
        const auto share = [&](double gap, double overlap) { return factor(effective_gap(gap, overlap)); };
        action.carrier->add_part(*links_, gradient, {share, only_pairs});
        to_algebra(gradient, *links_);
        return gradient;
    }

    const std::vector<TimeScale>* levels_;
    const AnyActions<L>* actions_;
    L* links_;
    L* momenta_;
    std::vector<Kick> pending_;
    std::vector<double> squares_;
    std::vector<int> evaluations_;
    double force_work_ = 0;
    double pair_work_ = 0;
    std::optional<CrossingSearch<L>> search_;
    std::optional<Crossings<L>> crossings_;

    std::optional<ClosePairs> pairs_;
    std::size_t below_quarks_ = 0;
    /// Above 1 if a level below the quarks has negative drifts.
    double way_per_time_ = 1;
    DriftPoints points_;
    std::vector<double> drifts_ending_here_;
};

} // namespace gwhmc::detail
