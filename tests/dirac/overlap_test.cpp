#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/hmc/checks.hpp>
#include <gwhmc/measure/propagators.hpp>
#include <gwhmc/measure/spectrum.hpp>
#include <gwhmc/sign/polynomial.hpp>
#include <gwhmc/sign/rational.hpp>

namespace overlap_test {

using namespace gwhmc;
using namespace support;

template <class Dirac>
void check_sign(const Dirac& dirac) {
    const double tolerance = dirac.settings().tolerance;
    const auto x = gaussian(dirac.links());
    auto once = x;
    auto twice = x;
    dirac.sign(once, x);
    dirac.sign(twice, once);
    const Dense exact = DenseKernel(dirac.links(), dirac.settings().s).sign_times(flatten(x));
    CHECK((flatten(once) - exact).norm() < tolerance * exact.norm());
    CHECK(distance(twice, x) < 2 * tolerance);
    CHECK(ginsparg_wilson_error(dirac) < 2 * tolerance);
}

TEMPLATE_TEST_CASE("sign(h) is the dense one to the tolerance asked, with and without projection", "", Oram, Fim,
                   Chebyshev) {
    const auto links = links_with_crossing();
    for (const double tolerance : {1e-4, 1e-8, 1e-12}) {
        CAPTURE(tolerance);
        for (const std::optional<int> modes : {std::optional<int>(), {0}, {5}, {100}}) {
            check_sign(overlap<TestType>(links, {.mass = 0.1, .s = 0.3, .tolerance = tolerance, .modes = modes}));
        }
        check_sign(overlap<TestType>(links, {.mass = 0.1, .s = s_near_crossing(links, 1e-7), .tolerance = tolerance}));
    }
}

TEST_CASE("a solve that takes over another's directions needs fewer steps, and is as accurate") {
    const auto links = random_links<U1>(Torus<2>{{16, 16}}, 4, 0.5);
    const auto dirac = overlap<Oram>(links, {.mass = 0.01});
    const detail::Precision rough{1e-4, 1e-4, 1e-5, true};
    auto b = dirac.spinor();
    auto x = dirac.spinor();
    detail::SolveMemory<decltype(dirac)::Links> memory;
    fill_gaussian(b, {.seed = 1});
    dirac.solve(x, b, rough, &memory);
    fill_gaussian(b, {.seed = 2});
    const int alone = dirac.solve(x, b, rough).iterations;
    CHECK(dirac.solve(x, b, rough, &memory).iterations < alone);
    dirac.apply(x, x);
    add_scaled(x, -1.0, b);
    CHECK(std::sqrt(norm2(x) / norm2(b)) < 3e-4);
}

TEST_CASE("sign(h) is right for SU(3), on rough and on unit links") {
    for (const double spread : {0.0, 0.7}) {
        const auto links = rough<Qcd>({2, 2, 2, 2}, 1, spread);
        check_sign(overlap<Oram>(links, {.mass = 0.1, .s = 0.4}));
        check_sign(overlap<Oram>(links, {.mass = 0.1, .s = 0.4, .modes = 6}));
    }
}

TEST_CASE("an overlap solve meets its true residual at any scale, and follows the links") {
    for (const OverlapSolver solver : {OverlapSolver::preconditioned, OverlapSolver::cg}) {
        for (const auto& extents : {Coordinates<2>{8, 16}, {5, 6}}) {
            auto links = rough<Plane>(extents, 1, 0.8);
            const OverlapSettings settings{
                .mass = 0.02, .tolerance = 1e-13, .solver_tolerance = 1e-10, .solver = solver};
            const auto dirac = overlap<Oram>(links, settings);
            const auto b = gaussian(links);
            auto x = b;
            for (const double factor : {1.0, 1e-20, 1e20}) {
                links = random_links<U1>(links.lattice(), detail::fingerprint(links) % 100, 0.8);
                CHECK(dirac.solve(x, convert<double>(b, factor)).residual <= 1e-10);
                CHECK(distance(image(overlap<Fim>(links, settings), convert<double>(x, 1 / factor)), b) < 1.25e-10);
            }
            dirac.solve(x, dirac.spinor());
            CHECK(norm2(x) == 0);
        }
    }
}

TEST_CASE("a solve converges at a very light mass with zero modes") {
    auto links = constant_flux({12, 12}, 2);
    detail::move_links(links, 0.6, detail::gaussian_momenta<Plane>(links.lattice(), {1}));
    const auto b = gaussian(links);
    auto x = b;
    for (const double mass : {1e-2, 1e-3, 1e-4}) {
        const auto dirac = overlap<Oram>(links, {.mass = mass, .tolerance = 1e-12, .solver_tolerance = 1e-8});
        dirac.solve(x, b);
        CHECK(distance(image(dirac, x), b) < 1.25e-8);
        dirac.solve(x, b, Accuracy::force);
        CHECK(distance(image(dirac, x), b) < 1e-4);
    }
}

TEST_CASE("a solve converges on hot links, where the preconditioner's sweeps can diverge") {
    for (std::uint64_t seed = 1; seed <= 12; ++seed) {
        const auto links = rough<Plane>({seed % 2 == 0 ? 16 : 7, 8}, seed, 0.8 + 0.1 * static_cast<double>(seed));
        const auto dirac = overlap<Oram>(links, {.mass = 1e-3, .s = 0.1 * (static_cast<double>(seed) - 4)});
        const auto b = gaussian(links);
        auto x = b;
        dirac.solve(x, b);
        CHECK(distance(image(overlap<Oram>(links, {.mass = 1e-3, .s = dirac.settings().s, .tolerance = 1e-14}), x), b) <
              1e-8);
    }
}

TEST_CASE("the least-squares sign function is best where its weight is, and applies as it evaluates") {
    const auto near_one = [](double size) { return 1e-3 + std::exp(-8 * (size - 1) * (size - 1)); };
    const detail::LeastSquaresSign weighted({0.2, 3}, 8, near_one);
    const detail::LeastSquaresSign flat({0.2, 3}, 8, [](double) { return 1.0; });
    const auto error = [&](const auto& sign) {
        double sum = 0;
        for (int k = 0; k <= 280; ++k) sum += near_one(0.2 + 0.01 * k) * std::pow(sign(0.2 + 0.01 * k) - 1, 2);
        return sum;
    };
    CHECK(error(weighted) < 0.5 * error(flat));
    CHECK(std::abs(detail::LeastSquaresSign({0.2, 3}, 150, near_one)(-0.3) + 1) < 1e-8);

    const auto links = links_with_crossing();
    detail::KernelSpectrum<Plane> spectrum(links, {.modes = 10});
    spectrum.prepare(1e-12);
    const auto& v = spectrum.modes().vectors().back();
    const auto out = weighted.image(spectrum.kernel(), v);
    CHECK(distance(out, convert<double>(v, weighted(spectrum.modes().values().back()))) < 1e-10);
}

TEST_CASE("a range set by hand is checked against the spectrum") {
    const auto links = links_with_crossing();
    const std::vector<double> exact = DenseKernel(links, 0).by_size();
    const double low = std::abs(exact.front());
    const double high = std::abs(exact.back());
    const auto failure = [&](SpectralRange range) {
        return message_of<ConvergenceError>([&] { check_sign(overlap<Oram>(links, {.range = range, .modes = 0})); });
    };
    CHECK(failure({0.99 * low, 1.001 * high}).empty());
    CHECK(mentions(failure({1.01 * low, 3.0}), "range starts"));
    CHECK(mentions(failure({0.5 * low, 0.999 * high}), "range ends"));
    check_sign(overlap<Oram>(links, {.range = SpectralRange{3 * low, 3.0}}));
}

TEST_CASE("bad overlap settings and failed solves throw with the cause") {
    auto links = rough<Plane>({4, 4});
    const auto refusal = [&](const OverlapSettings& settings) {
        return message_of<InputError>([&] { overlap<Oram>(links, settings); });
    };
    CHECK(mentions(refusal({.mass = -0.1}), "mass"));
    CHECK(mentions(refusal({.s = 1}), "|s| < 1"));
    CHECK(mentions(refusal({.tolerance = 0}), "tolerance"));

    auto x = gaussian(links);
    CHECK(mentions(
        message_of<ConvergenceError>([&] { overlap<Fim>(links, {.mass = 0.1, .max_iterations = 2}).solve(x, x); }),
        "overlap solve did not converge"));
    const auto dirac = overlap<Oram>(links, {.mass = 0.1});
    const Plane good = links;
    links[1].set({0, 0}, {std::nan("")});
    CHECK(mentions(message_of<ConvergenceError>([&] { dirac.solve(x, x); }), "NaN"));
    links = good;
    check_sign(dirac);
}

TEST_CASE("the index, the low eigenvalues of D and the condensate are those of dense matrices") {
    int with_zero_modes = 0;
    for (std::uint64_t seed = 1; seed <= 8; ++seed) {
        const auto links = rough<Plane>({6, 6}, seed, 1.3);
        const auto dirac = overlap<Oram>(links, {.mass = 0.2, .s = 0.3});
        const DenseKernel dense(links, 0.3);
        CHECK(topological_index(dirac) == dense.index());
        CHECK(topological_index(overlap<Fim>(links, {.s = 0.3, .order = 5})) == dense.index());
        with_zero_modes += dense.index() != 0;

        // (D + D^+) / 2 has the eigenvalues c = |lambda|^2 / 2.
        Dense d = -dense.sign_times(Dense::Identity(72, 72));
        for (int row = 1; row < 72; row += 2) d.row(row) *= -1;
        d += Dense::Identity(72, 72);
        const Eigen::VectorXd c = Eigen::SelfAdjointEigenSolver<Dense>(Dense((d + d.adjoint()) / 2)).eigenvalues();
        const std::vector<double> found = overlap_eigenvalues(dirac, 5);
        for (int k = 0; k < 5; ++k) CHECK(std::abs(found[k] * found[k] / 2 - c[k]) < 1e-8);
        if (seed == 1) {
            const auto real_parts = (c.array() + 0.2) / (2.4 * c.array() + 0.04);
            const double spread = 2 * std::sqrt((real_parts - real_parts.mean()).square().mean() / 73 / 200);
            CHECK(std::abs(condensate(dirac, 200, 1) - real_parts.sum() / 36) < 4 * spread);
        }
    }
    CHECK(with_zero_modes >= 3);
}

} // namespace overlap_test
