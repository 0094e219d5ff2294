// Link updates that stop where an eigenvalue of the kernel reaches zero.
//
// While the gap is wide, the modes that the forces needed anyway show that none can (mode_forecast.hpp). Otherwise the
// few that might are watched (mode_watch.hpp), and Newton's method closes in on the first crossing. All low modes are
// searched for again only at a crossing, or when an unprojected one could have come near. Each such search is matched
// with the last: a sign that changed unseen throws MissedCrossing, and the trajectory is rerun with more caution.
// Where a crossing lies does not depend on the steps that found it.
#pragma once

#include <gwhmc/hmc/mode_watch.hpp>

namespace gwhmc::detail {

/// The integration has blown up. Following it further would take long, only to end in a rejection. Giving up keeps the
/// chain exact, because the reverse trajectory meets the same momenta.
struct Runaway : ConvergenceError {
    static constexpr double link_energy = 2000;
    Runaway() : ConvergenceError("the integration ran away: a link's kinetic energy passed 2000; take more steps") {}
};

template <class L>
class CrossingSearch {
public:
    /// `mode_residual` is that of a force. `caution` scales the bounds on the modes' motion.
    CrossingSearch(KernelSpectrum<L>& spectrum, L& links, const L& momenta, double mode_residual, double caution)
        : spectrum_(&spectrum), links_(&links), momenta_(&momenta), mode_residual_(mode_residual), caution_(caution),
          // A crossing's time errs by about ten times the square of the last Newton step, and a thousand times that of
          // the mode's residual. Both stay a hundred times below the modes' own error.
          last_step_(std::sqrt(1e-3 * std::max(mode_residual, 1e-11))), watch_(spectrum, momenta, 0.1 * last_step_) {
        spectrum_->prepare(mode_residual_);
        depart();
    }

    struct Stop {
        /// How much of the time has passed.
        double time;
        /// If not 0, the spectrum's lowest mode is at zero, and comes from this side. Call depart() before going on.
        double side = 0;
    };

    /// The momenta have had a force for this time.
    void kicked(double time) { watch_.kicked(time); }

    /// Takes in what kicks and forces have changed, and looks at all modes if it is time to.
    void catch_up() {
        const bool is_faster = pace() > faster * pace_;
        if (is_faster || (watch_.has_moved() && (watch_.time_left() < shortest_step || spectrum_->is_prepared()))) {
            check();
            depart();
        }
    }

    /// U -> exp(time P) U, or a part of that.
    Stop move(double time) {
        catch_up();
        const double step = std::copysign(std::min(std::abs(time), watch_.time_left()), time);
        if (watch_.is_safe_for(step)) {
            move_links(*links_, step, *momenta_);
            watch_.moved(step);
            return {step};
        }
        const Stop stop = follow(std::abs(step), step < 0 ? -1 : 1);
        watch_.end_update();
        if (stop.side != 0) arrive(stop.side);
        return stop;
    }

    /// Whether no crossing and no pair of modes within this gap can be met in that time. It costs nothing.
    [[nodiscard]] bool is_clear_for(double gap, double time) const {
        return std::abs(time) < watch_.time_left() && watch_.stays_apart(gap, time);
    }

    /// Whether two modes of opposite sign are within this effective gap now. If so, the spectrum is prepared.
    bool has_pair_within(double gap) {
        catch_up();
        if (watch_.has_moved()) {
            if (watch_.stays_apart(gap, 0) || watch_.shows_gap_above(gap)) return false;
            check();
            depart();
        }
        return watch_.anchor_gap() < gap;
    }

    /// Searches for all low modes, unless they are known, and checks them against the last.
    void check() {
        spectrum_->prepare(mode_residual_);
        watch_.require_no_flow();
    }

    /// Takes the prepared modes, their signs and the momenta as they are now as the new point of departure.
    void depart() {
        pace_ = pace();
        watch_.anchor(MotionBounds::at_pace<L>(caution_ * pace_, spectrum_->kernel().settings().stout));
    }

private:
    /// The bounds allow for momenta that grow by this factor.
    static constexpr double faster = 1.3;
    static constexpr double shortest_step = 1e-12;

    /// How much larger than usual the largest momentum is, or 1.
    [[nodiscard]] double pace() const {
        const double energy = L::Group::kinetic_factor * largest_link_norm2(*momenta_);
        if (energy > Runaway::link_energy) throw Runaway();
        // About the largest of a million links.
        const double usual = 6.0 + 2 * L::colours * L::colours;
        return std::sqrt(std::max(energy / usual, 1.0));
    }

    /// One link update's time, from 0 to `duration`. Up to `clear` there is no crossing, and before `crossed` there is.
    struct Bracket {
        double duration;
        double clear = 0;
        double crossed = unbounded;

        /// Newton's guess if that lies within the bracket, and else its middle, or the end of the update.
        [[nodiscard]] double next_try(double guess) const {
            if (guess > clear && guess < std::min(crossed, duration)) return guess;
            return crossed < unbounded ? (clear + crossed) / 2 : duration;
        }
    };

    Stop follow(double duration, double direction) {
        constexpr int most_looks = 200;
        const L origin = *links_;
        const auto go_to = [&](double time) {
            *links_ = origin;
            move_links(*links_, direction * time, *momenta_);
            watch_.set_progress(direction * time);
            return direction * time;
        };
        Bracket bracket{duration};
        ModeForecast at_clear;
        double now = 0;
        for (int looks = 0; looks < most_looks; ++looks) {
            const ModeForecast& latest = watch_.look();
            const double since = now - bracket.clear;
            // At the start, a mode may stand at zero with the wrong sign in its last digits.
            if (looks > 0 && latest.has_crossed()) {
                bracket.crossed = now;
            } else if (since > last_step_ &&
                       at_clear.may_have_dipped(latest, direction * since, watch_.acceleration())) {
                go_to(now -= since / 2);
                continue;
            } else {
                bracket.clear = now;
                at_clear = latest;
                const double rest = duration - now;
                if (rest == 0) return {direction * duration};
                if (bracket.crossed == unbounded &&
                    latest.all_safe(Path(watch_.acceleration()).moved(direction * rest))) {
                    return {go_to(duration)};
                }
            }
            const auto [arrival, side, speed] = latest.first_arrival(direction);
            if (looks == 0 && arrival < -last_step_) throw MissedCrossing("one had crossed before the search began");
            // A fast mode, as after a violent kick, goes far in that step, and a close neighbour can deflect it.
            const bool is_near = std::abs(arrival) * std::max(speed, 1.0) * std::max(caution_, 1.0) < last_step_;
            if (is_near && now + arrival < duration) return {go_to(now + arrival), side};
            go_to(now = bracket.next_try(now + arrival));
        }
        throw MissedCrossing("the search for a crossing did not end");
    }

    void arrive(double side) {
        spectrum_->prepare(mode_residual_);
        const auto& values = spectrum_->modes().values();
        if (values.empty() || std::abs(values.front()) > last_step_)
            throw MissedCrossing("none is at zero where the search ended");
        spectrum_->place_lowest_mode(side);
        watch_.require_no_flow();
    }

    KernelSpectrum<L>* spectrum_;
    L* links_;
    const L* momenta_;
    double mode_residual_;
    double caution_;
    double last_step_;
    ModeWatch<L> watch_;
    double pace_ = 1;
};

} // namespace gwhmc::detail
