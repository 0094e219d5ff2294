#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/sign/polynomial.hpp>
#include <gwhmc/sign/rational.hpp>

namespace approximants_test {

using namespace gwhmc;
using namespace support;

static_assert(SignApproximant<Oram> && SignApproximant<Fim> && SignApproximant<FimStored> &&
              SignApproximant<Chebyshev>);
static_assert(!SignApproximant<PartialFractions>);

template <class Sign>
double largest_error(const Sign& sign, SpectralRange range) {
    double largest = 0;
    for (int k = 0; k <= 4000; ++k) {
        const double x = range.low * std::pow(range.high / range.low, k / 4000.0);
        largest = std::max({largest, std::abs(sign(x) - 1), std::abs(sign(-x) + 1)});
    }
    return largest;
}

TEST_CASE("Zolotarev's coefficients have the known minimax errors") {
    for (const auto& [condition, poles, without, with] :
         {std::tuple(1e2, 6, 4.223e-7, 1.107e-7), std::tuple(1e4, 10, 2.805e-7, 1.231e-7),
          std::tuple(1e6, 14, 2.328e-7, 1.284e-7)}) {
        const SpectralRange range{0.3, 0.3 * std::sqrt(condition)};
        CHECK(std::abs(largest_error(zolotarev(range, poles, false), range) - without) < 0.0006e-7);
        CHECK(std::abs(largest_error(zolotarev(range, poles), range) - with) < 0.0006e-7);
    }
}

TEMPLATE_TEST_CASE("an approximant meets any tolerance on any range, and not by much", "", Oram, Fim, Chebyshev) {
    const double lowest = std::is_same_v<TestType, Oram> ? 1e-7 : 0.03;
    for (const double low : {1.0, 0.2, lowest}) {
        for (const double tolerance : {1e-2, 1e-6, 1e-11}) {
            CAPTURE(low, tolerance);
            const double error = largest_error(TestType({{low, 6.0}, tolerance}), {low, 6.0});
            CHECK(error <= tolerance);
            CHECK(error > 0.02 * tolerance);
        }
    }
    CHECK_THROWS_AS(TestType({{0.0, 6.0}, 1e-6}), InputError);
    CHECK_THROWS_AS(TestType({{0.1, 6.0}, 0.0}), InputError);
}

TEST_CASE("FIM's error is t^(N+1)") {
    const SpectralRange range{0.25, 6.0};
    for (const int order : {1, 10, 100, 216}) {
        const double bound = std::pow(5.75 / 6.25, order + 1);
        CHECK(std::abs(largest_error(Fim({range, 0.5, order}), range) - bound) < 1e-13);
    }
}

/// Re y^+ (d sign) x along a fixed direction of the links.
template <class Real, class Sign>
double slope(const Sign& sign, const Plane& links) {
    const WilsonKernel h(links);
    detail::KernelPairs<Plane, Real> pairs(links.lattice());
    sign.add_derivative(h, convert<Real>(gaussian(links, 1)), convert<Real>(gaussian(links, 2)), pairs);
    return detail::link_inner(pairs.gradient(1.0), random_links<U1>(links.lattice(), 5));
}

TEST_CASE("all approximants give one sign function and one derivative") {
    const auto links = rough<Plane>({6, 5});
    const DenseKernel dense(links, 0);
    const SignTarget target{{0.9 * std::abs(dense.by_size()[0]), 3.0}, 1e-11};
    const double expected = slope<double>(Oram(target), links);
    const auto check = [&](const auto& sign) {
        const auto x = gaussian(links);
        auto result = x;
        sign.apply(WilsonKernel(links), result, x);
        CHECK((flatten(result) - dense.sign_times(flatten(x))).norm() < target.tolerance * flatten(x).norm());
        CHECK(std::abs(slope<double>(sign, links) / expected - 1) < 1e-8);
    };
    check(Oram(target));
    check(Fim(target));
    check(FimStored(target));
    check(Chebyshev(target));
}

TEST_CASE("FIM's backward recurrence holds as many fields at any order") {
    const auto peak_bytes = [](const auto& sign) {
        const auto links = rough<Plane>({6, 5});
        slope<double>(sign, links);
        return links.lattice().state().pool.peak_bytes();
    };
    const auto at_order = [](int order) { return SignTarget{{0.01, 3.0}, 1e-6, order}; };
    CHECK(peak_bytes(Fim(at_order(100))) == peak_bytes(Fim(at_order(1000))));
    CHECK(peak_bytes(FimStored(at_order(1000))) > 5 * peak_bytes(FimStored(at_order(100))));
}

TEST_CASE("FIM's backward recurrence stays accurate at high order, and throws where it does not") {
    const auto links = rough<Plane>({6, 5});
    const SignTarget high_order{{0.003, 3.0}, 1e-5, 5000};
    const double stored = slope<double>(FimStored(high_order), links);
    CHECK(std::abs(slope<double>(Fim(high_order), links) / stored - 1) < 1e-10);
    CHECK(std::abs(slope<float>(Fim(high_order), links) / stored - 1) < 1e-3);
    const SignTarget misses_a_mode{{1.2, 3.0}, 1e-10, 60};
    CHECK(mentions(message_of<ConvergenceError>([&] { slope<double>(Fim(misses_a_mode), links); }), "run backwards"));
}

} // namespace approximants_test
