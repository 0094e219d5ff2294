#include "support/catch.hpp"
#include "support/fields.hpp"

#include <gwhmc/hmc/recipe.hpp>

namespace step_tuner_test {

using namespace gwhmc;
using namespace support;

TEST_CASE("the warm-up chooses steps near the best, and a restart within it changes nothing", "[slow]") {
    const auto chain = [](Plane& links, int steps, std::uint64_t from, std::uint64_t to, std::string& tuning) {
        auto hmc = make_hmc(links, {.steps = steps}, wilson_gauge(8.0));
        hmc.set_completed(from);
        if (from > 0) hmc.set_tuning(tuning);
        double accepted = 0;
        while (hmc.completed() < to) accepted += std::min(1.0, std::exp(-hmc.trajectory(links).delta_h));
        tuning = hmc.tuning();
        return std::pair(hmc.steps().value_or(0), accepted / static_cast<double>(to - from));
    };
    auto whole = unit_links<U1>(Torus<2>{{32, 32}});
    auto parts = whole;
    std::string tuning;
    const int chosen = chain(whole, auto_steps, 0, 30, tuning).first;
    for (const auto& [from, to] : {std::pair(0, 5), std::pair(5, 17), std::pair(17, 26), std::pair(26, 30)}) {
        chain(parts, auto_steps, from, to, tuning);
    }
    CHECK(detail::fingerprint(whole) == detail::fingerprint(parts));

    const auto work = [&](int steps) { return steps / chain(whole, steps, 100, 250, tuning).second; };
    const double tuned = work(chosen);
    for (int steps = 3; steps <= 12; ++steps) CHECK(tuned < 1.3 * work(steps));
    tuning = "trials";
    CHECK(mentions(message_of([&] { chain(parts, auto_steps, 30, 31, tuning); }), "restore its tuning"));
    tuning = "chosen 0";
    CHECK(mentions(message_of([&] { chain(parts, auto_steps, 30, 31, tuning); }), "not the state"));
}

/// The choice after a warm-up with the dH of delta_h(steps), and the work of `rest` steps beside the forces.
template <class DeltaH>
int choice_for(const DeltaH& delta_h, int crossings, double rest) {
    detail::StepTuner tuner(24, 2);
    while (!tuner.choice()) {
        const int steps = tuner.next_steps(1.0, 131072);
        tuner.record(steps, delta_h(steps), crossings, {1.0 * steps, 0, steps + rest});
        CHECK(tuner.restore(tuner.choice().has_value(), tuner.state()));
    }
    return tuner.choice().value_or(0);
}

TEST_CASE("the choice of steps keeps clear of an instability") {
    for (int stable = 4; stable <= 16; ++stable) {
        const auto delta_h = [&](int steps) { return steps < stable ? 30.0 : 0.2 * std::pow(1.0 * stable / steps, 2); };
        const int chosen = choice_for(delta_h, 0, 3);
        CAPTURE(stable, chosen);
        CHECK((chosen >= stable && chosen + 3 <= 1.3 * (stable + 3)));
    }
}

TEST_CASE("the choice of steps does not chase an error of the crossings that hardly falls with them") {
    const auto delta_h = [](int) { return 0.6; };
    CHECK(choice_for(delta_h, 5, 6) <= 12);
    CHECK(choice_for(delta_h, 0, 6) > 12);
}

TEST_CASE("one trajectory that is dear for another cause does not drive the steps up") {
    // The seventh trajectory has this work beside its forces, and the others that of 4 steps.
    const auto choice_with = [](double rest) {
        detail::StepTuner tuner(12, 2);
        for (int trial = 0; !tuner.choice(); ++trial) {
            const int steps = tuner.next_steps(1.0, 131072);
            tuner.record(steps, 8.0 / (steps * steps), 0, {1.0 * steps, 0, steps + (trial == 6 ? rest : 4)});
        }
        return tuner.choice().value_or(0);
    };
    CHECK(choice_with(400) <= choice_with(4) + 1);
}

TEST_CASE("the choice of steps keeps further from an instability where eigenvalues cross") {
    const auto delta_h = [](int steps) { return steps < 20 ? 30.0 : 0.0; };
    const double ratio = 1.0 * choice_for(delta_h, 1, 3) / choice_for(delta_h, 0, 3);
    CHECK((ratio > 1.1 && ratio < 1.2));
}

TEST_CASE("few steps that suited the smooth start are given up once close pairs do their work") {
    detail::StepTuner tuner(24, 2);
    for (int trial = 0; !tuner.choice(); ++trial) {
        const int steps = tuner.next_steps(1.0, 131072);
        const double pairs = std::max(8 - steps, 0);
        if (trial < 10) {
            tuner.record(steps, 0.4 / (steps * steps), 0, {1.0 * steps, 0, steps + 2.0});
        } else {
            tuner.record(steps, 0.4, 3, {1.0 * steps, pairs, steps + pairs + 2});
        }
    }
    CHECK(tuner.choice().value_or(0) >= 4);
}

} // namespace step_tuner_test
