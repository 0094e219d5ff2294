#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/dirac/wilson.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/measure/statistics.hpp>
#include <gwhmc/sign/polynomial.hpp>
#include <gwhmc/sign/rational.hpp>

namespace hmc_test {

using namespace gwhmc;
using namespace support;

constexpr OverlapSettings tight{.mass = 0.2, .s = 0.2, .tolerance = 1e-12, .force_tolerance = 1e-12};

template <class SchemeType>
double energy_error(int steps) {
    auto links = rough<Plane>({6, 6}, 1, 0.3);
    const auto dirac = overlap<Oram>(links, tight);
    Hmc hmc{{.length = 0.4},
            level<SchemeType>(steps, MassRatio(dirac, 0.6)),
            level<SchemeType>(1, TwoFlavours(dirac.with_mass(0.6))),
            level<SchemeType>(2, symanzik(3.0))};
    return hmc.trajectory(links).delta_h;
}

TEST_CASE("a poll that throws stops a trajectory, and the chain goes on as if it had not") {
    int polls_left = 0;
    const auto poll = [&] {
        if (--polls_left == 0) throw std::logic_error("stop");
    };
    auto links = random_links<U1>(Torus<2>{{8, 8}, {.poll = poll}}, 3, 0.7);
    const auto start = links;
    const auto dirac = overlap<Oram>(links, {.mass = 0.2});
    auto hmc = make_hmc(links, {.steps = 4}, wilson_gauge(2.0), dirac);
    const double undisturbed = hmc.trajectory(links).delta_h;
    const int polls = -polls_left;
    REQUIRE(polls >= 3);
    links = start;
    hmc.set_completed(0);
    for (const int last : {1, polls / 2, polls - 1}) {
        polls_left = last;
        CHECK_THROWS_AS(hmc.trajectory(links), std::logic_error);
        CHECK(detail::largest_difference(links, start) == 0);
    }
    CHECK(hmc.trajectory(links).delta_h == undisturbed);
}

TEST_CASE("dH falls with the power of the step that the scheme's order says, on nested levels", "[slow]") {
    CHECK(std::abs(energy_error<Leapfrog>(10) / energy_error<Leapfrog>(20) - 4) < 0.1);
    CHECK(std::abs(energy_error<Omelyan>(6) / energy_error<Omelyan>(12) - 4) < 0.1);
    CHECK(std::abs(energy_error<FourthOrder>(4) / energy_error<FourthOrder>(8) - 16) < 1.5);
}

TEST_CASE("the force-gradient scheme is of fourth order") {
    const auto error = [](int steps) {
        auto links = rough<Qcd>({2, 2, 2, 4}, 1, 0.4);
        Hmc<Qcd> hmc({});
        hmc.add_level(detail::force_gradient(steps));
        hmc.add_action(symanzik(4.0));
        return hmc.trajectory(links).delta_h;
    };
    CHECK(std::abs(error(12) / error(24) - 16) < 1.5);
}

TEST_CASE("heat bath and accept step have one action, however loose the sign function's tolerance") {
    auto links = rough<Plane>({48, 48}, 1, 0.4);
    for (const Topology topology : {Topology::refract, Topology::fixed}) {
        auto hmc = make_hmc(links, {.topology = topology, .steps = 1, .length = 1e-9, .masses = {0.05, 0.05, 0.2}},
                            wilson_gauge(4.0), overlap<Oram>(links, {.tolerance = 1e-4}));
        CHECK(std::abs(hmc.trajectory(links).delta_h) < 1e-5);
    }
}

TEST_CASE("the default force tolerance adds little to dH on a large lattice, and one that is set is kept", "[slow]") {
    const auto mean_error = [](std::optional<double> force_tolerance) {
        double sum = 0;
        for (std::uint64_t seed = 1; seed <= 3; ++seed) {
            auto links = rough<Plane>({48, 48}, seed, 0.3);
            const auto dirac =
                overlap<Oram>(links, {.mass = 0.1, .tolerance = 1e-4, .force_tolerance = force_tolerance});
            auto hmc = make_hmc(links, {.steps = 20, .length = 0.5}, wilson_gauge(8.0), dirac);
            sum += std::abs(hmc.trajectory(links).delta_h);
        }
        return sum / 3;
    };
    CHECK(mean_error(std::nullopt) < 0.4);
    CHECK(mean_error(1e-2) > 2);
}

TEST_CASE("a sea of any masses gets a term for each pair and each single flavour") {
    auto links = rough<Plane>({4, 4});
    const auto names = [&](const Recipe& recipe, const auto& dirac) {
        return fmt::format("{}", fmt::join(make_hmc(links, recipe, wilson_gauge(2.0), dirac).term_names(), " "));
    };
    const auto dirac = overlap<Oram>(links, {});
    CHECK(names({.masses = {0.2, 0.05, 0.05}}, dirac) ==
          "kinetic ratio ratio_2 ratio_3 quarks flavour_ratio flavour_ratio_2 flavour gauge");
    CHECK(names({.topology = Topology::fixed, .masses = {0.2, 0.05, 0.05}}, dirac) ==
          "kinetic ratio quarks flavour fixing gauge");
    CHECK(names({.hasenbusch = {{0.25}}, .masses = {0.1, 0.2, 0.3}}, dirac) ==
          "kinetic flavour_ratio flavour flavour_ratio_2 flavour_2 flavour_3 gauge");
    CHECK(names({.masses = {0.1, 0.3, 0.1, 0.3}}, wilson(links, {})) == "kinetic quarks quarks_2 gauge");
    CHECK(mentions(message_of([&] { names({.masses = {0.1, 0.1, 0.3}}, wilson(links, {})); }), "can be negative"));
    CHECK(mentions(message_of([&] { names({.masses = {0.1, -0.1}}, dirac); }), "mass > 0"));
}

TEST_CASE("without following crossings, a single flavour's accept step takes the index's weight") {
    int changes = 0;
    for (std::uint64_t seed = 1; seed <= 12; ++seed) {
        auto links = rough<Plane>({4, 4}, seed, 1.2);
        const auto dirac = overlap<Oram>(links, {.mass = 0.5});
        OneFlavour quark(dirac, Chirality::negative);
        Hmc hmc{{.seed = seed, .topology = Topology::ignore, .warmup = 1}, level<Omelyan>(5, quark, wilson_gauge(1.0))};
        quark.refresh(links, detail::noise_for(detail::Purpose::heat_bath, seed, 1).part(0));
        const int before = DenseKernel(links, 0).index();
        const Trajectory step = hmc.trajectory(links);
        const int change = DenseKernel(links, 0).index() - before;
        if (step.accepted) CHECK(std::abs(step.terms[1].end - quark.value(links) + change * std::log(5.0)) < 1e-7);
        changes += change != 0;
    }
    CHECK(changes > 0);
}

TEST_CASE("forward and back returns the links") {
    auto links = rough<Qcd>({2, 2, 2, 4}, 1, 0.4);
    const std::uint64_t before = detail::fingerprint(links);
    for (const Topology topology : {Topology::refract, Topology::fixed}) {
        OverlapSettings settings = tight;
        settings.stout.steps = 1;
        settings.modes = topology == Topology::fixed ? 2 : 0;
        auto hmc = make_hmc(links, {.topology = topology, .steps = 3, .length = 0.5, .hasenbusch = {{0.5}}},
                            iwasaki(2.3), overlap<Oram>(links, settings));
        const Reversibility left = hmc.reversibility(links);
        CHECK(left.links < 1e-9);
        CHECK(left.delta_h < 1e-8);
    }
    CHECK(detail::fingerprint(links) == before);
}

TEST_CASE("ORAM and FIM give the same trajectory") {
    const auto delta_h = []<class Sign>(std::type_identity<Sign>, const OverlapSettings& settings) {
        auto links = rough<Plane>({6, 6}, 1, 0.7);
        return make_hmc(links, {.steps = 5}, wilson_gauge(2.0), overlap<Sign>(links, settings))
            .trajectory(links)
            .delta_h;
    };
    const double oram = delta_h(std::type_identity<Oram>{}, tight);
    CHECK(std::abs(oram) > 1e-3);
    CHECK(std::abs(delta_h(std::type_identity<Fim>{}, tight) - oram) < 1e-6);
    CHECK(std::abs(delta_h(std::type_identity<Oram>{}, as_in_paper(tight)) - oram) < 1e-6);
}

TEST_CASE("1, 2 and 3 threads agree to rounding", "[slow]") {
    std::vector<Qcd> results;
    std::vector<double> errors;
    for (const int threads : {1, 2, 3}) {
        auto links = random_links<SU<3>>(Torus<4>{{4, 2, 2, 5}, {.threads = threads}}, 1, 0.3);
        OverlapSettings settings = tight;
        settings.stout.steps = 1;
        auto hmc = make_hmc(links, {.steps = 1, .length = 0.05}, iwasaki(2.3), overlap<Oram>(links, settings));
        const Trajectory step = hmc.trajectory(links);
        REQUIRE(step.accepted);
        errors.push_back(step.delta_h);
        results.push_back(links);
        CHECK(std::abs(errors.back() - errors[0]) < 1e-9);
        CHECK(detail::largest_difference(results.back(), results[0]) < 1e-11);
    }
}

TEST_CASE("<exp(-dH)> = 1 with overlap quarks", "[slow]") {
    auto links = unit_links<U1>(Torus<2>{{4, 4}});
    auto hmc = make_hmc(links, {.steps = 3}, wilson_gauge(2.0), overlap<Oram>(links, {.mass = 0.3}));
    std::vector<double> weights;
    double squares = 0;
    for (int n = 0; n < 1020; ++n) {
        const double delta_h = hmc.trajectory(links).delta_h;
        if (n >= 20) weights.push_back(std::exp(-delta_h));
        squares += delta_h * delta_h;
    }
    const auto weight = gamma_method(weights);
    CHECK(squares / 1020 > 1e-3);
    CHECK(weight.error < 0.02);
    CHECK(std::abs(weight.mean - 1) < 3.5 * weight.error);
}

TEST_CASE("the U(1) plaquette in 2D is I1(beta) / I0(beta), even at low acceptance") {
    auto links = unit_links<U1>(Torus<2>{{8, 8}});
    Hmc<Plane> hmc{{}, level<Leapfrog>(3, wilson_gauge(1.0))};
    std::vector<double> plaquettes;
    int accepted = 0;
    for (int n = 0; n < 20100; ++n) {
        accepted += hmc.trajectory(links).accepted;
        if (n >= 100) plaquettes.push_back(plaquette(links));
    }
    const auto mean = gamma_method(plaquettes);
    CHECK(accepted < 18000);
    CHECK(mean.error < 0.002);
    CHECK(std::abs(mean.mean - 0.5651591040 / 1.2660658778) < 3.5 * mean.error);
}

TEST_CASE("a trajectory depends on the links, the seed and its number alone") {
    const auto chain = [](Plane& links, std::uint64_t from, std::uint64_t to) {
        auto hmc = make_hmc(links, {.steps = 4}, wilson_gauge(1.5), overlap<Oram>(links, {.mass = 0.2, .modes = 4}));
        hmc.set_completed(from);
        while (hmc.completed() < to) {
            hmc.trajectory(links);
            if (from > 0) hmc.reversibility(links);
        }
    };
    auto whole = rough<Plane>({6, 4});
    auto parts = whole;
    chain(whole, 0, 6);
    CHECK(detail::fingerprint(whole) != detail::fingerprint(parts));
    chain(parts, 0, 3);
    chain(parts, 3, 6);
    CHECK(detail::fingerprint(whole) == detail::fingerprint(parts));
}

TEST_CASE("a cold start moves at once, however coarse the step") {
    auto links = unit_links<SU<3>>(Torus<4>{{4, 4, 4, 4}});
    auto hmc = make_hmc(links, {.algorithm = Algorithm::paper, .steps = 6}, wilson_gauge(5.7));
    const Trajectory first = hmc.trajectory(links);
    CHECK(first.delta_h > 10);
    CHECK((first.warmup && first.accepted));
    for (int n = 1; n < 10; ++n) hmc.trajectory(links);
    CHECK_FALSE(hmc.trajectory(links).warmup);
}

TEST_CASE(
    "the forces' sizes are those of each term alone, though the terms share their way back through the smearing") {
    auto links = rough<Plane>({6, 6}, 1, 0.4);
    OverlapSettings settings = tight;
    settings.stout.steps = 2;
    MassRatio ratio(overlap<Oram>(links, settings), 0.6);
    OneFlavour single(ratio.dirac().with_mass(0.6));
    Hmc hmc{{.length = 0.1, .warmup = 0}, level<Omelyan>(2, ratio, single)};
    const auto size_of = [&](auto& term, int number) {
        term.refresh(links, detail::noise_for(detail::Purpose::heat_bath, 1, 1).part(number));
        Plane gradient(links.lattice());
        term.add_gradient(links, gradient);
        detail::to_algebra(gradient, links);
        return std::sqrt(detail::link_inner(gradient, gradient) / 72);
    };
    const std::array expected{size_of(ratio, 0), size_of(single, 1)};
    const Trajectory step = hmc.trajectory(links);
    for (const int k : {0, 1}) CHECK(std::abs(step.terms[k + 1].force / expected[k] - 1) < 1e-8);
}

TEST_CASE("the search for modes is as accurate as the forces need, so that none searches again") {
    const auto links = rough<Plane>({24, 24}, 1, 0.7);
    const auto dirac = overlap<Oram>(links, {.mass = 2e-4, .tolerance = 1e-8});
    detail::HeldAction<Plane, TwoFlavours<Overlap<Oram, Plane>>> action{TwoFlavours(dirac)};
    REQUIRE(action.mode_residual < dirac.precision(Accuracy::force).modes);
    action.refresh(links, {});
    dirac.spectrum()->forget();
    dirac.spectrum()->prepare(action.mode_residual);
    REQUIRE(dirac.spectrum()->modes().size() > 0);
    const auto work_of_force = [&] {
        const double before = links.lattice().kernel_applications();
        Plane gradient(links.lattice());
        action.add_gradient(links, gradient);
        return links.lattice().kernel_applications() - before;
    };
    const double first = work_of_force();
    CHECK(first == work_of_force());
}

struct FailingAction : GaugeAction {
    int forces_left;
    void add_gradient(const Plane& links, Plane& gradient) {
        GaugeAction{--forces_left == 0 ? std::nan("") : beta}.add_gradient(links, gradient);
    }
};

TEST_CASE("a failure in mid-trajectory leaves the links and the count as they were") {
    auto links = rough<Plane>({4, 4});
    const std::uint64_t before = detail::fingerprint(links);
    const Plane::LinkField* field = &links[1];
    Hmc<Plane> hmc{{}, level<Leapfrog>(8, FailingAction{wilson_gauge(2.0), 5})};
    CHECK(mentions(message_of<ConvergenceError>([&] { hmc.trajectory(links); }), "\"gauge\" is NaN"));
    CHECK(detail::fingerprint(links) == before);
    CHECK(hmc.completed() == 0);
    CHECK(field == &links[1]);
}

TEST_CASE("a set-up that cannot be right is refused") {
    auto links = rough<Plane>({4, 4});
    auto other = links;
    const auto dirac = overlap<Oram>(links, {.mass = 0.1});
    const auto refusal = [](const auto& body) { return message_of<InputError>(body); };
    CHECK(mentions(refusal([&] { make_hmc(links, {.steps = 0}, wilson_gauge(2.0), dirac); }), "at least 1 step"));
    CHECK(mentions(refusal([&] { make_hmc(links, {}, wilson_gauge(2.0), dirac.with_mass(0)); }), "mass > 0"));
    CHECK(
        mentions(refusal([&] { make_hmc(links, {.hasenbusch = {{0.05}}}, wilson_gauge(2.0), dirac); }), "Hasenbusch"));
    CHECK(mentions(refusal([&] { make_hmc(links, {}, wilson_gauge(2.0), dirac).trajectory(other); }), "other links"));
    CHECK(mentions(refusal([&] { Hmc<Plane>({}).add_level({{0.4, 0.6}, {1.0}}, 1); }), "symmetric"));
    CHECK(mentions(refusal([&] {
                       Hmc({},
                           level<Omelyan>(1, MassRatio(dirac, 0.5), TwoFlavours(overlap<Oram>(links, {.mass = 0.5}))));
                   }),
                   "with_mass"));
}

} // namespace hmc_test
