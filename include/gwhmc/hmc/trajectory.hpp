// What one update of a Hybrid Monte Carlo reports.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace gwhmc {

/// One term of H, before and after the molecular dynamics.
struct EnergyTerm {
    std::string name;
    double start = 0;
    /// With what the accept step adds for it: the jumps of its determinants at refractions, or the index's weight.
    double end = 0;
    /// The root mean square of sqrt(-tr (dP/dtau)^2) over links and evaluations; 0 for the kinetic term. For the
    /// library's overlap terms it is that of the first evaluation.
    double force = 0;
};

struct Trajectory {
    bool accepted = false;
    bool warmup = false;
    /// Of a proposal that ran away and was given up, its kinetic energy then: above 2000.
    double delta_h = 0;
    /// The kinetic term, then the actions. If the warm-up merges terms, the names that are left over hold zeros.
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
    /// How often a part of the proposal was made again, with more caution, because the modes' motion was in doubt.
    int reruns = 0;
    /// Of the outermost level.
    int steps = 0;
    /// With overlap quarks, at the heat bath: the projected modes of the kernel, and the bottom of the approximant's
    /// range.
    int modes = 0;
    double range_low = 0;
    /// With check_index_every, the index of the links after the accept step.
    std::optional<int> index{};
};

} // namespace gwhmc
