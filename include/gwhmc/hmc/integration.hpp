// The integrator: one pass through a schedule, for  H = -kinetic_factor sum tr P^2 + S  and  dU/dtau = P U.
#pragma once

#include <gwhmc/hmc/forces.hpp>
#include <gwhmc/hmc/tracker.hpp>

namespace gwhmc::detail {

struct Evolution {
    /// For each action: the root mean square over links of |dP/dtau|, with |X|^2 = -tr X^2.
    std::vector<double> forces;
    /// For each action: what the accept step must add to the change of its value.
    std::vector<double> weight_changes;
    CrossingCounts crossings{};
    /// How often a doubt made the tracker go over a part again.
    int reruns = 0;
    /// The kernel applications of the levels' forces, and of the close pairs' points between them.
    double force_work = 0;
    double pair_work = 0;
};

/// Without regard to zero crossings.
template <class L>
Evolution integrate(const Schedule& schedule, const AnyActions<L>& actions, L& links, L& momenta) {
    Forces<L> forces(actions, schedule.pairs(), links, momenta);
    for (const Stop& stop : schedule.stops()) {
        if (stop.drift != 0) move_links(links, stop.drift, momenta);
        forces.kick(stop, false);
    }
    return {forces.sizes(), std::vector<double>(actions.size()), {}, 0, forces.level_work()};
}

template <class L>
Evolution integrate(const Schedule& schedule, const AnyActions<L>& actions, L& links, L& momenta,
                    Refraction<L> refraction, const MotionBounds& caution) {
    Forces<L> forces(actions, schedule.pairs(), links, momenta);
    Tracker<L> tracker(schedule, actions, refraction, links, momenta, caution);
    while (const Stop* stop = tracker.next_stop()) forces.kick(*stop, tracker.has_close_pair());
    return {forces.sizes(),   refraction.weight_changes(), refraction.counts(),
            tracker.reruns(), forces.level_work(),         forces.pair_work() + tracker.pair_work()};
}

} // namespace gwhmc::detail
