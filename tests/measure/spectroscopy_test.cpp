#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/io/mode_file.hpp>
#include <gwhmc/lattice/repeat.hpp>
#include <gwhmc/measure/chiral_condensate.hpp>
#include <gwhmc/measure/effective_mass.hpp>
#include <gwhmc/measure/mesons.hpp>
#include <gwhmc/measure/spectrum.hpp>

#include <fstream>

namespace spectroscopy_test {

using namespace gwhmc;
using namespace support;

Plane with_zero_modes(int quanta) {
    auto links = constant_flux({6, 8}, quanta);
    detail::move_links(links, 0.4, detail::gaussian_momenta<Plane>(links.lattice(), {1}));
    return links;
}

template <class L>
void check_eigenpairs(const L& links, const OverlapSettings& settings, int count) {
    const auto dirac = overlap<Oram>(links, settings);
    const DenseKernel dense(links, settings.s, settings.time_boundary == TimeBoundary::antiperiodic);
    const std::vector<double> exact = overlap_sizes<L>(dense);
    const OverlapModes<L> modes = overlap_modes(dirac, count);
    REQUIRE(modes.values.size() == std::min<std::size_t>(count, exact.size()));
    int index = 0;
    for (std::size_t k = 0; k < modes.values.size(); ++k) {
        CHECK(std::abs(std::abs(modes.values[k]) - exact[k]) < 1e-8);
        auto residual = image(dirac, modes.vectors[k]);
        add_scaled(residual, -modes.values[k], modes.vectors[k]);
        CHECK(std::sqrt(norm2(residual)) < 1e-8);
        CHECK(std::abs(inner(modes.vectors[k], gamma5(modes.vectors[k])).real() - modes.chiralities[k]) < 1e-8);
        for (std::size_t j = 0; j <= k; ++j)
            CHECK(std::abs(inner(modes.vectors[j], modes.vectors[k]) - (j == k ? 1.0 : 0.0)) < 1e-8);
        index -= modes.values[k] == 0.0 ? modes.chiralities[k] : 0;
    }
    CHECK(index == dense.index());
}

TEST_CASE("the overlap operator's eigenpairs are orthonormal solutions of D v = lambda v") {
    for (const int quanta : {-2, 0, 1}) check_eigenpairs(with_zero_modes(quanta), {.s = 0.1}, 9);
    // Zero modes of both chiralities; and the whole spectrum, with its modes at 2.
    check_eigenpairs(rough<Plane>({4, 4}, 1, 0.0), {.time_boundary = TimeBoundary::periodic}, 6);
    check_eigenpairs(constant_flux({3, 4}, 1), {}, 100);
    // Only the eigenvalues 0 and 2.
    check_eigenpairs(rough<Plane>({2, 2}, 1, 0.0), {.time_boundary = TimeBoundary::periodic}, 3);
}

TEST_CASE("zero modes that cancel in the index are all found, and the further modes beside them") {
    const auto links = rough<Plane>({4, 4}, 1, 0.0);
    const auto dirac = overlap<Oram>(links, {.time_boundary = TimeBoundary::periodic});
    const std::vector<double> exact = overlap_sizes<Plane>(DenseKernel(links, 0, false));
    for (const int further : {0, 1, 5}) {
        const auto modes = zero_and_low_modes(dirac, further);
        REQUIRE(std::ssize(modes.values) == 2 + further);
        CHECK(modes.chiralities[0] * modes.chiralities[1] == -1);
        for (int k = 0; k < 2 + further; ++k) CHECK(std::abs(std::abs(modes.values[k]) - exact[k]) < 1e-8);
    }
}

TEST_CASE("so they are for SU(3) in 4D", "[slow]") {
    check_eigenpairs(rough<Qcd>({2, 2, 2, 3}, 1, 0.7), {.s = 0.4}, 12);
}

/// (1 - D / 2) (D + mass)^-1
template <class L>
Dense dense_propagator(const L& links, double s, double mass) {
    const auto q = hermitian_overlap<L>(DenseKernel(links, s).sign(), mass);
    const Dense scaled = q.eigenvectors() * q.eigenvalues().cwiseInverse().asDiagonal();
    const Dense inverse = gamma5_times<L>(scaled.lazyProduct(q.eigenvectors().adjoint())).adjoint();
    return (1 + mass / 2) * inverse - 0.5 * Dense::Identity(inverse.rows(), inverse.rows());
}

/// C(t) from the origin for one Gamma and the propagators of two quarks, by explicit matrices.
template <class L>
std::vector<double> dense_correlator(const L& links, const Dense& propagator, const Dense& second, const Dense& gamma) {
    constexpr int n = L::colours;
    constexpr int size = L::dimensions * n;
    const Dense spin = gammas(L::dimensions).back().lazyProduct(gamma);
    Dense g = Dense::Zero(size, size);
    for (int k = 0; k < size * size; ++k)
        g(k / size, k % size) = k / size % n == k % n ? spin(k / size / n, k % size / n) : 0.0;
    std::vector<double> sums(links.lattice().extents().back());
    for (std::int64_t site = 0; site < links.lattice().volume(); ++site) {
        const Dense block = propagator.block(site * size, 0, size, size);
        const Dense turned = Dense(g.lazyProduct(block)).lazyProduct(g.adjoint());
        sums[site * std::ssize(sums) / links.lattice().volume()] +=
            turned.cwiseProduct(second.block(site * size, 0, size, size).conjugate()).sum().real();
    }
    return sums;
}

template <class L>
void check_mesons(const L& links) {
    constexpr int d = L::dimensions;
    const std::vector<double> masses{0.3, 0.02, 0.1, 0.1};
    const L other = transformed(links, 5);
    const auto columns = chiral_propagators(overlap<Oram>(links, {.s = 0.2}), masses, point_sources(links));
    const auto other_columns = chiral_propagators(overlap<Oram>(other, {.s = 0.2}), masses, point_sources(other));
    const std::vector<Dense> g = gammas(d);
    for (const auto& pair : std::vector<std::array<int, 2>>{{0, 0}, {1, 1}, {2, 3}, {1, 0}}) {
        const int k = pair[0];
        const int partner = pair[1];
        const Mesons found = k == partner ? mesons(columns[k]) : mesons(columns[k], columns[partner]);
        const Mesons turned = mesons(other_columns[k], other_columns[partner]);
        const Dense propagator = dense_propagator(links, 0.2, masses[k]);
        const Dense second = k == partner ? propagator : dense_propagator(links, 0.2, masses[partner]);
        const auto check_channel = [&](Correlator Mesons::* channel, const std::vector<Dense>& matrices) {
            std::vector<double> rest = (found.*channel).values;
            for (std::size_t t = 0; t < rest.size(); ++t) {
                for (const Dense& gamma : matrices)
                    rest[t] -= dense_correlator(links, propagator, second, gamma)[t] / std::ssize(matrices);
                CHECK(std::abs(rest[t]) < 1e-7 * std::abs(found.pseudoscalar.values[t]));
                CHECK(std::abs((found.*channel).values[t] - (turned.*channel).values[t]) <
                      1e-7 * std::abs(found.pseudoscalar.values[t]));
            }
        };
        std::vector<Dense> vector(g.begin(), g.begin() + d - 1);
        check_channel(&Mesons::pseudoscalar, {g[d]});
        check_channel(&Mesons::scalar, {Dense::Identity(d, d)});
        check_channel(&Mesons::vector, vector);
        for (Dense& gamma : vector) gamma = Dense(gamma.lazyProduct(g[d]));
        check_channel(&Mesons::axial, vector);

        // 1 / S = a D_c + m, with a = 1 + m / 2 and an anti-Hermitian D_c.
        double traces = 0;
        for (const int quark : pair) {
            for (std::size_t j = 0; j < columns[quark].size(); ++j)
                traces += (1 + masses[quark] / 2) * columns[quark][j].get({})[j].real();
        }
        const auto& pion = found.pseudoscalar.values;
        const double factor = masses[k] + masses[partner] + masses[k] * masses[partner];
        CHECK(std::abs(factor * std::accumulate(pion.begin(), pion.end(), 0.0) / traces - 1) < 1e-7);
    }
}

TEST_CASE("mesons are the dense ones, gauge invariant, and obey the Ward identity") {
    check_mesons(with_zero_modes(1));
}

TEST_CASE("so are those of SU(3) in 4D", "[slow]") {
    check_mesons(rough<Qcd>({2, 2, 2, 3}, 1, 0.6));
}

TEST_CASE("the propagator keeps its digits at a very heavy mass") {
    const auto links = with_zero_modes(1);
    const Dense sign = DenseKernel(links, 0).sign();
    // The first term of S in 1 / m is (1 - D / 2) / m.
    const Dense leading = 0.5 * (Dense::Identity(sign.rows(), sign.rows()) + gamma5_times<Plane>(sign));
    const std::vector<double> exact = dense_correlator(links, leading, leading, gammas(2).back());
    const std::vector<double> masses{1e9, 1e12};
    const auto columns = chiral_propagators(overlap<Oram>(links, {}), masses, point_sources(links));
    for (std::size_t k = 0; k < masses.size(); ++k) {
        const std::vector<double> found = mesons(columns[k]).pseudoscalar.values;
        for (std::size_t t = 0; t < exact.size(); ++t)
            CHECK(std::abs(masses[k] * masses[k] * found[t] / exact[t] - 1) < 1e-6);
    }
}

TEST_CASE("the chiral condensate refuses the modes of another operator") {
    auto links = with_zero_modes(1);
    const auto dirac = overlap<Oram>(links, {.mass = 0.1});
    const auto refusal = [&](const OverlapModes<Plane>& modes) {
        return message_of([&] { chiral_condensate(dirac, {0.1}, modes, 1, 1); });
    };
    auto modes = zero_and_low_modes(dirac, 2, 1e-4);
    CHECK(refusal(modes).empty());
    CHECK(mentions(refusal(zero_and_low_modes(overlap<Oram>(links, {.s = 0.1}), 2)), "another kernel"));
    auto doubled = modes;
    doubled.values.push_back(modes.values[0]);
    doubled.vectors.push_back(modes.vectors[0]);
    CHECK(mentions(refusal(doubled), "orthonormal"));
    detail::move_links(links, 0.05, detail::gaussian_momenta<Plane>(links.lattice(), {2}));
    CHECK(mentions(refusal(modes), "other links"));
}

TEST_CASE("with its low modes exact, the chiral condensate is unbiased and far less noisy") {
    const auto links = with_zero_modes(1);
    const auto dirac = overlap<Oram>(links, {.mass = 0.005});
    const std::vector<double> masses{0.005, 0.3};
    const auto modes = zero_and_low_modes(dirac, 3);
    REQUIRE(modes.values.size() == 4);
    std::array<std::vector<double>, 4> series;
    for (std::uint64_t n = 1; n <= 100; ++n) {
        const auto deflated = chiral_condensate(dirac, masses, modes, 1, 1, n);
        const auto plain = chiral_condensate(dirac, masses, {}, 1, 1, n);
        for (std::size_t k = 0; k < series.size(); ++k) series[k].push_back((k < 2 ? deflated : plain)[k % 2]);
    }
    for (std::size_t k = 0; k < series.size(); ++k) {
        const SeriesEstimate estimate = gamma_method(series[k]);
        CHECK(std::abs(estimate.mean - dense_propagator(links, 0, masses[k % 2]).trace().real() / 48) <
              4 * estimate.error);
    }
    CHECK(gamma_method(series[0]).error < 0.01 * gamma_method(series[2]).error);
}

TEST_CASE("sources have their shape, and smearing is covariant, Hermitian and of the width asked") {
    const auto unit = rough<Plane>({32, 4}, 1, 0.0);
    CHECK(time_slice_norms(wall_source(unit, 2, 1, 0)) == std::vector<double>{0, 0, 32, 0});
    CHECK(std::abs(norm2(noise_source(unit, {1})) - 256) < 1e-12);
    const auto smooth = gaussian_smeared(unit, point_source(unit, {16, 1}, 0, 0), 3.0);
    double variance = 0;
    for (int x = 0; x < 32; ++x) variance += (x - 16) * (x - 16) * smooth.get({x, 1})[0].real();
    CHECK(std::abs(variance - 3.0 * 3.0 / 2) < 1e-12);

    const auto links = rough<Qcd>({4, 3, 2, 2});
    const auto x = gaussian(links, 1);
    const auto y = gaussian(links, 2);
    CHECK(std::abs(inner(y, gaussian_smeared(links, x, 1.5)) - inner(gaussian_smeared(links, y, 1.5), x)) < 1e-12);
    const auto spread = [](const Qcd& on) {
        double sum = 0;
        for (const auto& source : point_sources(on, {1, 2, 0, 1})) sum += norm2(gaussian_smeared(on, source, 1.5));
        return sum;
    };
    CHECK(std::abs(spread(transformed(links, 3)) / spread(links) - 1) < 1e-12);
    CHECK(mentions(message_of([&] { wall_source(links, 2, 0, 0); }), "outside"));
}

TEST_CASE("the effective mass of a cosh is its mass, with the error that its scatter has") {
    constexpr double noise = 0.02;
    std::vector<std::vector<double>> correlators;
    for (std::uint64_t n = 0; n < 4000; ++n) {
        // Each configuration has its own mass and amplitude.
        const auto draws = detail::uniform({.seed = n});
        const double mass = 0.4 + noise * std::sqrt(12.0) * (draws[0] - 0.5);
        std::vector<double>& c = correlators.emplace_back();
        for (int t = 0; t < 9; ++t)
            c.push_back((1 + 0.1 * draws[1]) * std::cosh(mass * (t - 4.5)) / std::cosh(mass * 4.5));
    }
    const auto masses = effective_masses(correlators);
    REQUIRE(masses.size() == 4);
    for (const SeriesEstimate& mass : masses) {
        CHECK(std::abs(mass.mean - 0.4) < 2e-3);
        CHECK(std::abs(mass.error * std::sqrt(4000.0) / noise - 1) < 0.1);
    }
    CHECK(std::isnan(effective_masses({{1.0, 2.0, 3.0, 2.0}})[0].mean));
}

TEST_CASE("stored modes and propagators come back, but not for other links or settings") {
    const auto path = std::filesystem::temp_directory_path() / fmt::format("gwhmc_modes_{}.npy", ::getpid());
    const auto links = with_zero_modes(1);
    const auto dirac = overlap<Oram>(links, {.mass = 0.1});
    const auto modes = overlap_modes(dirac, 5);
    write_modes(dirac, modes, path, true);
    const auto back = load_modes(dirac.with_mass(0.3), path);
    CHECK((back.values == modes.values && back.chiralities == modes.chiralities));
    CHECK(distance(back.vectors.back(), modes.vectors.back()) == 0);
    const auto other = with_zero_modes(2);
    CHECK(mentions(message_of([&] { load_modes(overlap<Oram>(other, {}), path); }), "other links"));
    CHECK(mentions(message_of([&] { load_modes(overlap<Oram>(links, {.s = 0.1}), path); }), "s 0.1"));
    CHECK(mentions(message_of([&] { load_modes(overlap<Oram>(links, {.stout = {1}}), path); }), "stout_steps"));
    std::fstream(path, std::ios::in | std::ios::out | std::ios::binary).seekp(1024) << std::string(64, '\0');
    CHECK(mentions(message_of([&] { load_modes(dirac, path); }), "damaged"));

    write_propagator(dirac, modes.vectors, "wall", path, true);
    CHECK(load_propagator(dirac, "wall", path).size() == 5);
    CHECK(mentions(message_of([&] { load_propagator(dirac.with_mass(0.2), "wall", path); }), "mass"));
    CHECK(mentions(message_of([&] { load_modes(dirac, path); }), "content"));
    std::filesystem::remove(path);
}

TEST_CASE("an empty set of modes is stored and loaded") {
    const auto path = std::filesystem::temp_directory_path() / fmt::format("gwhmc_no_modes_{}.npy", ::getpid());
    const auto links = with_zero_modes(0);
    const auto dirac = overlap<Oram>(links, {});
    const auto modes = zero_and_low_modes(dirac, 0);
    REQUIRE(modes.values.empty());
    write_modes(dirac, modes, path, true);
    CHECK(load_modes(dirac, path).vectors.empty());
    CHECK(is_stored_for(links, path));
    CHECK_FALSE(is_stored_for(with_zero_modes(1), path));
    CHECK(mentions(message_of([&] { load_modes(overlap<Oram>(links, {.s = 0.1}), path); }), "s 0.1"));
    CHECK(mentions(message_of([&] { write_modes(dirac, modes, path); }), "already exists"));
    std::filesystem::remove(path);
}

TEST_CASE("a note that is older than a setting has that setting's default") {
    const auto difference = [](const std::vector<std::string>& stored, const std::vector<std::string>& wanted) {
        return message_of([&] { detail::require_same_facts(stored, wanted, {"s 0", "clover 0"}); });
    };
    CHECK(difference({"s 0.1"}, {"s 0.1", "clover 0"}).empty());
    CHECK(mentions(difference({"s 0.1"}, {"s 0.1", "clover 1"}), R"(has "clover 0", where "clover 1")"));
    CHECK(mentions(difference({"s 0.1", "twist 1"}, {"s 0.1"}), "twist 1"));
}

TEST_CASE("repeated links have the small lattice's loops, and its index many times") {
    const auto small = with_zero_modes(1);
    Plane large(Torus<2>{{12, 24}});
    repeat_links(large, small);
    CHECK(std::abs(rectangle(large) - rectangle(small)) < 1e-14);
    CHECK(topological_index(overlap<Oram>(large, {})) == 6 * DenseKernel(small, 0).index());
    Plane odd(Torus<2>{{9, 8}});
    CHECK(mentions(message_of([&] { repeat_links(odd, small); }), "not multiples"));
}

} // namespace spectroscopy_test
