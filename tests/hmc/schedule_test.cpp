#include "support/catch.hpp"

#include <gwhmc/hmc/schedule.hpp>

namespace schedule_test {

using namespace gwhmc;
using detail::Schedule;
using detail::Stop;

/// Calls check(schedule, length) for several nestings of three levels, with the pairs' points on each level or none.
template <class Check>
void for_each_schedule(const Check& check) {
    const Scheme drift_first{{0, 1, 0}, {0.5, 0.5}};
    for (const Scheme& outer : {Leapfrog::scheme(), Omelyan::scheme(), FourthOrder::scheme(), drift_first}) {
        for (const auto& inner : {detail::force_gradient(2), detail::TimeScale{FourthOrder::scheme(), 3}}) {
            for (const auto pair_level : {std::optional<std::size_t>(), {0}, {1}}) {
                for (const auto& [length, size] : {std::pair{0.7, 100.0}, {-0.2, 100.0}, {0.2, 4e6}})
                    check(Schedule({{outer, 2}, {Omelyan::scheme(), 1}, inner}, length, pair_level, size), length);
            }
        }
    }
}

TEST_CASE("a schedule reads the same from either end") {
    for_each_schedule([](const Schedule& schedule, double /*length*/) {
        const std::vector<Stop>& stops = schedule.stops();
        double worst = 0;
        const auto compare = [&](double a, double b) { worst = std::max(worst, std::abs(a - b)); };
        for (std::size_t k = 0; k < stops.size(); ++k) {
            const Stop& mirror = stops[stops.size() - 1 - k];
            if (k > 0) compare(stops[k].drift, stops[stops.size() - k].drift);
            for (std::size_t level = 0; level < 3; ++level) {
                compare(stops[k].kick_of(level).time, mirror.kick_of(level).time);
                compare(stops[k].kick_of(level).look_ahead, mirror.kick_of(level).look_ahead);
            }
            compare(stops[k].pair_point.steps, mirror.pair_point.steps);
            compare(stops[k].pair_point.before, mirror.pair_point.after);
        }
        CHECK(worst < 1e-14);
    });
}

TEST_CASE("the drifts, each level's kicks, and the shares of a close pair's force add up to the length") {
    for_each_schedule([](const Schedule& schedule, double length) {
        const auto check_sum = [&](const auto& time_at, double expected) {
            double sum = 0;
            for (const Stop& stop : schedule.stops()) sum += time_at(stop);
            CHECK(std::abs(sum - expected) < 1e-13);
        };
        check_sum([](const Stop& stop) { return stop.drift; }, length);
        for (std::size_t level = 0; level < 3; ++level)
            check_sum([&](const Stop& stop) { return stop.kick_of(level).time; }, length);
        const detail::ClosePairs& pairs = schedule.pairs();
        for (const double gap : {0.2, 0.1, 0.03, 0.01, 2e-3, 4e-4, 1e-5}) {
            check_sum([&](const Stop& stop) { return pairs.kick_time(stop.pair_point, gap); },
                      length * (1 - pairs.own_share(gap)));
            CHECK(std::ranges::all_of(schedule.stops(), [&](const Stop& stop) {
                return gap < pairs.widest_gap(stop.pair_point) || pairs.kick_time(stop.pair_point, gap) == 0;
            }));
        }
    });
}

// A pair's force is about 1 / gap. Its kicks' errors add up, so each must shrink where there are more of them.
TEST_CASE("on a large lattice, 16 times the volume halves a close pair's strongest kick") {
    const auto strongest_kick = [](double degrees_of_freedom) {
        const Schedule schedule({{Omelyan::scheme(), 20}}, 1.0, 0, degrees_of_freedom);
        double strongest = 0;
        for (double gap = 0.002; gap < 0.2; gap *= 1.05) {
            for (const Stop& stop : schedule.stops()) {
                const double own = stop.kick_of(0).time * schedule.pairs().own_share(gap);
                strongest = std::max(strongest, (own + schedule.pairs().kick_time(stop.pair_point, gap)) / gap);
            }
        }
        return strongest;
    };
    CHECK(std::abs(strongest_kick(16 * 2e5) / strongest_kick(2e5) - 0.5) < 0.05);
    CHECK(strongest_kick(100) == strongest_kick(1e5));
}

} // namespace schedule_test
