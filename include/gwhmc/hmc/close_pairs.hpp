// Finer steps for the force between two close modes of opposite sign.
//
// That part of the force grows as overlap / gap, with gap = |l_i| + |l_j| and the modes' overlap in space, and lasts
// only while the two pass each other. A step dt resolves it down to an effective gap of about dt. So the force is
// shared out by that gap: the quarks' own level keeps what its step resolves, and tiers take the rest. Tier k is the
// trapezoid rule with 2^k steps within each drift of that level, so it reuses all points of the coarser ones. The
// points are fixed, and each kick is a function of the links, so that the integration stays reversible and keeps its
// volume. A point at which no gap is that small has no force, and costs nothing.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

namespace gwhmc::detail {

/// At least the gap. Modes that lie apart on the lattice hardly mix, and count as if it were wider.
inline double effective_gap(double gap, double site_overlap) {
    // Of two SU(3) modes that sit on the same sites. It is about 0.01 for two that do not, on 8^4.
    constexpr double full_overlap = 0.06;
    return gap / std::min(site_overlap / full_overlap, 1.0);
}

class ClosePairs {
public:
    /// The points of a drift are numbered from 0 to this, which are its ends.
    static constexpr int last_point = 128;

    /// `longest_drift` is the longest time between the quarks' forces.
    explicit ClosePairs(double longest_drift) : widest_(resolved_above(longest_drift)) {}

    /// The share that stays on the quarks' level.
    [[nodiscard]] double own_share(double gap) const { return 1 - taken_below(widest_, gap); }

    /// There is no kick at this point of a drift unless an effective gap is below this.
    [[nodiscard]] double widest_gap(int point, double drift) const { return limit(fewest_steps(point), drift); }

    /// The time for which the force of a pair acts at this point.
    [[nodiscard]] double kick_time(int point, double drift, double gap) const {
        double sum = 0;
        for (int steps = fewest_steps(point); steps <= last_point; steps *= 2) {
            const double finer = steps < last_point ? taken_below(limit(2 * steps, drift), gap) : 0.0;
            sum += (taken_below(limit(steps, drift), gap) - finer) * drift / steps;
        }
        return point % last_point == 0 ? sum / 2 : sum;
    }

private:
    /// The gap down to which a step keeps all of a pair's force.
    static double resolved_above(double step) {
        // A pair's kick is then about half a unit of momentum.
        constexpr double gap_per_time = 0.75;
        // A long step keeps the many wide pairs, whose kicks add up. Without allowing for that, they pass a unit of
        // momentum on rough 8^4 fields, and are most of a crossing's error.
        constexpr double long_step = 0.075;
        // Only projected modes can be told apart.
        constexpr double widest_ever = 0.15;
        return std::min(gap_per_time * step * (1 + std::pow(step / long_step, 2)), widest_ever);
    }

    /// Of the tiers that have this point.
    static int fewest_steps(int point) { return last_point / std::gcd(point, last_point); }

    /// Below this gap, the tier of so many steps and the finer ones take over from the coarser.
    [[nodiscard]] double limit(int steps, double drift) const {
        return steps == 1 ? widest_ : std::min(widest_, resolved_above(2 * std::abs(drift) / steps));
    }

    /// Rises smoothly from 0 at the limit to 1 at about half of it.
    static double taken_below(double limit, double gap) {
        constexpr double all_below = 0.45;
        const double x = std::clamp((1 - gap / limit) / (1 - all_below), 0.0, 1.0);
        return x * x * (3 - 2 * x);
    }

    double widest_;
};

/// Where the inner points of one drift of the quarks' level lie within its link updates. They are spread evenly over
/// its way, the sum of the updates' |time|, which exceeds its own time if some go backwards.
class DriftPoints {
public:
    DriftPoints() = default;
    DriftPoints(double drift, double way) : drift_(drift), spacing_(way / ClosePairs::last_point), next_(1) {}

    [[nodiscard]] double drift() const { return drift_; }
    /// The first point that has not been passed.
    [[nodiscard]] int next() const { return next_; }

    /// From the start of the present update, which takes the time `update`. Nothing if the point lies beyond it.
    [[nodiscard]] std::optional<double> time_to(int point, double update) const {
        // A point on the update's end must not be split from it by rounding.
        const double slack = 1e-6 * spacing_;
        const double way = point * spacing_ - way_done_;
        if (point >= ClosePairs::last_point || way >= std::abs(update) + slack) return std::nullopt;
        return way > std::abs(update) - slack ? update : std::copysign(way, update);
    }

    /// The present update has come this far.
    void pass(double done, double update) {
        for (auto time = time_to(next_, update); time && (done - *time) * update >= 0;) time = time_to(++next_, update);
        if (done == update) way_done_ += std::abs(update);
    }

private:
    double drift_ = 0;
    double spacing_ = 0;
    double way_done_ = 0;
    int next_ = ClosePairs::last_point;
};

} // namespace gwhmc::detail
