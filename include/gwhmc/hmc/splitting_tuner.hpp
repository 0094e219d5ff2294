// Chooses, during the warm-up, which of each flavour's Hasenbusch masses are worth their solves.
//
// Term k adds e_k to dH: the change of its action, plus the kinetic energy that its kicks have given the links. An
// exact integration would make each e_k vanish. The terms have independent noise, so dH has the variance V = sum e_k^2.
// The e_k are taken to fall as 1 / steps. Smooth errors fall faster, so for them this errs towards keeping a mass.
// At a fixed acceptance, a trajectory then costs  sqrt(V) * the work of all terms in one step.
//
// Leaving a mass out merges the two terms that meet at it. That saves the work of the heavier, and their errors then
// add up and no longer in quadrature. The warm-up goes through three stages:
//
//   first quarter    the links settle
//   second quarter   the terms are measured, and then the masses are left out for which this model promises a gain
//   second half      the merged terms are on trial. A mass returns if its term's error outweighs the work saved,
//                    and all return if the steps have grown by more than that work pays for
//
// The last rule needs no model. Without it, further steps could hide a merged term's error, and so keep the term.
//
// Zero modes of D can make a merged term unstable. So two neighbouring masses are never both left out, and where
// trajectories refract, all masses return unless the trial has seen a few refractions.
#pragma once

#include <gwhmc/error.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

namespace gwhmc::detail {

/// The Hasenbusch masses of each pair of flavours and each single one.
using Splitting = std::vector<std::vector<double>>;

/// One term's part in one trajectory.
struct TermShare {
    /// Its e_k.
    double error = 0;
    /// The kernel applications of its forces.
    double work = 0;
};

class SplittingTuner {
public:
    SplittingTuner(Splitting offered, int warmup, bool index_can_change)
        : offered_(std::move(offered)), warmup_(warmup), needed_refractions_(index_can_change ? 3 : 0) {
        for (const std::vector<double>& masses : offered_) masses_.resize(masses_.size() + masses.size());
    }

    /// For the next trajectory.
    [[nodiscard]] Splitting splitting() const {
        Splitting kept(offered_.size());
        for_each_mass([&](std::size_t quark, double value, std::size_t number, std::size_t /*term*/) {
            if (!masses_[number].is_left_out) kept[quark].push_back(value);
        });
        return kept;
    }

    [[nodiscard]] bool leaves_any_out() const { return std::ranges::any_of(masses_, &Mass::is_left_out); }

    /// Whether record() looks at the shares of the warm-up's trajectory that follows `completed` others.
    [[nodiscard]] bool needs_shares(int completed) const {
        return leaves_any_out() || (completed >= warmup_ / 4 && completed < warmup_ / 2);
    }

    /// `shares` are those of the terms of splitting(), or none if the trajectory ran away.
    void record(int completed, std::span<const TermShare> shares, int refractions) {
        if (leaves_any_out()) {
            refractions_ += refractions;
            judge(shares);
        } else if (needs_shares(completed)) {
            measure(shares);
            if (completed + 1 == warmup_ / 2) leave_out();
        }
    }

    /// The steps have grown by this factor since the masses were left out.
    void pay_for_steps(double growth) {
        double saved = 0;
        for (const Mass& mass : masses_) saved += mass.is_left_out ? static_cast<double>(mass.saving) : 0.0;
        if (growth * (1 - 1e-3 * saved / trial_length()) > 1) return_all();
    }

    /// At the end of the warm-up.
    void conclude() {
        if (refractions_ < needed_refractions_) return_all();
    }

    [[nodiscard]] std::vector<std::int64_t> state() const {
        std::vector<std::int64_t> numbers{refractions_};
        for (const Mass& mass : masses_) numbers.insert(numbers.end(), {mass.is_left_out, mass.saving, mass.loss});
        return numbers;
    }

    /// Returns whether the numbers are a state. With none, no mass has been measured or left out.
    bool restore(std::vector<std::int64_t> numbers) {
        if (numbers.empty()) numbers.resize(1 + 3 * masses_.size());
        if (numbers.size() != 1 + 3 * masses_.size()) return false;
        refractions_ = numbers.front();
        for (std::size_t k = 0; k < masses_.size(); ++k)
            masses_[k] = {numbers[3 * k + 1] != 0, numbers[3 * k + 2], numbers[3 * k + 3]};
        return true;
    }

private:
    /// Both sums are over trajectories, and in thousandths of one's cost. They are rounded so that the last digits of
    /// the shares, which vary with threads and ranks, hardly ever matter.
    struct Mass {
        bool is_left_out = false;
        /// The work that doing without it saves.
        std::int64_t saving = 0;
        /// What the larger error then costs: as predicted while it is measured, and as seen while it is on trial.
        std::int64_t loss = 0;
    };

    static std::int64_t thousandths(double share) { return std::llround(1e3 * share); }

    [[nodiscard]] int trial_length() const { return warmup_ - warmup_ / 2; }

    void return_all() {
        for (Mass& mass : masses_) mass.is_left_out = false;
    }

    /// V, and the work.
    static TermShare total_of(std::span<const TermShare> shares) {
        // This much is left at the best step size. A term's share of less is no reason for a further term.
        constexpr double least_variance = 0.25;
        TermShare total;
        for (const auto [error, work] : shares) total = {total.error + error * error, total.work + work};
        return {std::max(total.error, least_variance), std::max(total.work, 1.0)};
    }

    /// Calls visit(its quark, its value, its number, the number of the term that ends at it or holds it).
    template <class Visit>
    void for_each_mass(const Visit& visit) const {
        std::size_t number = 0;
        std::size_t term = 0;
        for (std::size_t quark = 0; quark < offered_.size(); ++quark, ++term) {
            for (const double value : offered_[quark]) {
                const bool ends_term = !masses_[number].is_left_out;
                visit(quark, value, number++, term);
                term += ends_term ? 1 : 0;
            }
        }
    }

    void measure(std::span<const TermShare> shares) {
        if (shares.empty()) return;
        const TermShare total = total_of(shares);
        for_each_mass([&](std::size_t /*quark*/, double /*value*/, std::size_t number, std::size_t term) {
            const double more_variance = 2 * std::abs(shares[term].error * shares[term + 1].error);
            masses_[number].saving += thousandths(shares[term + 1].work / total.work);
            masses_[number].loss += thousandths(std::sqrt(1 + more_variance / total.error) - 1);
        });
    }

    /// The masses with the greatest gain go first, and keep their neighbours in.
    void leave_out() {
        std::vector<std::size_t> quarks;
        for_each_mass([&](std::size_t quark, auto...) { quarks.push_back(quark); });
        std::vector<std::size_t> order(masses_.size());
        std::iota(order.begin(), order.end(), 0);
        std::ranges::sort(order, {}, [&](std::size_t k) { return std::pair(masses_[k].loss - masses_[k].saving, k); });
        for (const std::size_t k : order) {
            const auto is_gap = [&](std::size_t other) {
                return other < masses_.size() && quarks[other] == quarks[k] && masses_[other].is_left_out;
            };
            masses_[k].is_left_out = masses_[k].saving > masses_[k].loss && !is_gap(k - 1) && !is_gap(k + 1);
            // From here on, the saving is that of the whole trial.
            masses_[k].saving = masses_[k].saving * trial_length() / (warmup_ / 2 - warmup_ / 4);
            masses_[k].loss = 0;
        }
    }

    /// A mass is blamed for all of its term's error, since it may have prevented an instability.
    void judge(std::span<const TermShare> shares) {
        const TermShare total = total_of(shares);
        for_each_mass([&](std::size_t /*quark*/, double /*value*/, std::size_t number, std::size_t term) {
            Mass& mass = masses_[number];
            if (!mass.is_left_out) return;
            const double share = shares.empty() ? 1.0 : std::pow(shares[term].error, 2) / total.error;
            mass.loss += thousandths(1 - std::sqrt(std::max(1 - share, 0.0)));
            mass.is_left_out = mass.loss < mass.saving;
        });
    }

    Splitting offered_;
    int warmup_;
    int needed_refractions_;
    std::int64_t refractions_ = 0;
    std::vector<Mass> masses_;
};

} // namespace gwhmc::detail
