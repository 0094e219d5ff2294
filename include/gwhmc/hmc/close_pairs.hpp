// Finer steps for the force between two close modes of opposite sign. This header holds their weights alone.
//
// That part of the force grows as overlap / gap, with gap = |l_i| + |l_j| and the modes' overlap in space, and lasts
// only while the two pass each other. A step dt resolves it down to an effective gap of about dt. So the force is
// shared out by that gap: the quarks' own level keeps what its step resolves, and tiers take the rest. A tier is the
// trapezoid rule with 1, 2, 4, ... or 128 steps within each drift of that level, and reuses the coarser tiers' points.
//
// The points are fixed, and each kick is a function of the links, so the integration stays reversible and keeps its
// volume whatever the constants below. A point at which no gap is small enough has no force, and can be skipped.
#pragma once

#include <algorithm>
#include <cmath>

namespace gwhmc::detail {

/// The overlap in space of two SU(3) modes that sit on the same sites. It is about 0.01 for two that do not, on 8^4.
inline constexpr double full_overlap = 0.06;

/// Modes that lie apart on the lattice hardly mix, and count as if their gap were wider.
inline double effective_gap(double gap, double site_overlap) {
    return gap / std::min(site_overlap / full_overlap, 1.0);
}

/// A point of the tiers.
struct PairPoint {
    static constexpr int finest_steps = 128;

    /// The steps of the coarsest tier that has this point, or 0 if none has.
    int steps = 0;
    /// The drifts of the quarks' level just before and just after the point. They differ only where one ends.
    double before = 0;
    double after = 0;
};

class ClosePairs {
public:
    /// `longest_drift` is the longest time between the quarks' forces. With 0, no pair counts as close.
    explicit ClosePairs(double longest_drift = 0, double degrees_of_freedom = 0)
        : fineness_(fineness_for(degrees_of_freedom)), widest_(resolved_above(longest_drift)) {}

    /// The share of a pair's force that stays on the quarks' level.
    [[nodiscard]] double own_share(double gap) const { return 1 - taken_below(widest_, gap); }

    /// There is no kick at this point unless an effective gap is below the value returned.
    [[nodiscard]] double widest_gap(const PairPoint& point) const {
        return point.steps == 0 ? 0.0 : limit(point.steps, std::max(std::abs(point.before), std::abs(point.after)));
    }

    /// The time for which the force of a pair acts at this point.
    [[nodiscard]] double kick_time(const PairPoint& point, double gap) const {
        double sum = 0;
        for (int steps = point.steps; steps > 0 && steps <= PairPoint::finest_steps; steps *= 2) {
            for (const double drift : {point.before, point.after}) {
                const double finer = steps < PairPoint::finest_steps ? taken_below(limit(2 * steps, drift), gap) : 0.0;
                sum += (taken_below(limit(steps, drift), gap) - finer) * drift / (2 * steps);
            }
        }
        return sum;
    }

private:
    /// The pairs' errors add up over the lattice, and shorter steps of the quarks leave them as they are. So beyond
    /// 8^4 with SU(3) the pairs' own steps shrink, with the same power of the volume as those of any second-order
    /// scheme.
    static double fineness_for(double degrees_of_freedom) {
        constexpr double of_small_lattice = 131072;
        return std::max(std::pow(degrees_of_freedom / of_small_lattice, 0.25), 1.0);
    }

    /// The gap down to which a step keeps all of a pair's force.
    [[nodiscard]] double resolved_above(double step) const {
        // On a small lattice, a pair's kick is then about half a unit of momentum.
        constexpr double gap_per_time = 0.75;
        // A long step keeps the many wide pairs, whose kicks add up. Without allowing for that, they pass a unit of
        // momentum on rough 8^4 fields, and are most of a crossing's error.
        constexpr double long_step = 0.075;
        // Only projected modes can be told apart.
        constexpr double widest_ever = 0.15;
        return std::min(fineness_ * gap_per_time * step * (1 + std::pow(step / long_step, 2)), widest_ever);
    }

    /// Below this gap, the tier of so many steps and the finer ones take over from the coarser.
    [[nodiscard]] double limit(int steps, double drift) const {
        return steps == 1 ? widest_ : std::min(widest_, resolved_above(2 * std::abs(drift) / steps));
    }

    /// Rises smoothly from 0 at the limit to 1 at about half of it.
    static double taken_below(double limit, double gap) {
        constexpr double all_below = 0.45;
        if (gap >= limit) return 0;
        const double x = std::min((1 - gap / limit) / (1 - all_below), 1.0);
        return x * x * (3 - 2 * x);
    }

    double fineness_;
    double widest_;
};

} // namespace gwhmc::detail
