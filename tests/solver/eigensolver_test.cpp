#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/measure/spectrum.hpp>

#include <random>

namespace eigensolver_test {

using namespace gwhmc;
using namespace support;
using Modes = detail::LowModes<Plane::Spinor<double>>;

/// The modes are orthonormal eigenvectors, they are the lowest, and the bound holds for the rest.
void check_modes(const Modes& modes, const WilsonKernel<Plane>& h, const std::vector<double>& exact) {
    std::vector<double> sizes;
    for (int i = 0; i < modes.size(); ++i) {
        auto residual = image(h, modes.vectors()[i]);
        add_scaled(residual, -modes.values()[i], modes.vectors()[i]);
        CHECK(std::sqrt(norm2(residual)) < 1e-9);
        for (int j = 0; j <= i; ++j) {
            CHECK(std::abs(inner(modes.vectors()[i], modes.vectors()[j]) - (i == j ? 1.0 : 0.0)) < 1e-12);
        }
        sizes.push_back(std::abs(modes.values()[i]));
    }
    std::ranges::sort(sizes);
    for (std::size_t k = 0; k < sizes.size(); ++k) CHECK(std::abs(sizes[k] - std::abs(exact[k])) < 1e-11);
    if (sizes.size() < exact.size()) {
        CHECK(modes.rest_bound() <= std::abs(exact[sizes.size()]));
        CHECK(modes.rest_bound() > 0.7 * std::abs(exact[sizes.size()]));
    }
}

TEST_CASE("exactly the modes below the threshold are found, from a cold start and while the links move") {
    for (std::uint64_t seed = 1; seed <= 4; ++seed) {
        auto links = rough<Plane>({6, 7}, seed, 1.0);
        const auto momenta = detail::gaussian_momenta<Plane>(links.lattice(), {seed});
        WilsonKernel h(links);
        Modes modes(links.lattice());
        for (int step = 0; step < 8; ++step) {
            modes.update(h, {h.upper_bound(), detail::lowest(24, 0.3), 1e-10});
            const std::vector<double> exact = DenseKernel(links, 0).by_size();
            CHECK(modes.size() == std::ranges::count_if(exact, [](double value) { return std::abs(value) < 0.3; }));
            check_modes(modes, h, exact);
            detail::move_links(links, 0.1, momenta);
            h.update(links);
        }
    }
}

TEST_CASE("a fixed number of modes may cut through a degenerate level, or exceed the dimension") {
    for (const double spread : {0.0, 1e-7, 1e-3}) {
        for (const auto& [extents, count] :
             {std::pair(Coordinates<2>{6, 6}, 1), std::pair(Coordinates<2>{6, 6}, 7),
              std::pair(Coordinates<2>{2, 3}, 11), std::pair(Coordinates<2>{2, 2}, 20)}) {
            CAPTURE(spread, count);
            const auto links = rough<Plane>(extents, 1, spread);
            const WilsonKernel h(links);
            Modes modes(links.lattice());
            modes.update(h, {h.upper_bound(), detail::lowest(count), 1e-10});
            CHECK(modes.size() == std::min(count, 2 * extents[0] * extents[1]));
            check_modes(modes, h, DenseKernel(links, 0).by_size());
        }
    }
}

TEST_CASE("the ends of the kernel's spectrum are those of the dense matrix") {
    const auto links = rough<Qcd>({2, 2, 2, 2}, 3, 0.8);
    const WilsonKernel h(links, {.s = 0.4});
    const std::vector<double> exact = DenseKernel(links, 0.4).by_size();
    const std::vector<double> found = kernel_eigenvalues(h, 8);
    for (std::size_t k = 0; k < 8; ++k) CHECK(std::abs(found[k] - exact[k]) < 1e-11);
    CHECK(std::abs(kernel_max(h) - std::abs(exact.back())) < 1e-10);
}

/// The kernel's lowest modes, the index and the overlap operator's lowest eigenvalues.
template <class L>
void check_spectra(const L& links, double s, TimeBoundary boundary, int count) {
    const DenseKernel dense(links, s, boundary == TimeBoundary::antiperiodic);
    const std::vector<double> exact = dense.by_size();
    const auto dirac = overlap<Oram>(links, {.s = s, .time_boundary = boundary});
    const std::vector<double> found = kernel_eigenvalues(dirac.kernel(), count);
    REQUIRE(found.size() == std::min<std::size_t>(count, exact.size()));
    for (std::size_t k = 0; k < found.size(); ++k) CHECK(std::abs(std::abs(found[k]) - std::abs(exact[k])) < 1e-9);
    CHECK(topological_index(dirac) == dense.index());
    const std::vector<double> sizes = overlap_eigenvalues(dirac, count);
    const std::vector<double> exact_sizes = overlap_sizes<L>(dense);
    REQUIRE(sizes.size() == found.size());
    for (std::size_t k = 0; k < sizes.size(); ++k) CHECK(std::abs(sizes[k] - exact_sizes[k]) < 1e-8);
}

TEST_CASE("free, nearly free, pure-gauge and constant-flux fields have the dense spectra and index") {
    for (std::uint64_t seed = 1; seed <= 48; ++seed) {
        std::mt19937_64 draw(seed);
        const Coordinates<2> extents{2 + static_cast<int>(draw() % 6), 2 + static_cast<int>(draw() % 6)};
        const int quanta = seed % 2 == 0 ? 0 : static_cast<int>(draw() % 9) - 4;
        const double noise = seed % 3 == 0 ? 0.0 : std::pow(10.0, -1.0 - static_cast<double>(draw() % 10));
        const double s = 0.13 * (static_cast<double>(draw() % 7) - 3);
        const auto boundary = draw() % 2 == 0 ? TimeBoundary::periodic : TimeBoundary::antiperiodic;
        const int count = 1 + static_cast<int>(draw() % 24);
        CAPTURE(seed, extents, quanta, noise, s, count);
        auto links = constant_flux(extents, quanta);
        detail::move_links(links, noise, detail::gaussian_momenta<Plane>(links.lattice(), {seed}));
        check_spectra(seed % 4 < 2 ? transformed(links, seed) : links, s, boundary, count);
    }
}

TEST_CASE("so have free, nearly free and pure-gauge SU(3) fields, whose levels are up to 48-fold", "[slow]") {
    for (const double noise : {0.0, 1e-8, 1e-5, 1e-2}) {
        for (const TimeBoundary boundary : {TimeBoundary::periodic, TimeBoundary::antiperiodic}) {
            CAPTURE(noise, boundary);
            const auto links = rough<Qcd>({2, 2, 2, 2}, 1, noise);
            check_spectra(links, 0, boundary, 8);
            check_spectra(transformed(links, 2), 0.3, boundary, 26);
        }
    }
}

TEST_CASE("an eigenvalue of D keeps its digits near zero") {
    auto links = unit_links<U1>(Torus<2>{{4, 4}});
    for_each_block(links[0], [&](int block) { links[0][block](0, 0) = Complex<double>::all(std::polar(1.0, 1e-5)); });
    const auto sizes = overlap_eigenvalues(overlap<Oram>(links, {.time_boundary = TimeBoundary::periodic}), 2);
    for (const double size : sizes) CHECK(std::abs(size - 1e-5) < 1e-10);
}

TEST_CASE("which modes are projected, and the range, do not depend on the way to the links") {
    auto links = rough<Plane>({12, 12}, 1, 1.0);
    const auto momenta = detail::gaussian_momenta<Plane>(links.lattice(), {1});
    detail::KernelSpectrum<Plane> travelled(links, {.mass = 0.05});
    for (const double step : {0.0, 0.05, 1e-6, 0.02, 0.3, 1e-3, 0.05, 0.05}) {
        detail::move_links(links, step, momenta);
        travelled.prepare(3e-6);
        detail::KernelSpectrum<Plane> fresh(links, {.mass = 0.05});
        fresh.prepare(3e-6);
        REQUIRE(travelled.modes().size() > 2);
        REQUIRE(travelled.modes().size() == fresh.modes().size());
        CHECK(travelled.range().low == fresh.range().low);
        for (int k = 0; k < fresh.modes().size(); ++k)
            CHECK(std::abs(travelled.modes().values()[k] - fresh.modes().values()[k]) < 1e-8);
    }
}

template <class L>
void check_warm_searches(const Coordinates<2>& extents, double s, int steps) {
    auto links = rough<L>(extents, 1, 1.2);
    detail::KernelSpectrum<L> warm(links, {.mass = 0.05, .s = s});
    detail::KernelSpectrum<L> cold(links, {.mass = 0.05, .s = s});
    int modes = 0;
    for (int step = 0; step < steps; ++step) {
        CAPTURE(step);
        const auto momenta = detail::gaussian_momenta<L>(links.lattice(), {1, static_cast<std::uint64_t>(step / 10)});
        detail::move_links(links, step % 7 == 0 ? 1e-6 : 0.08, momenta);
        warm.prepare(3e-5);
        cold.forget();
        cold.prepare(3e-5);
        REQUIRE(warm.modes().size() == cold.modes().size());
        REQUIRE(warm.range().low == cold.range().low);
        for (int k = 0; k < cold.modes().size(); ++k)
            REQUIRE(std::abs(std::abs(warm.modes().values()[k]) - std::abs(cold.modes().values()[k])) < 3e-5);
        modes += cold.modes().size();
    }
    CHECK(modes > 3 * steps);
}

TEST_CASE("a warm search equals a cold one over thousands of steps, also where every level of h^2 is double",
          "[slow]") {
    check_warm_searches<Plane>({10, 10}, 0, 2000);
    check_warm_searches<Links<SU<2>, Torus<2>>>({8, 8}, 0.4, 2000);
}

TEST_CASE("a search finds a mode that has come down while the others stood still, or onto the highest one") {
    using Scalars = Plane::LinkField;
    const Torus<2> lattice{{8, 8}};
    Scalars diagonal(lattice);
    for (int k = 0; k < 64; ++k) diagonal.set({k % 8, k / 8}, {0.02 + 0.14 * k});
    const detail::OperatorFrom op{[&]<class F>(F& out, const F& in) {
        const F factors = convert<typename F::Real>(diagonal);
        for_each_block(out, [&](int block) { out[block] = factors[block] * in[block]; });
    }};
    detail::Eigensolver<Scalars> solver(lattice);
    const detail::EigenRequest request{9, detail::lowest(20, 0.5), 1e-6, true};
    solver.solve(op, request);
    REQUIRE(solver.values().size() == 4);
    const int place = GENERATE(1, 4);
    // One Lanczos run sees a double level only once.
    for (int k = 0; place == 4 && k < 64; ++k) diagonal.set({k % 8, k / 8}, {0.04 + 0.14 * k});
    const double newcomer = place == 4 ? 0.46 : 0.1;
    diagonal.set({7, 7}, {newcomer});
    solver.solve(op, request);
    REQUIRE(solver.values().size() == 5);
    CHECK(std::abs(solver.values()[place] - newcomer) < 1e-5);
}

TEST_CASE("modes at zero are known by their vectors, and keep their last sides through a tighter search") {
    const auto links = rough<Plane>({8, 8}, 1, 1.2);
    detail::KernelSpectrum<Plane> spectrum(links, {.modes = 4});
    spectrum.prepare(1e-5);
    std::vector<double> signs = spectrum.modes().signs();
    const auto third = spectrum.modes().vectors()[2];
    REQUIRE(spectrum.mode_like(third) == 2);
    CHECK_FALSE(spectrum.mode_like(convert<double>(gaussian(links), 0.08)));
    for (const int mode : {2, 0, 3, 3}) spectrum.place_at_zero(mode, signs[mode] *= -1);
    spectrum.prepare(1e-11);
    CHECK(spectrum.modes().signs() == signs);
}

} // namespace eigensolver_test
