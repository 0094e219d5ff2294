#include "action/gradient_checks.hpp"
#include "support/dense.hpp"

namespace gradients_2d_test {

using namespace gradient_checks;

TEST_CASE("gradients for U(1) in 2D") {
    check_all_actions<U1, 2>({4, 3});
}
TEST_CASE("gradients for SU(2) in 2D") {
    check_all_actions<SU<2>, 2>({4, 3});
}
TEST_CASE("gradients for SU(3) in 2D") {
    check_all_actions<SU<3>, 2>({2, 4});
}
TEST_CASE("gradients for SU(4) in 2D") {
    check_all_actions<SU<4>, 2>({3, 4});
}

TEMPLATE_TEST_CASE("the gradient holds next to a zero of the kernel, and among close modes", "", Oram, Fim, FimStored,
                   Chebyshev) {
    auto links = links_with_crossing();
    OverlapSettings settings = tight;
    settings.s = s_near_crossing(links, 5e-4);
    REQUIRE(std::abs(DenseKernel(links, settings.s).by_size()[0]) < 1e-3);
    check_gradient(TwoFlavours(overlap<TestType>(links, settings)), links, 1e-4);
    settings.mode_threshold = 0.5;
    check_gradient(TwoFlavours(overlap<TestType>(links, settings)), links, 1e-4);

    links = rough<Plane>({5, 6}, 3, 1e-5);
    const std::vector<double> levels = DenseKernel(links, tight.s).by_size();
    REQUIRE(std::abs(levels[3]) - std::abs(levels[0]) < 1e-4);
    check_overlap<TestType>(links, tight);
}

TEMPLATE_TEST_CASE("the gradient of a single flavour holds on a field with zero modes, and with many modes projected",
                   "", Oram, Fim, FimStored, Chebyshev) {
    auto links = constant_flux({5, 6}, 2);
    detail::move_links(links, 0.4, detail::gaussian_momenta<Plane>(links.lattice(), {1}));
    REQUIRE(std::abs(DenseKernel(links, tight.s).index()) == 2);
    OverlapSettings settings = tight;
    check_single_flavours(overlap<TestType>(links, settings), links);
    settings.modes = 30;
    check_single_flavours(overlap<TestType>(links, settings), links);
    check_gradient(TwoFlavours(overlap<TestType>(links, settings)), links);
}

TEST_CASE("the default force of a light single flavour's ratio is near the accurate one beside a zero mode") {
    auto links = constant_flux({6, 6}, 1);
    detail::move_links(links, 0.4, detail::gaussian_momenta<Plane>(links.lattice(), {1}));
    REQUIRE(std::abs(DenseKernel(links, 0.0).index()) == 1);
    const auto force = [&](const OverlapSettings& settings, Chirality chirality, std::uint64_t seed) {
        OneFlavourRatio action(overlap<Oram>(links, settings), 0.06, chirality);
        static_cast<void>(action.refresh(links, {.seed = seed}));
        Plane gradient(links.lattice());
        action.add_gradient(links, gradient);
        detail::to_algebra(gradient, links);
        return gradient;
    };
    for (const Chirality chirality : {Chirality::positive, Chirality::negative}) {
        for (std::uint64_t seed = 1; seed <= 4; ++seed) {
            CAPTURE(chirality, seed);
            const Plane accurate = force({.mass = 0.02, .s = 0, .force_tolerance = 1e-9}, chirality, seed);
            Plane error = force({.mass = 0.02, .s = 0}, chirality, seed);
            detail::add_links(error, -1.0, accurate);
            CHECK(std::sqrt(detail::link_inner(error, error) / detail::link_inner(accurate, accurate)) < 0.005);
        }
    }
}

/// A polynomial that does not say that it can be trusted with modes below its range.
struct OwnPolynomial : Fim {
    using Fim::Fim;
    static constexpr bool tolerates_low_modes = false;
};

TEST_CASE("an approximant of one's own sees no eigenvalue outside its range") {
    auto links = links_with_crossing();
    OverlapSettings settings = tight;
    settings.s = s_near_crossing(links, 5e-4);
    check_gradient(TwoFlavours(overlap<OwnPolynomial>(links, settings)), links, 1e-4);
}

TEST_CASE("a single flavour's action is the dense one, also when it starts from a force's solution") {
    auto links = constant_flux({5, 6}, 1);
    detail::move_links(links, 0.4, detail::gaussian_momenta<Plane>(links.lattice(), {1}));
    const auto squares = [&](double mass) { return hermitian_overlap<Plane>(DenseKernel(links, 0).sign(), mass); };
    for (const double mass : {0.003, 0.1, 5.0}) {
        for (const Chirality chirality : {Chirality::positive, Chirality::negative}) {
            OneFlavour action(overlap<Oram>(links, {.mass = mass}), chirality);
            const double drawn = action.refresh(links, {.seed = 1});
            const auto q = squares(mass);
            const Dense components = q.eigenvectors().adjoint().lazyProduct(flatten(action.pseudofermion()));
            const double exact = (components.array().abs2() / q.eigenvalues().array().square()).sum();
            CHECK(std::abs(drawn / exact - 1) < 1e-9);
            Plane gradient(links.lattice());
            action.add_gradient(links, gradient);
            CHECK(std::abs(action.value(links) / exact - 1) < 1e-9);
        }
    }
}

TEST_CASE("a single flavour's heat baths give the mean action of a Gaussian", "[slow]") {
    // Each of the 30 complex numbers of one chirality adds 1 to the mean of S, and 1 to its variance.
    constexpr int draws = 300;
    auto links = constant_flux({5, 6}, 1);
    detail::move_links(links, 0.4, detail::gaussian_momenta<Plane>(links.lattice(), {1}));
    const auto dirac = overlap<Oram>(links, {.mass = 0.05});
    const auto check_moments = [&](auto action) {
        double sum = 0;
        double squares = 0;
        for (std::uint64_t n = 0; n < draws; ++n) {
            const double excess = action.refresh(links, {.seed = 1, .trajectory = n}) - 30;
            sum += excess;
            squares += excess * excess;
        }
        CHECK(std::abs(sum / draws) < 3.5 * std::sqrt(30.0 / draws));
        CHECK(std::abs(squares / draws / 30 - 1) < 3.5 * std::sqrt(2.2 / draws));
    };
    for (const Chirality chirality : {Chirality::positive, Chirality::negative}) {
        check_moments(OneFlavour(dirac, chirality));
        check_moments(OneFlavourRatio(dirac, 0.8, chirality));
    }
}

TEMPLATE_TEST_CASE("the float gradient is the double one to its tolerance", "", Oram, Fim, Chebyshev) {
    auto links = links_with_crossing();
    TwoFlavours action(overlap<TestType>(links, {.mass = 0.2, .s = s_near_crossing(links, 0.01)}));
    CHECK(gradient_error(action, links) < 50 * *action.dirac().settings().force_tolerance);
}

TEST_CASE("the topology-fixing term holds next to a zero of the kernel") {
    auto links = links_with_crossing();
    TopologyFixing action(links, {.kernel = {.s = s_near_crossing(links, 3e-5)}, .force_tolerance = 1e-5});
    action.refresh(rough<Plane>({5, 6}), {});
    const double value = action.value(links);
    CHECK(value > 1e5);
    // The term is dominated by 1 / eigenvalue^2, whose gradient is of the order value / eigenvalue.
    Plane gradient(links.lattice());
    action.add_gradient(links, gradient);
    CHECK(std::sqrt(detail::link_inner(gradient, gradient)) > 1e3 * value);
}

TEST_CASE("the finite difference notices a wrong gradient") {
    struct Wrong : GaugeAction {
        void add_gradient(const Plane& links, Plane& gradient) const {
            wilson_gauge(beta * 1.001).add_gradient(links, gradient);
        }
    } wrong{wilson_gauge(2.0)};
    auto links = rough<Plane>({4, 4});
    CHECK(gradient_error(wrong, links) > 1e-5);
}

} // namespace gradients_2d_test
