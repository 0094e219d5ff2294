#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/wilson.hpp>
#include <gwhmc/lattice/loops.hpp>

#include <numeric>

namespace wilson_kernel_test {

using namespace gwhmc;
using namespace support;

template <class L>
void check_against_scalar(const Coordinates<L::dimensions>& extents) {
    const auto links = rough<L>(extents, 1, 2.0);
    const auto x = gaussian(links);
    for (const bool antiperiodic : {true, false}) {
        const WilsonKernel h(links, {0.3, antiperiodic ? TimeBoundary::antiperiodic : TimeBoundary::periodic});
        const Dense expected = scalar_kernel_times(links, 0.3, antiperiodic, flatten(x));
        CHECK((flatten(image(h, x)) - expected).norm() < 1e-15 * expected.norm());
        CHECK((flatten(image(h, convert<float>(x))) - expected).norm() < 3e-7 * expected.norm());
        if constexpr (std::is_same_v<typename WilsonKernel<L>::RoughStorage, detail::Short>) {
            const auto in_16_bits = image(h, detail::stored_as<detail::Short>(convert<float>(x)));
            CHECK((flatten(detail::stored_as<float>(in_16_bits)) - expected).norm() < 5e-4 * expected.norm());
        }
    }
}

TEST_CASE("the vector kernel equals a scalar one") {
    for (const auto& extents : {Coordinates<4>{2, 2, 2, 2}, {4, 4, 4, 8}, {6, 6, 6, 6}, {3, 5, 2, 4}, {3, 3, 3, 3}}) {
        check_against_scalar<Qcd>(extents);
    }
    check_against_scalar<Links<SU<2>, Torus<2>>>({6, 8});
    for (const auto& extents : {Coordinates<2>{2, 2}, {5, 7}, {6, 6}, {16, 64}}) check_against_scalar<Plane>(extents);
}

TEST_CASE("the kernel equals the scalar one where it works in tiles", "[slow]") {
    check_against_scalar<Qcd>({4, 20, 36, 8});
}

TEST_CASE("plane waves on unit links have the free spectrum") {
    const Coordinates<4> extents{4, 3, 2, 6};
    const auto links = unit_links<SU<3>>(Torus<4>{extents});
    const WilsonKernel h(links, {.s = 0.4});
    for (std::int64_t wave = 0; wave < links.lattice().volume(); wave += 7) {
        std::array<double, 4> p{};
        double mass = 1.4;
        double sines = 0;
        for (int mu = 0; mu < 4; ++mu) {
            p[mu] = std::numbers::pi * (2 * detail::site_of(wave, extents)[mu] + (mu == 3 ? 1 : 0)) / extents[mu];
            mass -= 1 - std::cos(p[mu]);
            sines += std::pow(std::sin(p[mu]), 2);
        }
        auto x = h.spinor();
        for (std::int64_t k = 0; k < links.lattice().volume(); ++k) {
            const auto site = detail::site_of(k, extents);
            Qcd::Spinor<double>::Values values{};
            values[wave % 12] = std::polar(1.0, std::inner_product(p.begin(), p.end(), site.begin(), 0.0));
            x.set(site, values);
        }
        CHECK(distance(image(Squared(h), x), convert<double>(x, mass * mass + sines)) < 1e-13);
    }
}

TEST_CASE("the smeared kernel is Hermitian and gauge covariant") {
    auto links = rough<Qcd>({4, 3, 2, 4});
    const KernelSettings settings{.s = 0.2, .stout = {2, 0.1}};
    const auto x = gaussian(links, 1);
    const auto y = gaussian(links, 2);
    const auto h_x = image(WilsonKernel(links, settings), x);
    CHECK(std::abs(inner(y, h_x) - inner(image(WilsonKernel(links, settings), y), x)) < 1e-11);

    const auto rotation = random_links<SU<3>>(links.lattice(), 9)[0];
    const double before = rectangle(links);
    links = transformed(links, 9);
    CHECK(std::abs(rectangle(links) - before) < 1e-14);
    CHECK(distance(image(WilsonKernel(links, settings), rotated(rotation, x)), rotated(rotation, h_x)) < 1e-14);
}

TEST_CASE("the Wilson operator is g5-Hermitian, has the bare mass, and is solved on the links as they are") {
    auto links = unit_links<U1>(Torus<2>{{6, 4}});
    const auto dirac = wilson(links, {.mass = 0.3, .time_boundary = TimeBoundary::periodic});
    auto constant = dirac.spinor();
    for_each_block(constant, [&](int block) { constant[block] = Matrix<double, 2, 1>::diagonal(1.0); });
    CHECK(distance(image(dirac, constant), convert<double>(constant, 0.3)) < 1e-14);

    links = rough<Plane>({6, 4});
    const auto x = gaussian(links, 1);
    const auto y = gaussian(links, 2);
    CHECK(std::abs(inner(y, image(dirac, x)) - inner(gamma5(image(dirac, gamma5(y))), x)) < 1e-12);
    auto solution = dirac.spinor();
    dirac.solve(solution, x);
    CHECK(distance(image(wilson(links, dirac.settings()), solution), x) < 1e-10);
}

TEST_CASE("h^2 in one pass through memory is h twice, on any number of threads", "[slow]") {
    for (const int threads : {1, 2, 3, 4}) {
        for (const int slices : {4, 12, 14}) {
            const auto links = random_links<SU<3>>(Torus<4>{{8, 8, 8, slices}, {.threads = threads}}, 1, 0.5);
            const WilsonKernel h(links, {.s = 0.3});
            const auto x = gaussian(links);
            CHECK((threads > 1 || h.hopping<double>().can_apply_twice()));
            CHECK(distance(image(Squared(h), x), image(h, image(h, x))) < 1e-15);
        }
    }
}

} // namespace wilson_kernel_test
