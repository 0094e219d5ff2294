#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/measure/spectrum.hpp>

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
            modes.update(h, {h.upper_bound(), 0.3, 24, 1e-10});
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
            modes.update(h, {h.upper_bound(), std::numeric_limits<double>::infinity(), count, 1e-10});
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

} // namespace eigensolver_test
