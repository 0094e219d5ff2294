#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/sign/rational.hpp>

namespace crossings_test {

using namespace gwhmc;
using namespace support;

struct State {
    Plane links;
    Plane momenta;
};

struct Outcome {
    State end;
    detail::CrossingCounts counts;
    double delta_h;
};

/// Trajectories of a small, rough Schwinger model with fixed pseudofermions.
class Flow {
public:
    Flow(Coordinates<2> extents, std::uint64_t seed, int stout_steps)
        : start_{rough<Plane>(extents, seed, 1.2), detail::gaussian_momenta<Plane>(Torus<2>{extents}, {seed})},
          links_(start_.links), seed_(seed), stout_{stout_steps, 0.08} {}

    [[nodiscard]] const State& start() const { return start_; }
    [[nodiscard]] int index(const State& state) const { return DenseKernel(smeared(state.links, stout_), 0).index(); }

    /// A negative length runs backwards. With `nested`, the gauge force has a level of its own.
    Outcome run(State state, double length, int steps, bool nested = true) {
        const auto dirac =
            overlap<Oram>(links_, {.mass = 0.5, .stout = stout_, .tolerance = 1e-12, .force_tolerance = 1e-12});
        detail::Dynamics<Plane> dynamics(Topology::refract);
        dynamics.add_level(Leapfrog::scheme(), steps);
        dynamics.add_action(MassRatio(dirac, 1.0));
        dynamics.add_action(TwoFlavours(dirac.with_mass(1.0)));
        if (nested) dynamics.add_level(FourthOrder::scheme(), 1);
        dynamics.add_action(wilson_gauge(0.5));
        links_ = start_.links;
        dynamics.refresh(links_, {seed_, 1});

        links_ = state.links;
        const auto energy = [&] {
            const std::vector<double> values = dynamics.values(links_);
            return std::accumulate(values.begin(), values.end(),
                                   detail::Dynamics<Plane>::kinetic_energy(state.momenta));
        };
        const double before = energy();
        const auto counts = dynamics.evolve(links_, state.momenta, length).crossings;
        const double after = energy();
        return {{links_, state.momenta}, counts, after - before};
    }

    void check_return(const Outcome& outcome, double length, int steps, bool nested = true) {
        CHECK(outcome.counts.index_change == index(outcome.end) - index(start_));
        const Outcome back = run(outcome.end, -length, steps, nested);
        CHECK(back.counts.reflections == outcome.counts.reflections);
        CHECK(back.counts.refractions == outcome.counts.refractions);
        CHECK(detail::largest_difference(back.end.links, start_.links) < 1e-7);
        CHECK(detail::largest_difference(back.end.momenta, start_.momenta) < 1e-7);
    }

private:
    State start_;
    Plane links_;
    std::uint64_t seed_;
    Stout stout_;
};

/// The first seed whose trajectory has exactly these crossings.
Flow flow_with(int reflections, int refractions, int stout_steps) {
    for (std::uint64_t seed = 1; seed < 300; ++seed) {
        Flow flow({3, 3}, seed, stout_steps);
        const auto counts = flow.run(flow.start(), 0.4, 4).counts;
        if (counts.reflections == reflections && counts.refractions == refractions) return flow;
    }
    throw std::logic_error("no trajectory has the crossings wanted");
}

/// |det| by elimination with pivoting.
double volume_factor(std::vector<std::vector<double>> rows) {
    double product = 1;
    for (std::size_t k = 0; k < rows.size(); ++k) {
        std::swap(rows[k], *std::ranges::max_element(std::span(rows).subspan(k), {},
                                                     [&](const auto& r) { return std::abs(r[k]); }));
        product *= std::abs(rows[k][k]);
        for (std::size_t i = k + 1; i < rows.size(); ++i) {
            for (std::size_t j = rows.size(); j-- > k;) rows[i][j] -= rows[i][k] / rows[k][k] * rows[k][j];
        }
    }
    return product;
}

double jacobian(Flow& flow, double length, int steps) {
    constexpr double step = 1e-5;
    constexpr int count = 18;
    const auto end_from = [&](int coordinate, double shift) {
        State state = flow.start();
        std::vector<std::complex<double>> numbers(2 * count);
        const auto links = std::span(numbers).first(count);
        const auto momenta = std::span(numbers).last(count);
        export_links(state.links, links);
        export_links(state.momenta, momenta);
        auto& number = numbers[coordinate];
        number = coordinate < count ? number * std::polar(1.0, shift) : number + std::complex<double>(0, shift);
        import_links(state.links, links);
        import_links(state.momenta, momenta);
        const State end = flow.run(state, length, steps).end;
        export_links(end.links, links);
        export_links(end.momenta, momenta);
        return numbers;
    };
    std::vector<std::vector<double>> rows(2 * count);
    for (int i = 0; i < 2 * count; ++i) {
        const auto plus = end_from(i, step);
        const auto minus = end_from(i, -step);
        for (int j = 0; j < 2 * count; ++j) {
            rows[i].push_back((j < count ? std::arg(plus[j] / minus[j]) : (plus[j] - minus[j]).imag()) / (2 * step));
        }
    }
    return volume_factor(rows);
}

TEST_CASE(
    "through a reflection and a refraction the dynamics is reversible, keeps volume, and dH vanishes with the step") {
    for (const int stout_steps : {0, 1}) {
        for (const int refractions : {0, 1}) {
            CAPTURE(stout_steps, refractions);
            Flow flow = flow_with(1 - refractions, refractions, stout_steps);
            flow.check_return(flow.run(flow.start(), 0.4, 4), 0.4, 4);
            CHECK(std::abs(jacobian(flow, 0.4, 4) - 1) < 1e-5);
            // The error is of first order, and its size depends on where in a step the crossing falls.
            for (const int steps : {16, 64, 256}) {
                const Outcome outcome = flow.run(flow.start(), 0.4, steps);
                CHECK(outcome.counts.reflections + outcome.counts.refractions > 0);
                CHECK(std::abs(outcome.delta_h) < 10 * 0.4 / steps);
            }
        }
    }
}

TEST_CASE("several crossings in one link update are all found") {
    int several = 0;
    int cancelling = 0;
    for (std::uint64_t seed = 1; seed <= 30; ++seed) {
        CAPTURE(seed);
        Flow flow({6, 6}, seed, 0);
        const Outcome outcome = flow.run(flow.start(), 0.6, 1, false);
        flow.check_return(outcome, 0.6, 1, false);
        several += outcome.counts.reflections + outcome.counts.refractions >= 2;
        cancelling += outcome.counts.refractions > std::abs(outcome.counts.index_change);
    }
    CHECK(several >= 3);
    CHECK(cancelling >= 1);
}

TEST_CASE("an integration that blows up is rejected, not followed") {
    auto links = rough<Plane>({6, 6});
    const std::uint64_t before = detail::fingerprint(links);
    Hmc hmc{{}, level<Leapfrog>(2, TwoFlavours(overlap<Oram>(links, {.mass = 0.5})), wilson_gauge(1000.0))};
    const Trajectory step = hmc.trajectory(links);
    CHECK((!step.accepted && step.delta_h > 2000));
    CHECK(detail::fingerprint(links) == before);
    CHECK(hmc.completed() == 1);
}

TEST_CASE("the tracked index is the true one along a chain, and fixed topology keeps it") {
    for (const Topology topology : {Topology::refract, Topology::fixed}) {
        auto links = unit_links<U1>(Torus<2>{{4, 6}});
        auto hmc = make_hmc(links, {.topology = topology, .fixing = {.mu = 0.02}, .steps = 6}, wilson_gauge(1.5),
                            overlap<Oram>(links, {.mass = 0.5}));
        int index = 0;
        int changes = 0;
        int reflections = 0;
        for (int n = 0; n < 100; ++n) {
            const Trajectory step = hmc.trajectory(links);
            index += step.accepted ? step.index_change : 0;
            reflections += step.reflections;
            changes += step.accepted && step.index_change != 0;
            REQUIRE(index == DenseKernel(links, 0).index());
        }
        CHECK(reflections > 0);
        CHECK((changes > 0) == (topology == Topology::refract));
    }
}

} // namespace crossings_test
