// The first trajectories of a chain, which do not sample the ensemble. They settle the links under a relaxed accept
// test. Either they take twice the steps, or a StepTuner chooses the steps and a SplittingTuner the Hasenbusch masses.
// Both learn from the results of trajectories alone. A checkpoint keeps what they know, as one line:
//
//   "trials" or "chosen", the StepTuner's numbers, and if there is a SplittingTuner, "masses" and its numbers.
#pragma once

#include <gwhmc/hmc/dynamics.hpp>
#include <gwhmc/hmc/splitting_tuner.hpp>
#include <gwhmc/hmc/step_tuner.hpp>
#include <gwhmc/hmc/trajectory.hpp>
#include <gwhmc/lattice/loops.hpp>

#include <locale>
#include <sstream>

namespace gwhmc::detail {

/// How one trajectory is to be made.
struct Plan {
    bool is_warmup = false;
    /// The outermost level's steps, if they are chosen, and the factor by which they are multiplied.
    std::optional<int> steps{};
    int subdivision = 1;
    /// If it is chosen, and whether the shares of its terms in dH are needed.
    std::optional<Splitting> splitting{};
    bool measures_sea = false;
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
        steps_.emplace(*trajectories_, order);
    }

    /// It has an effect only after choose_steps().
    void choose_splitting(const Splitting& offered, bool index_can_change) {
        const bool has_masses = std::ranges::any_of(offered, [](const auto& masses) { return !masses.empty(); });
        if (steps_ && has_masses) splitting_.emplace(offered, trajectories_.value_or(0), index_can_change);
    }

    /// `given` unless they are chosen, and nothing while that is under way.
    [[nodiscard]] std::optional<int> steps(int given) const { return steps_ ? steps_->choice() : given; }

    /// If it is final, and not the one that was offered.
    [[nodiscard]] std::optional<Splitting> chosen_splitting() const {
        if (!splitting_ || !steps(0) || !splitting_->leaves_any_out()) return std::nullopt;
        return splitting_->splitting();
    }

    /// For the trajectory that follows `completed` others.
    template <class L>
    Plan plan(std::uint64_t completed, const L& links, double length) {
        // From unit links dH is large however small the step. This much a degree of freedom lets the chain leave them.
        constexpr double relaxed = 0.02;
        constexpr int from_unit_links = 10;
        if (!trajectories_ && completed == 0) trajectories_ = link_trace(links) > 1 - 1e-12 ? from_unit_links : 0;
        Plan next{completed < static_cast<std::uint64_t>(trajectories_.value_or(0))};
        if (steps_) {
            steps_->require_position(completed);
            next.steps = steps_->next_steps(length, degrees_of_freedom(links));
        }
        if (splitting_) {
            next.splitting = splitting_->splitting();
            next.measures_sea = !steps(0) && splitting_->needs_shares(static_cast<int>(completed));
        }
        if (next.is_warmup && !steps_) next.subdivision = 2;
        if (next.is_warmup && (!steps_ || steps_->is_settling())) next.sure_below = relaxed * degrees_of_freedom(links);
        return next;
    }

    /// The result's terms are those of the plan's splitting. A trajectory that ran away has an empty evolution.
    void record(std::uint64_t completed, const Trajectory& result, const Evolution& evolution) {
        if (!steps_ || steps_->choice()) return;
        const ForceRecord& forces = evolution.forces;
        std::vector<TermShare> shares;
        for (std::size_t k = 0; k < forces.kinetic_gains.size(); ++k) {
            const EnergyTerm& term = result.terms[k + 1];
            shares.push_back(
                {term.end - term.start - evolution.weight_changes[k] + forces.kinetic_gains[k], forces.work[k]});
        }
        if (splitting_) splitting_->record(static_cast<int>(completed), shares, result.refractions);
        const double work = std::accumulate(forces.work.begin(), forces.work.end(), 0.0);
        steps_->record(
            result.steps, result.delta_h, result.crossings,
            {work - forces.pair_work, forces.pair_work + evolution.pair_searches, result.kernel_applications});
        if (!splitting_) return;
        steps_->choice() ? splitting_->conclude() : splitting_->pay_for_steps(steps_->growth());
    }

    [[nodiscard]] std::string state() const {
        if (!steps_) return "";
        std::string text = steps_->choice() ? "chosen" : "trials";
        for (const std::int64_t number : steps_->state()) text += fmt::format(" {}", number);
        return splitting_ ? fmt::format("{} masses {}", text, fmt::join(splitting_->state(), " ")) : text;
    }

    void restore(const std::string& text) {
        if (!steps_) return;
        std::istringstream words(text);
        words.imbue(std::locale::classic());
        std::map<std::string, std::vector<std::int64_t>> numbers;
        std::string kind;
        for (std::string word; words >> word; words.clear()) {
            std::vector<std::int64_t>& list = numbers[word];
            for (std::int64_t number = 0; words >> number;) list.push_back(number);
            if (kind.empty()) kind = word;
        }
        // The tuners stay as they are unless both take the state.
        StepTuner steps = *steps_;
        std::optional<SplittingTuner> splitting = splitting_;
        const std::vector<std::int64_t>& of_masses = numbers["masses"];
        require((kind == "chosen" || kind == "trials") && numbers.size() == 2 &&
                    steps.restore(kind == "chosen", numbers[kind]) &&
                    (splitting ? splitting->restore(of_masses) : of_masses.empty()),
                "\"{}\" is not the state of this chain's choice of steps", text.substr(0, 80));
        steps_ = std::move(steps);
        splitting_ = std::move(splitting);
        if (splitting_ && steps_->choice()) splitting_->conclude();
    }

private:
    std::optional<int> trajectories_;
    std::optional<StepTuner> steps_;
    std::optional<SplittingTuner> splitting_;
};

} // namespace gwhmc::detail
