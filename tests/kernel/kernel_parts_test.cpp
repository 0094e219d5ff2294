#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"
#include "support/kernels.hpp"

#include <gwhmc/action/quarks.hpp>
#include <gwhmc/action/topology_fixing.hpp>
#include <gwhmc/dirac/wilson.hpp>
#include <gwhmc/hmc/checks.hpp>
#include <gwhmc/measure/spectrum.hpp>

namespace kernel_parts_test {

using namespace gwhmc;
using namespace support;

/// C x, as the sum over all leaves with explicit gamma matrices.
template <class L>
Dense clover_times(const L& links, const Dense& in) {
    constexpr int d = L::dimensions;
    constexpr int n = L::colours;
    const std::vector<Dense> g = gammas(d);
    Dense out = Dense::Zero(in.rows(), in.cols());
    for (int plane = 0; plane < d * d; ++plane) {
        const int mu = plane / d;
        const int nu = plane % d;
        std::vector<PathStep> leaf{{mu, +1}, {nu, +1}, {mu, -1}, {nu, -1}};
        for (int turn = 0; turn < 4 && mu != nu; ++turn, std::rotate(leaf.begin(), leaf.begin() + 1, leaf.end())) {
            const Dense loops = flatten(path_product(links, leaf));
            const Dense spin = g[mu].lazyProduct(g[nu]);
            for (int k = 0; k < in.rows() * d * n; ++k) {
                const int row = k / (d * n);
                const int site = row / (d * n);
                const int column = k % (d * n);
                out.row(row) -= spin(row / n % d, column / n) * loops((site * n + row % n) * n + column % n, 0) / 16.0 *
                                in.row(site * d * n + column);
            }
        }
    }
    return out;
}

template <class L>
void check_clover(const Coordinates<L::dimensions>& extents) {
    const auto links = rough<L>(extents);
    const auto x = gaussian(links);
    const WilsonKernel h(links, {.s = 0.3, .clover = 1.2});
    const Dense expected =
        scalar_kernel_times(links, 0.3, true, flatten(x)) - 1.2 * gamma5_times<L>(clover_times(links, flatten(x)));
    CHECK((flatten(image(h, x)) - expected).norm() < 1e-15 * expected.norm());
    CHECK((flatten(image(h, convert<float>(x))) - expected).norm() < 3e-7 * expected.norm());
}

TEST_CASE("the clover term is the sum over all leaves, with explicit gamma matrices") {
    check_clover<Plane>({5, 4});
    check_clover<Qcd>({2, 3, 2, 4});
}

TEST_CASE("twisted plane waves on unit links have the free spectrum") {
    const Coordinates<4> extents{2, 3, 2, 4};
    const Twist twist{0.3, -0.5, 1.0, 0.2};
    std::vector<double> exact;
    for (int wave = 0; wave < 48; ++wave) {
        double mass = 1.4;
        double sines = 0;
        for (int mu = 0; mu < 4; ++mu) {
            const double angle = 2 * detail::site_of(wave, extents)[mu] + twist[mu] + (mu == 3 ? 1 : 0);
            mass -= 1 - std::cos(std::numbers::pi * angle / extents[mu]);
            sines += std::pow(std::sin(std::numbers::pi * angle / extents[mu]), 2);
        }
        exact.insert(exact.end(), 12, std::sqrt(mass * mass + sines));
    }
    std::ranges::sort(exact);
    const WilsonKernel h(unit_links<SU<3>>(Torus<4>{extents}), {.s = 0.4, .twist = twist});
    const std::vector<double> found = kernel_eigenvalues(h, 30);
    for (std::size_t k = 0; k < found.size(); ++k) CHECK(std::abs(std::abs(found[k]) - exact[k]) < 1e-10);
    CHECK(std::abs(kernel_max(h) - exact.back()) < 1e-10);
}

template <class L>
void check_symmetries(const Coordinates<L::dimensions>& extents) {
    const auto links = rough<L>(extents);
    const auto x = gaussian(links, 1);
    const auto y = gaussian(links, 2);
    const auto rotation = random_links<typename L::Group>(links.lattice(), 9)[0];
    for (const KernelSettings& settings : kernels_with_each_part(L::dimensions)) {
        INFO(detail::description(settings));
        const WilsonKernel h(links, settings);
        CHECK(std::abs(inner(y, image(h, x)) - inner(image(h, y), x)) < 1e-11);
        CHECK(distance(convert<double>(image(h, convert<float>(x))), image(h, x)) < 1e-6);
        const auto rounded = detail::stored_as<typename WilsonKernel<L>::RoughStorage>(convert<float>(x));
        CHECK(distance(convert<double>(detail::stored_as<float>(image(h, rounded))), image(h, x)) < 5e-4);
        CHECK(distance(image(WilsonKernel(transformed(links, 9), settings), rotated(rotation, x)),
                       rotated(rotation, image(h, x))) < 1e-13);
        const auto dirac = overlap<Oram>(links, with_kernel(OverlapSettings{.mass = 0.05}, settings));
        CHECK(ginsparg_wilson_error(dirac) < 2e-10);
        auto solution = x;
        dirac.solve(solution, x);
        CHECK(distance(image(dirac, solution), x) < 2e-9);
    }
}

TEST_CASE("with each part the kernel is Hermitian and gauge covariant, and its overlap operator is chiral") {
    check_symmetries<Plane>({6, 5});
    check_symmetries<Qcd>({2, 3, 2, 4});
}

TEST_CASE("with a clover term, the range's top and the index are those of the dense kernel") {
    int beyond_plain_top = 0;
    int nonzero_at_minus_one = 0;
    for (std::uint64_t seed = 1; seed <= 20; ++seed) {
        auto links = constant_flux({4, 6}, static_cast<int>(seed % 5) - 2);
        detail::move_links(links, 0.07 * static_cast<double>(seed),
                           detail::gaussian_momenta<Plane>(links.lattice(), {seed}));
        const double clover = seed % 3 == 0 ? -1.5 : 2.5;
        const auto dense_at = [&](double s) {
            const Dense one = Dense::Identity(48, 48);
            Dense h = -clover * gamma5_times<Plane>(clover_times(links, one));
            for_each_kernel_entry(links, s, true, [&](auto row, auto column, auto value) { h(row, column) += value; });
            return Eigen::VectorXd(Eigen::SelfAdjointEigenSolver<Dense>(h).eigenvalues());
        };
        const Eigen::VectorXd values = dense_at(0.1);
        const auto dirac = overlap<Oram>(links, {.s = 0.1, .clover = clover});
        CHECK(values.cwiseAbs().maxCoeff() <= dirac.kernel().upper_bound());
        CHECK(topological_index(dirac) == (values.array() < 0).count() - 24);
        beyond_plain_top += values.cwiseAbs().maxCoeff() > 2.9;
        nonzero_at_minus_one += (dense_at(-1.05).array() < 0).count() != 24;
    }
    CHECK((beyond_plain_top > 0 && nonzero_at_minus_one > 0));

    const auto links = rough<Qcd>({2, 2, 2, 2}, 1, 0.4);
    const Dense term = clover_times(links, Dense::Identity(192, 192));
    const double largest = Eigen::SelfAdjointEigenSolver<Dense>(term).eigenvalues().cwiseAbs().maxCoeff();
    const double bound = WilsonKernel(links).hopping<double>().clover().bound();
    CHECK((largest <= bound && bound < 2 * largest));
}

TEST_CASE("h^2 in one pass through memory holds with all parts", "[slow]") {
    const auto links = rough<Qcd>({8, 8, 8, 4});
    const WilsonKernel h(links, kernel_with_all_parts(4));
    const auto x = gaussian(links);
    CHECK(distance(image(Squared(h), x), image(h, image(h, x))) < 1e-15);
}

/// The square of each link.
struct Squaring : SmearingStep<Plane> {
    double length = 1;

    [[nodiscard]] std::string name() const override { return "squaring"; }
    [[nodiscard]] Plane smear(const Plane& links) const override {
        Plane result = links;
        for_each_link(links, [&](int mu, int k) { result[mu][k] = length * (links[mu][k] * links[mu][k]); });
        return result;
    }
};

struct SquaringWithForce : Squaring {
    void pull_back(Plane& gradient, const Plane& links) const override {
        for_each_link(links,
                      [&](int mu, int k) { gradient[mu][k] = 2 * adjoint_times(links[mu][k], gradient[mu][k]); });
    }
};

TEST_CASE("a smearing of one's own has its force, and is refused where it cannot serve") {
    auto links = rough<Plane>({4, 3}, 1, 0.1);
    const auto error_with = [&](const Squaring& step) {
        TwoFlavours action(wilson(links, {.mass = 0.3, .smearing = {.steps = 2, .own = &step}}));
        return gradient_error(action, links);
    };
    CHECK(error_with(SquaringWithForce()) < 1e-6);
    CHECK(mentions(message_of([&] { error_with(Squaring()); }), "has no force"));
    Squaring step;
    CHECK(mentions(message_of([&] { smeared(rough<Qcd>({2, 2, 2, 2}), Smearing{.steps = 1, .own = &step}); }),
                   "another type of links"));
    step.length = 1.1;
    CHECK(mentions(message_of<ConvergenceError>([&] { error_with(step); }), "miss unitarity"));
}

TEST_CASE("a kernel that cannot work is refused with the reason") {
    const auto links = rough<Qcd>({2, 2, 2, 2});
    const Smearing hyp = smearing_in(4, SmearingKind::hyp);
    CHECK(mentions(message_of([&] { return TwoFlavours(overlap<Oram>(links, {.mass = 0.1, .smearing = hyp})); }),
                   "use nhyp"));
    CHECK(mentions(message_of([&] { return TopologyFixing(links, {.kernel = {.smearing = hyp}}); }), "use nhyp"));
    const auto refusal = [](const KernelSettings& settings) {
        return message_of([&] { return WilsonKernel(rough<Plane>({4, 4}), settings); });
    };
    CHECK(mentions(refusal({.smearing = hyp}), "one weight"));
    CHECK(mentions(refusal({.smearing = {SmearingKind::ape, 1, {1.5}}}), "[0, 1]"));
    CHECK(mentions(refusal({.stout = {1, 0.1}, .smearing = {SmearingKind::ape, 1, {0.5}}}), "short form"));
    CHECK(mentions(refusal({.twist = {0, 0, 0.5}}), "2 directions"));
}

} // namespace kernel_parts_test
