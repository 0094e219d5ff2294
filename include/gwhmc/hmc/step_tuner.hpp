// Chooses the outermost level's steps during the warm-up. It seeks the most accepted trajectories for the counted work,
// but weighs the acceptance twice, because a chain with a low one sticks.
//
// A trajectory with n_i steps predicts |dH| (n_i / n)^order for n steps. Detailed balance makes +x more likely than -x
// by exp(x), so one with |dH| = x is accepted with the mean probability 2 / (1 + exp(x)), which a spike cannot
// dominate. Predictions count the more the nearer n_i is to n, because instabilities follow no power law.
// The first half of the warm-up settles the links and explores; what it shows fades. The final choice distrusts fewer
// steps than were tried: too few can cost several times the work, and too many only their share. No clock is read, so a
// chain repeats.
#pragma once

#include <gwhmc/error.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <vector>

namespace gwhmc {

/// In place of the outermost level's steps: the warm-up chooses them.
inline constexpr int auto_steps = -1'000'001;

namespace detail {

class StepTuner {
public:
    /// A dozen settled trajectories give the steps to about 20%, and the optimum is flatter than that.
    static constexpr int default_warmup = 24;

    StepTuner(int warmup, int order) : warmup_(warmup), order_(order) {
        constexpr int fewest = 4;
        require(warmup >= fewest, "choosing the steps needs a warm-up of at least {} trajectories, not {}", fewest,
                warmup);
    }

    [[nodiscard]] bool is_settling() const { return std::ssize(trials_) < warmup_ / 2; }
    [[nodiscard]] std::optional<int> choice() const { return choice_; }

    /// The next trajectory follows this many.
    void require_position(std::uint64_t completed) const {
        require(choice_ || completed == trials_.size(),
                "the steps are chosen by a warm-up of which {} trajectories are known, but {} are completed: restore "
                "its tuning too, or give a number of steps",
                trials_.size(), completed);
    }

    [[nodiscard]] int next_steps(double length, double degrees_of_freedom) const {
        if (choice_) return *choice_;
        // Safe for most actions: 8 a unit of time on 8^4 with SU(3), and more as dH grows with the volume.
        const double first = 8 * length * std::pow(degrees_of_freedom / 131072, 0.125);
        return trials_.empty() ? static_cast<int>(std::clamp(std::ceil(first), 2.0, 1e5)) : best_steps();
    }

    /// The next trial's steps over those that the first half of the warm-up found best.
    [[nodiscard]] double growth() const {
        const int first_half = warmup_ / 2;
        if (choice_ || std::ssize(trials_) <= first_half) return 1;
        return static_cast<double>(best_steps()) / trials_[first_half].steps;
    }

    /// In kernel applications.
    struct Work {
        double forces;
        /// Of the close pairs' points between the forces.
        double pairs;
        double all;
    };

    void record(int steps, double delta_h, int crossings, const Work& work) {
        if (choice_) return;
        // A further force takes the place of a point of the pairs, whose work so falls about as the root of the steps.
        // But a force is dearer than such a point, by at least this share.
        constexpr double least_share = 0.25;
        const double growing = std::max(work.forces - work.pairs / 2, least_share * work.forces);
        // Rounded, so that the last digits of dH and work, which vary with threads and ranks, hardly ever matter.
        const double other_steps = growing > 0 ? steps * (work.all - growing) / growing : 0.0;
        trials_.push_back(
            {steps, std::llround(1e3 * std::min(std::abs(delta_h), 1e6)), std::llround(2 * other_steps), crossings});
        if (std::ssize(trials_) >= warmup_) choice_ = final_steps();
    }

    /// The choice, or else the trials so far.
    [[nodiscard]] std::vector<std::int64_t> state() const {
        if (choice_) return {*choice_};
        std::vector<std::int64_t> numbers;
        for (const Trial& trial : trials_)
            numbers.insert(numbers.end(), {trial.steps, trial.milli_dh, trial.other_half_steps, trial.crossings});
        return numbers;
    }

    /// Returns whether the numbers are a state.
    bool restore(bool is_chosen, const std::vector<std::int64_t>& numbers) {
        trials_.clear();
        for (std::size_t k = 0; k + 3 < numbers.size() && is_step_count(numbers[k]); k += 4)
            trials_.push_back({static_cast<int>(numbers[k]), numbers[k + 1], numbers[k + 2], numbers[k + 3]});
        if (std::ranges::any_of(numbers, [](std::int64_t number) { return number < 0; })) return false;
        if (is_chosen ? numbers.size() != 1 || !is_step_count(numbers[0]) : numbers.size() != 4 * trials_.size())
            return false;
        choice_ = is_chosen ? std::optional(static_cast<int>(numbers[0])) : std::nullopt;
        if (std::ssize(trials_) >= warmup_) choice_ = final_steps();
        return true;
    }

private:
    static constexpr int most_steps = 1'000'000;

    struct Trial {
        int steps;
        std::int64_t milli_dh;
        /// The work that does not grow with the steps, in that of half a step.
        std::int64_t other_half_steps;
        std::int64_t crossings;
    };

    struct Weighted {
        double value;
        double weight;
    };

    static double median_of(std::vector<Weighted> samples, double total_weight) {
        std::ranges::sort(samples, {}, &Weighted::value);
        double below = 0;
        for (const auto& [value, weight] : samples) {
            below += weight;
            if (below >= total_weight / 2) return value;
        }
        return samples.back().value;
    }

    static bool is_step_count(std::int64_t number) { return number >= 1 && number <= most_steps; }

    /// Within a factor of the last trial's, which keeps predictions near what has been seen.
    [[nodiscard]] int best_steps() const {
        constexpr double reach = 1.4;
        const int last = trials_.back().steps;
        const int most = std::min(static_cast<int>(reach * last) + 1, most_steps);
        int best = most;
        for (int steps = most; steps >= std::max(static_cast<int>(last / reach), 1); --steps) {
            if (yield(steps) > yield(best)) best = steps;
        }
        return best;
    }

    [[nodiscard]] int final_steps() const {
        // Where eigenvalues cross, a sector of the index that the warm-up has not seen may need more steps. Much of the
        // work then does not grow with them, so this margin costs about half as much.
        constexpr double margin = 1.15;
        const bool has_crossings = std::ranges::any_of(trials_, [](const Trial& trial) { return trial.crossings > 0; });
        return std::min(static_cast<int>(std::lround((has_crossings ? margin : 1.0) * best_steps())), most_steps);
    }

    /// The |dH| that a trial predicts for these steps.
    [[nodiscard]] double predicted(const Trial& trial, int steps) const {
        // Near an instability, dH rises by about this many powers faster.
        constexpr int distrust = 4;
        // Close pairs take steps of their own, which leave up to this error at a crossing. On rough 8^4 fields it
        // falls slowly from 6 to 15 steps. Beyond the largest sum, little is accepted, and only more steps can help.
        constexpr double error_a_crossing = 0.6;
        constexpr double largest_sum = 1.3;
        constexpr double order_of_crossings = 0.25;
        const double seen = 1e-3 * static_cast<double>(trial.milli_dh);
        const double ratio = static_cast<double>(trial.steps) / steps;
        if (ratio > 1) return seen * std::pow(ratio, std::ssize(trials_) < warmup_ ? order_ : order_ + distrust);
        const double of_crossings =
            std::min({seen, error_a_crossing * std::sqrt(static_cast<double>(trial.crossings)), largest_sum});
        return std::max(seen * std::pow(ratio, order_), of_crossings * std::pow(ratio, order_of_crossings));
    }

    /// Accepted trajectories for the work of one step.
    [[nodiscard]] double yield(int steps) const {
        // The weight falls to 1/e at this logarithm of n / n_i, and by this factor for each later trial while settling.
        // With a shorter memory, the last few trials decide alone.
        constexpr double width = 1.0;
        constexpr double forgetting = 0.8;
        // A chain with a lower acceptance sticks, and loses more than its rejections show. It may do so in a sector
        // of the index that the warm-up has hardly seen.
        constexpr double power_of_acceptance = 2;
        double weights = 0;
        double acceptance = 0;
        std::vector<Weighted> other_steps;
        for (int k = 0; k < std::ssize(trials_); ++k) {
            const Trial& trial = trials_[k];
            const double ratio = static_cast<double>(trial.steps) / steps;
            const int age = k < warmup_ / 2 ? static_cast<int>(trials_.size()) - 1 - k : 0;
            const double weight = std::pow(forgetting, age) * std::exp(-std::pow(std::log(ratio) / width, 2));
            weights += weight;
            acceptance += weight * 2 / (1 + std::exp(std::min(predicted(trial, steps), 50.0)));
            other_steps.push_back({0.5 * static_cast<double>(trial.other_half_steps), weight});
        }
        // Where all is rejected, more steps must win.
        const double floor = 1e-9 * steps * steps;
        // In a mean, one trial that close pairs have made dear would make further steps seem free.
        const double work = steps + median_of(std::move(other_steps), weights);
        return (std::pow(acceptance / weights, power_of_acceptance) + floor) / work;
    }

    int warmup_;
    int order_;
    std::vector<Trial> trials_;
    std::optional<int> choice_;
};

} // namespace detail
} // namespace gwhmc
