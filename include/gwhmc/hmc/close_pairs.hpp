// Finer steps for the force between two close modes of opposite sign.
//
// That part of the force grows as overlap / gap, with gap = |l_i| + |l_j| and the modes' overlap in space, and lasts
// only while the two pass each other. A step dt resolves it down to an effective gap of about dt. So the force is
// shared out by that gap: the quarks' own level keeps what its step resolves, and tiers of 1, 3, 9 and 27 midpoints
// within each link update take the rest. The points are fixed, and each kick is a function of the links, so that the
// integration stays reversible and keeps its volume. A point at which no gap is that small has no force, and costs
// nothing.
#pragma once

#include <algorithm>
#include <cmath>

namespace gwhmc::detail {

/// At least the gap. Modes that lie apart on the lattice hardly mix, and count as if it were wider.
inline double effective_gap(double gap, double site_overlap) {
    // Of two SU(3) modes that sit on the same sites. It is about 0.01 for two that do not, on 8^4.
    constexpr double full_overlap = 0.06;
    return gap / std::min(site_overlap / full_overlap, 1.0);
}

class ClosePairs {
public:
    static constexpr int points = 27;

    /// `step` is the time between the quarks' forces.
    explicit ClosePairs(double step) : widest_(std::min(gap_per_time * step, widest_ever)) {}

    /// The share that stays on the quarks' level.
    [[nodiscard]] double own_share(double gap) const { return 1 - taken_below(widest_, gap); }

    /// Where in a link update a point lies, as a fraction.
    static double position(int point) { return (point + 0.5) / points; }

    /// There is no kick at this point of a link update unless an effective gap is below this.
    [[nodiscard]] double widest_gap(int point, double duration) const { return limit(first_tier(point), duration); }

    /// The time for which the force of a pair acts at this point, as a fraction of the link update.
    [[nodiscard]] double weight(int point, double duration, double gap) const {
        double sum = 0;
        for (int tier = first_tier(point); tier <= points; tier *= 3) {
            const double finer = tier < points ? taken_below(limit(3 * tier, duration), gap) : 0.0;
            sum += (taken_below(limit(tier, duration), gap) - finer) / tier;
        }
        return sum;
    }

private:
    /// On rough 8^4 fields this leaves no single kick of a pair above about half a unit of momentum.
    static constexpr double gap_per_time = 0.75;
    /// Narrower gaps open and close faster. At 0.75, a tier's single kick gave dH above 1 on those fields.
    static constexpr double tier_gap_per_time = 1.2;
    /// Only projected modes can be told apart.
    static constexpr double widest_ever = 0.1;

    /// A tier is named by its number of points. This is the coarsest that has the point.
    static int first_tier(int point) {
        int tier = 1;
        while (point % (points / tier) != points / tier / 2) tier *= 3;
        return tier;
    }

    /// Below this gap, the tier and the finer ones take over from the coarser.
    [[nodiscard]] double limit(int tier, double duration) const {
        return tier == 1 ? widest_ : std::min(widest_, tier_gap_per_time * 3 * duration / tier);
    }

    /// Rises smoothly from 0 at the limit to 1 at about half of it.
    static double taken_below(double limit, double gap) {
        constexpr double all_below = 0.45;
        const double x = std::clamp((1 - gap / limit) / (1 - all_below), 0.0, 1.0);
        return x * x * (3 - 2 * x);
    }

    double widest_;
};

} // namespace gwhmc::detail
