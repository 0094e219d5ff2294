// Moves the links along a schedule while following the kernel's modes. During one pass through a trajectory it makes
// all link updates and all searches for modes. The integrator only kicks at the stops that it returns.
//
// A search for all low modes is dear, so one is made only where a force needs it, at a crossing, or when a mode from
// beyond the last search's edge could have reached zero. In between, the outlook (outlook.hpp) says which link updates
// need a look for crossings (crossing_search.hpp), and which points of the close pairs can be skipped.
//
// Each search is held against the outlook (promises.hpp). On a doubt, the links, the momenta and the position within
// the schedule go back to the anchor, and the bounds widen. Otherwise the quark forces or the refraction at that point
// follow, and the state after them becomes the new anchor. So neither is ever undone.
#pragma once

#include <gwhmc/hmc/crossing_search.hpp>
#include <gwhmc/hmc/mode_watch.hpp>
#include <gwhmc/hmc/refraction.hpp>
#include <gwhmc/hmc/schedule.hpp>

namespace gwhmc::detail {

/// The integration has blown up. Following it further would take long, only to end in a rejection. Giving up keeps the
/// chain exact, because the reverse trajectory meets the same momenta.
struct Runaway : ConvergenceError {
    static constexpr double link_energy = 2000;
    Runaway() : ConvergenceError("the integration ran away: a link's kinetic energy passed 2000; take more steps") {}
};

template <class L>
class Tracker {
public:
    /// `caution` multiplies the usual bounds on the modes' motion.
    Tracker(const Schedule& schedule, const AnyActions<L>& actions, Refraction<L>& refraction, L& links, L& momenta,
            const MotionBounds& caution)
        : schedule_(schedule), actions_(actions), refraction_(refraction), spectrum_(refraction.spectrum()),
          links_(links), momenta_(momenta), mode_residual_(finest_mode_residual(actions)),
          // A crossing's time errs by about ten times the square of the last Newton step, and a thousand times that of
          // the mode's residual. Both stay a hundred times below the modes' own error.
          last_step_(std::sqrt(1e-3 * std::max(mode_residual_, 1e-11))), caution_(caution),
          watch_(spectrum_, momenta, 0.1 * last_step_), anchor_{links, momenta} {
        spectrum_.prepare(mode_residual_);
    }

    /// Goes on, through any crossings, to the next stop at which there is a force. Returns null after the last.
    /// If the stop has a quark force or a close pair, the spectrum is prepared.
    const Stop* next_stop() {
        constexpr int most_legs = 100000;
        for (int legs = 0; position_.next < stops().size(); ++legs) {
            if (legs == most_legs)
                throw ConvergenceError("a link update met no end of zero crossings: the kernel has no gap");
            try {
                const Stop& stop = stops()[position_.next];
                if (position_.way < stop.way) {
                    drift();
                } else if (arrive(stop)) {
                    return &stop;
                }
            } catch (const Doubt& doubt) {
                go_back(doubt);
            }
        }
        return nullptr;
    }

    /// At the stop that was returned last.
    [[nodiscard]] bool has_close_pair() const { return has_close_pair_; }
    /// How often it went back.
    [[nodiscard]] int reruns() const { return reruns_; }
    /// The kernel applications that it took to tell whether a pair is close.
    [[nodiscard]] double pair_work() const { return pair_work_; }

private:
    using Single = typename L::template Spinor<float>;

    static constexpr double fading = 0.7;

    struct Position {
        /// The first stop that has not been dealt with.
        std::size_t next = 0;
        double way = 0;
    };

    [[nodiscard]] const std::vector<Stop>& stops() const { return schedule_.stops(); }
    [[nodiscard]] double gap_at(const Stop& stop) const { return schedule_.pairs().widest_gap(stop.pair_point); }

    /// One link update. It passes the points that surely have no close pair, and ends at a stop, at a crossing, or
    /// where the outlook does.
    void drift() {
        // The bounds allow for momenta that grow by this factor.
        constexpr double faster = 1.3;
        constexpr double shortest_time = 1e-12;
        if (is_searched_ || pace() > faster * anchor_.pace || outlook_.time_left() < shortest_time) {
            search();
            set_anchor();
        }
        const double direction = stops()[position_.next].drift < 0 ? -1 : 1;
        const auto time_to = [&](double way) { return direction * (way - position_.way); };
        const Stop* target = &stops()[position_.next];
        while (target->kicks.empty() && promises_no_pair(gap_at(*target), time_to(target->way))) ++target;
        const double way = std::min(target->way, position_.way + outlook_.time_left());

        const double time = time_to(way);
        const double done = outlook_.watch_for_crossing(time) ? move_to_crossing(time) : move(time);
        position_.way = done == time ? way : position_.way + direction * done;
        while (&stops()[position_.next] != target && stops()[position_.next].way < position_.way) ++position_.next;
    }

    double move(double time) {
        move_links(links_, time, momenta_);
        outlook_.moved(time);
        return time;
    }

    /// Returns how far the links have moved. If they have met a crossing, the momenta have been dealt with.
    double move_to_crossing(double update) {
        // The last look errs by a tenth of the mode's value at most.
        const double zero_width = 0.1 * last_step_;
        const L origin = links_;
        const auto go_to = [&](double time) {
            links_ = origin;
            if (time != 0) move_links(links_, time, momenta_);
        };
        const auto look_at = [&](double time) {
            go_to(time);
            return watch_.look(outlook_, time);
        };
        const auto [time, crossing, look, time_of_look] = find_crossing(
            update, look_at, outlook_.path().bounds, last_step_ / std::max(caution_.speed, 1.0), zero_width);
        go_to(time);
        outlook_.moved(time);
        outlook_.looked(look, time - time_of_look);
        if (crossing) {
            spectrum_.prepare(mode_residual_);
            const std::optional<int> mode = spectrum_.mode_like(watch_.watched(*crossing));
            if (!mode || std::abs(spectrum_.modes().values()[*mode]) > zero_width)
                throw Doubt("none is at zero where the crossing was located");
            spectrum_.place_at_zero(*mode, look.signs[*crossing]);
            search();
            refraction_.meet(*mode, links_, momenta_);
        }
        return time;
    }

    /// Returns whether the stop has a force.
    bool arrive(const Stop& stop) {
        const auto needs_modes = [&](const auto& action) {
            return action->spectrum && stop.kick_of(action->level).time != 0;
        };
        if (&stop == &stops().back() || std::ranges::any_of(actions_, needs_modes)) search();
        const double work = links_.lattice().kernel_applications();
        has_close_pair_ = gap_at(stop) > 0 && has_pair_within(gap_at(stop));
        pair_work_ += links_.lattice().kernel_applications() - work;
        for (const Kick& kick : stop.kicks) outlook_.kicked(kick.time);
        ++position_.next;
        return has_close_pair_ || !stop.kicks.empty();
    }

    bool has_pair_within(double gap) {
        // With duller looks, a fifth of the searches for all modes find no pair.
        constexpr double sharpness = 2.5;
        if (!is_searched_) {
            if (promises_no_pair(gap, 0)) return false;
            if (outlook_.watch_for_pair(gap)) outlook_.looked(watch_.look(outlook_, 0, sharpness), 0);
            if (promises_no_pair(gap, 0)) return false;
            search();
        }
        return found_modes().may_have_pair(gap);
    }

    bool promises_no_pair(double gap, double time) {
        const bool is_sure = outlook_.stays_apart(gap, time);
        if (is_sure) widest_skipped_ = std::max(widest_skipped_, gap);
        return is_sure;
    }

    [[nodiscard]] ModeForecast found_modes() const {
        return {spectrum_.modes().values(), spectrum_.modes().signs(), spectrum_.modes().overlaps()};
    }

    /// Finds all low modes on the present links, and checks the outlook's promises against them.
    void search() {
        spectrum_.prepare(mode_residual_);
        if (is_searched_) return;
        keep_side_after_crossing();
        watch_.require_no_sudden_turn(outlook_);
        const std::span<const Single> vectors = spectrum_.modes().template vectors<float>();
        ModeForecast now = found_modes();
        const PromiseCheck check(outlook_, now, block_products(watch_.anchor(), vectors));
        check.require_same_signs();
        check.require_known_modes_on_course(spectrum_.modes().rest_bound());
        check.require_pairs_as_promised(widest_skipped_);
        check.require_slow_strangers([&](int mode) {
            if (now.motion.empty()) watch_.find_motion(now, vectors);
            return now.speed(mode);
        });
        is_searched_ = true;
        // No doubt can follow before the next anchor, and the solves in between need the most memory of a trajectory.
        watch_.drop_anchor();
    }

    /// A crossing is placed only to within an error. If a search follows so soon that the mode has not yet reached the
    /// side for which it has left, it counts as there: no rerun could change that.
    void keep_side_after_crossing() {
        const ModeForecast& anchor = outlook_.anchor();
        for (int old = 0; outlook_.path().way < last_step_ && old < anchor.size(); ++old) {
            if (anchor.distance(old) >= 0 || anchor.speed(old) * outlook_.path().time < 0) continue;
            const std::optional<int> mode = spectrum_.mode_like(convert<double>(watch_.anchor()[old]));
            if (mode) spectrum_.place_at_zero(*mode, anchor.signs[old]);
        }
    }

    void set_anchor() {
        anchor_ = {links_, momenta_, position_, pace()};
        // What a doubt has added to the usual bounds fades again, since its cause is mostly a passing one.
        for (double* factor : {&caution_.speed, &caution_.acceleration, &caution_.overlap_growth})
            *factor = std::min(*factor, std::max(*factor * fading, 1.0));
        watch_.set_anchor();
        ModeForecast modes = found_modes();
        watch_.find_motion(modes, watch_.anchor());
        leave_anchor(std::move(modes), spectrum_.modes().rest_bound());
    }

    void leave_anchor(ModeForecast modes, double edge) {
        outlook_ = Outlook(std::move(modes), edge, caution_ * usual_bounds());
        watch_.clear();
        widest_skipped_ = 0;
        is_searched_ = false;
    }

    void go_back(const Doubt& doubt) {
        // A projection of the links may pass this near to its singularity, in all but one trajectory of many thousands.
        constexpr double most_caution = 1e6;
        // The outlook may have raised the speed already.
        caution_.speed = outlook_.path().bounds.speed / usual_bounds().speed;
        caution_ = caution_ * doubt.widening;
        if (caution_.speed > most_caution ||
            std::max(caution_.acceleration, caution_.overlap_growth) > most_caution * most_caution)
            throw ConvergenceError(doubt.what());
        ++reruns_;
        links_ = anchor_.links;
        momenta_ = anchor_.momenta;
        position_ = anchor_.position;
        leave_anchor(outlook_.anchor(), outlook_.edge());
    }

    [[nodiscard]] MotionBounds usual_bounds() const {
        return MotionBounds::usual<L>(anchor_.pace, smearing_of(spectrum_.kernel().settings()));
    }

    /// How much larger than usual the largest momentum is, or 1.
    [[nodiscard]] double pace() const {
        const double energy = L::Group::kinetic_factor * largest_link_norm2(momenta_);
        if (energy > Runaway::link_energy) throw Runaway();
        // About the largest of a million links.
        const double usual = 6.0 + 2 * L::colours * L::colours;
        return std::sqrt(std::max(energy / usual, 1.0));
    }

    const Schedule& schedule_;
    const AnyActions<L>& actions_;
    Refraction<L>& refraction_;
    KernelSpectrum<L>& spectrum_;
    L& links_;
    L& momenta_;
    double mode_residual_;
    double last_step_;
    MotionBounds caution_;
    ModeWatch<L> watch_;
    Outlook outlook_;
    Position position_;

    /// What a doubt goes back to.
    struct Anchor {
        L links;
        L momenta;
        Position position{};
        double pace = 1;
    } anchor_;

    /// Whether the present links have had a search that passed, and that is not yet the anchor.
    bool is_searched_ = true;
    double widest_skipped_ = 0;
    bool has_close_pair_ = false;
    int reruns_ = 0;
    double pair_work_ = 0;
};

} // namespace gwhmc::detail
