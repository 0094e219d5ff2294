// A trajectory as data: the nested levels, unrolled into a flat list of stops. It knows nothing of fields.
//
// The links drift from one stop to the next. At a stop, some levels kick the momenta, and close pairs of modes may
// (close_pairs.hpp). The list reads the same from either end, which makes the integration reversible.
#pragma once

#include <gwhmc/hmc/close_pairs.hpp>
#include <gwhmc/hmc/schemes.hpp>

#include <optional>
#include <utility>

namespace gwhmc::detail {

struct Kick {
    std::size_t level = 0;
    double time = 0;
    /// The force is taken where the links would be after moving along it for this time.
    double look_ahead = 0;
};

struct Stop {
    /// The time of the link update that leads here. Fourth-order schemes have negative ones.
    double drift = 0;
    /// The sum of |drift| up to here.
    double way = 0;
    /// At most one for each level. A stop without any is only a point of the close pairs.
    std::vector<Kick> kicks{};
    PairPoint pair_point{};

    /// Its time is 0 if the level has no kick here.
    [[nodiscard]] Kick kick_of(std::size_t level) const {
        const auto kick = std::ranges::find(kicks, level, &Kick::level);
        return kick == kicks.end() ? Kick{level} : *kick;
    }
};

class Schedule {
public:
    /// The points of the close pairs divide each drift of `pair_level`, if there is one.
    Schedule(const std::vector<TimeScale>& levels, double length, std::optional<std::size_t> pair_level = {},
             double degrees_of_freedom = 0)
        : stops_(1) {
        add_steps(levels, 0, length, pair_level);
        for (std::size_t k = 1; k < stops_.size(); ++k) stops_[k].way = stops_[k - 1].way + std::abs(stops_[k].drift);
        double longest = 0;
        for (const Stop& stop : stops_) longest = std::max(longest, std::abs(stop.pair_point.after));
        pairs_ = ClosePairs(longest, degrees_of_freedom);
    }

    [[nodiscard]] const std::vector<Stop>& stops() const { return stops_; }
    [[nodiscard]] const ClosePairs& pairs() const { return pairs_; }

private:
    void add_steps(const std::vector<TimeScale>& levels, std::size_t depth, double time,
                   std::optional<std::size_t> pair_level) {
        if (depth == levels.size()) return stops_.push_back({time});
        const auto& [kicks, drifts] = levels[depth].scheme;
        const double dt = time / levels[depth].steps;
        for (int step = 0; step < levels[depth].steps; ++step) {
            for (std::size_t k = 0; k < drifts.size(); ++k) {
                add_kick({depth, kicks[k] * dt, k > 0 ? levels[depth].look_ahead * dt * dt : 0.0});
                const std::size_t start = stops_.size() - 1;
                add_steps(levels, depth + 1, drifts[k] * dt, pair_level);
                if (depth == pair_level && drifts[k] != 0) add_pair_points(start, drifts[k] * dt);
            }
            add_kick({depth, kicks.back() * dt});
        }
    }

    /// The last kick of one step and the first of the next share a force.
    void add_kick(const Kick& kick) {
        std::vector<Kick>& kicks = stops_.back().kicks;
        const auto same = std::ranges::find(kicks, kick.level, &Kick::level);
        same == kicks.end() ? kicks.push_back(kick) : void(same->time += kick.time);
    }

    /// Spreads the points evenly over the way from the stop `start` to the last, which together take the time `drift`.
    void add_pair_points(std::size_t start, double drift) {
        constexpr int last = PairPoint::finest_steps;
        std::vector<Stop> inner(stops_.begin() + static_cast<std::ptrdiff_t>(start) + 1, stops_.end());
        stops_.resize(start + 1);
        stops_.back().pair_point = {1, stops_.back().pair_point.before, drift};
        double spacing = 0;
        for (const Stop& stop : inner) spacing += std::abs(stop.drift) / last;
        // Rounding must not split a point from a stop that it falls on.
        const double slack = 1e-6 * spacing;

        int number = 1;
        const auto next_point = [&] {
            const int own = number++;
            return PairPoint{last / std::gcd(own, last), drift, own < last ? drift : 0.0};
        };
        double way = 0;
        for (Stop& stop : inner) {
            const double end = way + std::abs(stop.drift);
            while (number * spacing < end - slack) {
                const double part = number * spacing - way;
                way += part;
                stops_.push_back({.drift = std::copysign(part, stop.drift), .pair_point = next_point()});
            }
            if (number * spacing < end + slack) stop.pair_point = next_point();
            stop.drift = std::copysign(end - std::exchange(way, end), stop.drift);
            stops_.push_back(std::move(stop));
        }
    }

    std::vector<Stop> stops_;
    ClosePairs pairs_;
};

} // namespace gwhmc::detail
