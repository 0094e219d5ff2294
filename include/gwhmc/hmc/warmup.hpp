// The first trajectories of a chain, which do not sample the ensemble. They settle the links under a relaxed accept
// test, with twice the steps or while a StepTuner chooses them. It learns from the results of trajectories alone.
#pragma once

#include <gwhmc/hmc/checks.hpp>
#include <gwhmc/hmc/step_tuner.hpp>
#include <gwhmc/lattice/loops.hpp>

namespace gwhmc::detail {

/// How one trajectory is to be made.
struct Plan {
    bool is_warmup = false;
    /// The outermost level's steps, if they are chosen, and the factor by which they are multiplied.
    std::optional<int> steps{};
    int subdivision = 1;
    /// A proposal is accepted for certain if its dH is below this.
    double sure_below = 0;
};

class Warmup {
public:
    explicit Warmup(std::optional<int> trajectories) : trajectories_(trajectories) {
        require(trajectories.value_or(0) >= 0, "the warm-up must not be negative, but it is {}",
                trajectories.value_or(0));
    }

    /// `order` is that of the outermost scheme.
    void choose_steps(int order) {
        trajectories_ = trajectories_.value_or(StepTuner::default_warmup);
        tuner.emplace(*trajectories_, order);
    }

    /// For the trajectory that follows `completed` others.
    template <class L>
    Plan plan(std::uint64_t completed, const L& links, double length) {
        // From unit links dH is large however small the step. This much a degree of freedom lets the chain leave them.
        constexpr double relaxed = 0.02;
        constexpr int from_unit_links = 10;
        if (!trajectories_ && completed == 0) trajectories_ = link_trace(links) > 1 - 1e-12 ? from_unit_links : 0;
        Plan next{completed < static_cast<std::uint64_t>(trajectories_.value_or(0))};
        if (tuner) {
            tuner->require_position(completed);
            next.steps = tuner->next_steps(length, degrees_of_freedom(links));
        }
        if (next.is_warmup && !tuner) next.subdivision = 2;
        if (next.is_warmup && (!tuner || tuner->is_settling())) next.sure_below = relaxed * degrees_of_freedom(links);
        return next;
    }

    std::optional<StepTuner> tuner;

private:
    std::optional<int> trajectories_;
};

} // namespace gwhmc::detail
