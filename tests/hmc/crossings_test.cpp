#include "hmc/flow.hpp"

namespace crossings_test {

using namespace hmc_flow;

/// The first seed whose trajectory has exactly these crossings.
template <class L>
Flow<L> flow_with(const Coordinates<L::dimensions>& extents, int reflections, int refractions, const Setup& setup) {
    for (std::uint64_t seed = 1; seed < 300; ++seed) {
        Flow<L> flow(extents, seed, setup);
        const auto counts = flow.run(flow.start(), 0.4, 4).counts();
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

/// Calls visit(number, is_link) for each complex number of a state on 3 x 3 sites, and stores what it makes of them.
template <class Visit>
void for_each_number(State<Plane>& state, const Visit& visit) {
    const auto of_field = [&](auto& field, bool is_link) {
        for (int k = 0; k < 9; ++k) {
            auto values = field.get({k % 3, k / 3});
            for (auto& number : values) visit(number, is_link);
            field.set({k % 3, k / 3}, values);
        }
    };
    for (int mu = 0; mu < 2; ++mu) of_field(state.links[mu], true);
    for (int mu = 0; mu < 2; ++mu) of_field(state.momenta[mu], false);
    for (auto& field : state.pseudofermions) of_field(field, false);
}

/// Of a trajectory, in the links' angles, the momenta and the pseudofermions. Real coordinate 2 k is the real part of
/// number k, and 2 k + 1 its imaginary part or angle; those that are zero are no coordinates.
double jacobian(Flow<Plane>& flow, double length, int steps) {
    constexpr double step = 1e-5;
    const auto numbers_of = [](State<Plane> state) {
        std::vector<std::complex<double>> numbers;
        for_each_number(state, [&](auto number, bool) { numbers.push_back(number); });
        return numbers;
    };
    const auto end_from = [&](int coordinate, double shift) {
        State<Plane> state = flow.start();
        int k = 0;
        for_each_number(state, [&](auto& number, bool is_link) {
            if (k++ != coordinate / 2) return;
            number = is_link ? number * std::polar(1.0, shift)
                             : number + std::polar(1.0, coordinate % 2 * std::numbers::pi / 2) * shift;
        });
        return numbers_of(flow.run(state, length, steps).end);
    };
    constexpr int links = 18;
    const auto first = numbers_of(flow.start());
    std::vector<int> coordinates;
    for (int k = 0; k < 2 * std::ssize(first); ++k) {
        if (first[k / 2] != 0.0 && (k % 2 == 1 || k / 2 >= 2 * links)) coordinates.push_back(k);
    }
    std::vector<std::vector<double>> rows;
    for (const int i : coordinates) {
        const auto plus = end_from(i, step);
        const auto minus = end_from(i, -step);
        std::vector<double>& row = rows.emplace_back();
        for (const int j : coordinates) {
            const auto change = plus[j / 2] - minus[j / 2];
            row.push_back((j / 2 < links ? std::arg(plus[j / 2] / minus[j / 2])
                           : j % 2 == 0  ? change.real()
                                         : change.imag()) /
                          (2 * step));
        }
    }
    return volume_factor(rows);
}

TEST_CASE("through a reflection and a refraction the dynamics is reversible, and dH vanishes with the step", "[slow]") {
    for (const Setup setup : {Setup{}, Setup{.stout_steps = 1}, Setup{Sea::one_flavour}, Setup{Sea::own_action}}) {
        for (const int refractions : {0, 1}) {
            CAPTURE(setup.sea, setup.stout_steps, refractions);
            auto flow = flow_with<Plane>({3, 3}, 1 - refractions, refractions, setup);
            flow.check_return(flow.run(flow.start(), 0.4, 4), 0.4, 4);
            // The error is of first order, and its size depends on where in a step the crossing falls.
            for (const int steps : {16, 64, 256}) {
                const auto outcome = flow.run(flow.start(), 0.4, steps);
                CHECK(outcome.counts().reflections + outcome.counts().refractions > 0);
                CHECK(std::abs(outcome.delta_h) < 10 * 0.4 / steps);
            }
        }
    }
}

TEST_CASE("a trajectory scales the volume of phase space by the factor that the accept step takes", "[slow]") {
    for (const Setup setup : {Setup{.stout_steps = 1}, Setup{Sea::one_flavour}, Setup{Sea::own_action}}) {
        for (const int refractions : {0, 1}) {
            CAPTURE(setup.sea, refractions);
            auto flow = flow_with<Plane>({3, 3}, 1 - refractions, refractions, setup);
            const detail::Evolution evolution = flow.run(flow.start(), 0.4, 4).evolution;
            double log_volume = -std::accumulate(evolution.weight_changes.begin(), evolution.weight_changes.end(), 0.0);
            CHECK((std::abs(log_volume) > 1e-3) == (refractions == 1));
            // The rest of a single flavour's factor is the index's weight: m / (2 + m) is 1/5 and 1/3 for its masses.
            if (setup.sea == Sea::one_flavour) log_volume += evolution.crossings.index_change * std::log(5.0 / 9);
            CHECK(std::abs(jacobian(flow, 0.4, 4) / std::exp(log_volume) - 1) < 1e-5);
        }
    }
}

TEST_CASE("for SU(3) in 4D, forward and back through a refraction returns links and pseudofermions", "[slow]") {
    for (const Setup setup : {Setup{.stout_steps = 1}, Setup{Sea::one_flavour}}) {
        auto flow = flow_with<Qcd>({2, 2, 2, 2}, 0, 1, setup);
        const auto outcome = flow.run(flow.start(), 0.4, 4);
        CHECK(distance(outcome.end.pseudofermions[0], flow.start().pseudofermions[0]) > 1e-3);
        flow.check_return(outcome, 0.4, 4);
    }
}

TEST_CASE("several crossings in one link update are all found", "[slow]") {
    int several = 0;
    int cancelling = 0;
    for (std::uint64_t seed = 1; seed <= 30; ++seed) {
        CAPTURE(seed);
        Flow<Plane> flow({6, 6}, seed, {.nested = false});
        const auto outcome = flow.run(flow.start(), 0.6, 1);
        flow.check_return(outcome, 0.6, 1);
        several += outcome.counts().reflections + outcome.counts().refractions >= 2;
        cancelling += outcome.counts().refractions > std::abs(outcome.counts().index_change);
    }
    CHECK(several >= 3);
    CHECK(cancelling >= 1);
}

/// A user's operator that is made of an Overlap, and says so.
class Wrapper {
public:
    using Links = Plane;
    using Spinor = Plane::Spinor<>;

    explicit Wrapper(Overlap<Oram, Plane> inner) : inner_(std::move(inner)) {}
    [[nodiscard]] const Overlap<Oram, Plane>& overlap() const { return inner_; }
    [[nodiscard]] const Plane& links() const { return inner_.links(); }
    [[nodiscard]] double mass() const { return inner_.mass(); }
    [[nodiscard]] Wrapper with_mass(double mass) const { return Wrapper(inner_.with_mass(mass)); }
    void apply(Spinor& out, const Spinor& in) const { inner_.apply(out, in); }
    void solve(Spinor& x, const Spinor& b, Accuracy accuracy) const { inner_.solve(x, b, accuracy); }
    void add_gradient(Plane& gradient, double weight, const Spinor& y, const Spinor& x) const {
        inner_.add_gradient(gradient, weight, y, x);
    }

private:
    Overlap<Oram, Plane> inner_;
};

TEST_CASE("the crossings of an operator that wraps an overlap are followed") {
    auto links = rough<Plane>({4, 6}, 1, 1.2);
    const auto dirac = overlap<Oram>(links, {.mass = 0.5, .modes = 0});
    auto hmc = make_hmc(links, {.steps = 6}, wilson_gauge(1.0), Wrapper(dirac));
    int index = DenseKernel(links, 0).index();
    int refractions = 0;
    for (int n = 0; n < 30; ++n) {
        const Trajectory step = hmc.trajectory(links);
        index += step.accepted ? step.index_change : 0;
        refractions += step.refractions;
        REQUIRE(index == DenseKernel(links, 0).index());
    }
    CHECK(refractions > 0);
}

TEST_CASE("following crossings projects a mode near zero, and leaves the user's operator as it was") {
    auto links = links_with_crossing();
    const auto dirac = overlap<Oram>(links, {.mass = 0.5, .s = s_near_crossing(links, 0.01), .modes = 0});
    auto hmc = make_hmc(links, {.length = 1e-6}, wilson_gauge(1.0), dirac);
    CHECK(hmc.trajectory(links).modes > 0);
    image(dirac, gaussian(links));
    CHECK(dirac.spectrum()->modes().size() == 0);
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

TEST_CASE("the tracked index is the true one along a chain, and fixed topology keeps it", "[slow]") {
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
