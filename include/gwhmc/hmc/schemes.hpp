// Symmetric integration schemes, and the levels that nest them.
//
// One step of size dt is  kick(k_0 dt) drift(d_0 dt) kick(k_1 dt) ... drift(d_{n-1} dt) kick(k_n dt).  A kick updates
// the momenta by the level's forces. A drift is `steps` steps of the next level, or, below the last, a link update.
#pragma once

#include <gwhmc/error.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <vector>

namespace gwhmc {

struct Scheme {
    std::vector<double> kicks;
    std::vector<double> drifts;
};

/// Second order, one force a step.
struct Leapfrog {
    static Scheme scheme() { return {{0.5, 0.5}, {1.0}}; }
};

/// Second order with the smallest error norm, two forces a step (Omelyan, Mryglod and Folk).
struct Omelyan {
    static Scheme scheme() {
        constexpr double lambda = 0.1931833275037836;
        return {{lambda, 1 - 2 * lambda, lambda}, {0.5, 0.5}};
    }
};

/// Fourth order, five forces a step (the same authors).
struct FourthOrder {
    static Scheme scheme() {
        constexpr double k0 = 0.08398315262876693;
        constexpr double d0 = 0.2539785108410595;
        constexpr double k1 = 0.6822365335719091;
        constexpr double d1 = -0.03230286765269967;
        constexpr double k2 = 0.5 - k0 - k1;
        return {{k0, k1, k2, k2, k1, k0}, {d0, d1, 1 - 2 * (d0 + d1), d1, d0}};
    }
};

namespace detail {

inline void require_valid(const Scheme& scheme, int steps) {
    require(steps >= 1, "a level needs at least 1 step, not {}", steps);
    require(scheme.kicks.size() == scheme.drifts.size() + 1, "a scheme needs one more kick than drifts");
    for (const std::vector<double>* part : {&scheme.kicks, &scheme.drifts}) {
        require(std::equal(part->begin(), part->end(), part->rbegin()), "a scheme must be symmetric, to be reversible");
        require(std::abs(std::accumulate(part->begin(), part->end(), 0.0) - 1) < 1e-12,
                "a scheme's kicks, and its drifts, must add up to 1");
    }
}

struct TimeScale {
    Scheme scheme;
    int steps;
    /// The force of a kick between two drifts is taken at  exp(look_ahead dt^2 dP/dtau) U.
    double look_ahead = 0;
    /// If positive, `steps` follows the level above, as the fewest that are no longer than this.
    double longest_step = 0;
};

inline int steps_within(double time, double longest_step) {
    return static_cast<int>(std::clamp(std::ceil(time / longest_step), 1.0, 1e6));
}

/// Fourth order with no negative drift, which would meet a zero crossing three times: the force-gradient scheme, in the
/// form without second derivatives (Yin and Mawhinney). Three forces a step, for a level with one action.
inline TimeScale force_gradient(int steps) {
    return {{{1.0 / 6, 2.0 / 3, 1.0 / 6}, {0.5, 0.5}}, steps, 1.0 / 24};
}

template <class... Actions>
struct Level {
    Scheme scheme;
    int steps;
    std::tuple<Actions...> actions;
};

} // namespace detail

/// A time scale: `steps` steps of the scheme for each drift of the level above, with the forces of these actions.
template <class SchemeType, class... Actions>
detail::Level<Actions...> level(int steps, Actions... actions) {
    return {SchemeType::scheme(), steps, {std::move(actions)...}};
}

} // namespace gwhmc
