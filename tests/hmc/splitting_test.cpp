#include "support/catch.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/sign/rational.hpp>

namespace splitting_test {

using namespace gwhmc;
using namespace support;
using detail::Splitting;

TEST_CASE("each term's share of dH falls with the square of the step, and the shares add up to dH") {
    const auto start = random_links<U1>(Torus<2>{{8, 8}}, 3, 0.25);
    const auto shares_for = [&](int steps) {
        auto links = start;
        const auto dirac = overlap<Oram>(links, {.mass = 0.1, .stout = {1, 0.1}, .force_tolerance = 1e-9});
        detail::Dynamics<Plane> dynamics(Topology::refract);
        dynamics.add_level({Leapfrog::scheme(), steps});
        dynamics.set_sea(detail::sea_terms(dirac, detail::paired({0.1, 0.3, 0.1}), {{0.5}, {}}));
        auto momenta = detail::gaussian_momenta<Plane>(links.lattice(), {1});
        const auto following = dynamics.following();
        const std::vector<double> before = dynamics.refresh(links, {2});
        double delta_h = -dynamics.kinetic_energy(momenta);
        std::vector<double> shares = dynamics.evolve(links, momenta, 0.2, 1, true).forces.kinetic_gains;
        delta_h += dynamics.kinetic_energy(momenta);
        REQUIRE(shares.size() == 3);
        for (std::size_t k = 0; k < shares.size(); ++k) {
            const double change = dynamics.actions()[k]->value(links) - before[k];
            shares[k] += change;
            delta_h += change;
        }
        CHECK(std::abs(shares[0] + shares[1] + shares[2] - delta_h) < 1e-10);
        return shares;
    };
    const std::vector<double> coarse = shares_for(4);
    const std::vector<double> fine = shares_for(8);
    for (std::size_t k = 0; k < fine.size(); ++k) CHECK(std::abs(coarse[k] / fine[k] - 4) < 0.2);
}

/// The choice for one flavour of mass 0.02, whose term between two masses adds error(lighter, heavier) to dH.
/// The heaviest term adds `of_heaviest`, and each term's work is the inverse root of its mass.
template <class Error>
Splitting choice_for(const Error& error, int refractions = 1, double of_heaviest = 0.6) {
    detail::SplittingTuner tuner({{0.06, 0.18, 0.54}}, 24, true);
    for (int completed = 0; completed < 24; ++completed) {
        const Splitting splitting = tuner.splitting();
        std::vector<detail::TermShare> shares;
        double lighter = 0.02;
        for (const double mass : splitting.front())
            shares.push_back({error(lighter, mass), 1 / std::sqrt(std::exchange(lighter, mass))});
        shares.push_back({of_heaviest, 1 / std::sqrt(lighter)});
        tuner.record(completed, shares, refractions);
        detail::SplittingTuner restarted({{0.06, 0.18, 0.54}}, 24, true);
        CHECK(restarted.restore(tuner.state()));
        tuner = restarted;
    }
    tuner.conclude();
    return tuner.splitting();
}

TEST_CASE("a Hasenbusch mass is left out if it costs more than it gains, and has shown that it is safe") {
    const auto smooth = [](double lighter, double heavier) { return heavier - lighter; };
    const Splitting all{{0.06, 0.18, 0.54}};
    CHECK(choice_for(smooth) == Splitting{{0.18, 0.54}});
    CHECK(choice_for(smooth, 0) == all);
    // Of two neighbours only one goes. A mass returns if the merged term holds most of the error.
    const auto exact = [](double, double) { return 0.0; };
    CHECK(choice_for(exact, 1, 0.0) == Splitting{{0.18}});
    CHECK(choice_for(exact) == Splitting{{0.18, 0.54}});
    CHECK(choice_for([&](double lighter, double heavier) {
              return heavier > 5 * lighter ? 20 : smooth(lighter, heavier);
          }) == all);
}

TEST_CASE("Hasenbusch masses return if the steps that make up for them cost more than they save") {
    const auto links = unit_links<U1>(Torus<2>{{4, 4}});
    // Five terms do equal work, and all their error is put down to the heaviest, so that no merged term is blamed.
    // With masses left out, dH is `worse` times larger.
    const auto warm_up = [&](double worse) {
        detail::Warmup warmup(24);
        warmup.choose_steps(2);
        warmup.choose_splitting({{0.1, 0.2, 0.4, 0.8}}, false);
        for (std::uint64_t completed = 0; completed < 24; ++completed) {
            const detail::Plan plan = warmup.plan(completed, links, 1.0);
            const std::size_t terms = plan.splitting.value_or(Splitting(1)).front().size() + 1;
            Trajectory result{.terms = std::vector<EnergyTerm>(terms + 1)};
            result.steps = plan.steps.value_or(0);
            result.delta_h = (terms < 5 ? worse : 1) * 20 / std::pow(result.steps, 2);
            result.terms.back().end = result.delta_h;
            result.kernel_applications = static_cast<double>(terms) * (result.steps + 2);
            const std::vector<double> zeros(terms);
            warmup.record(completed, result, {{zeros, std::vector<double>(terms, result.steps), 0, zeros}, zeros});
        }
        return std::pair(warmup.chosen_splitting().has_value(), warmup.steps(0).value_or(0));
    };
    const auto [stay_out, usual_steps] = warm_up(1);
    CHECK(stay_out);
    CHECK(warm_up(1.5).first);
    const auto [stay_out_if_worse, steps] = warm_up(8);
    CHECK_FALSE(stay_out_if_worse);
    CHECK(steps < 2 * usual_steps);
}

TEST_CASE(
    "a chain with a chosen splitting keeps its terms' names, restarts, and equals one that is given that choice") {
    auto links = random_links<U1>(Torus<2>{{6, 6}}, 1, 0.2);
    const auto dirac = overlap<Oram>(links, {.mass = 0.09, .tolerance = 1e-6});
    Recipe recipe{.topology = Topology::fixed, .steps = auto_steps, .length = 0.3, .warmup = 8};
    const auto chain = [&] { return make_hmc(links, recipe, wilson_gauge(4.0), dirac); };
    auto hmc = chain();
    const std::vector<std::string> names = hmc.term_names();
    while (hmc.completed() < 10) {
        if (hmc.completed() == 9) {
            REQUIRE(hmc.chosen_hasenbusch() == Splitting{{}});
            recipe.steps = hmc.steps().value_or(0);
            recipe.flavour_hasenbusch = hmc.chosen_hasenbusch();
        }
        auto other = chain();
        other.set_completed(hmc.completed());
        other.set_tuning(hmc.tuning());
        const Plane before = links;
        const double expected = other.trajectory(links).delta_h;
        links = before;
        const Trajectory step = hmc.trajectory(links);
        CHECK(step.delta_h == expected);
        CHECK(std::ranges::equal(step.terms, names, {}, &EnergyTerm::name));
    }

    // A state without masses stands for the default ones.
    recipe = {.steps = auto_steps};
    hmc = chain();
    hmc.set_tuning("chosen 3");
    CHECK((hmc.steps() == 3 && !hmc.chosen_hasenbusch()));
    CHECK(mentions(message_of([&] { hmc.set_tuning("chosen 4 masses 1 2"); }), "not the state"));
    CHECK(hmc.steps() == 3);
}

TEST_CASE("each flavour takes its own Hasenbusch masses") {
    const auto links = unit_links<U1>(Torus<2>{{4, 4}});
    const auto names = [&](const Splitting& lists) {
        const Recipe recipe{.masses = {0.3, 0.1, 0.1}, .flavour_hasenbusch = lists};
        const auto hmc = make_hmc(links, recipe, wilson_gauge(2.0), overlap<Oram>(links, {.mass = 0.1}));
        return fmt::format("{}", fmt::join(hmc.term_names(), " "));
    };
    CHECK(names({{}, {0.5, 1.0}}) == "kinetic quarks flavour_ratio flavour_ratio_2 flavour gauge");
    CHECK(mentions(message_of([&] { names({{0.5}}); }), "2 lists"));
    CHECK(mentions(message_of([&] { names({{0.5}, {0.2}}); }), "above the mass 0.3"));
}

} // namespace splitting_test
