// Our propagator in the conventions of Chroma and Grid, against dense matrices that are built in theirs.
#include "support/catch.hpp"
#include "support/dense.hpp"

#include <gwhmc/io/degrand_rossi.hpp>
#include <gwhmc/io/quark_array.hpp>
#include <gwhmc/measure/mesons.hpp>

namespace other_codes_test {

using namespace gwhmc;
using namespace support;
using Spinor = Qcd::Spinor<double>;

/// g_x, g_y, g_z and g_t in the DeGrand-Rossi basis.
std::vector<Dense> their_gammas() {
    const std::complex<double> i(0, 1);
    std::vector<Dense> g(4, Dense(4, 4));
    g[0] << 0, 0, 0, i, 0, 0, i, 0, 0, -i, 0, 0, -i, 0, 0, 0;
    g[1] << 0, 0, 0, -1, 0, 0, 1, 0, 0, 1, 0, 0, -1, 0, 0, 0;
    g[2] << 0, 0, i, 0, 0, 0, 0, -i, -i, 0, 0, 0, 0, i, 0, 0;
    g[3] << 0, 0, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 1, 0, 0;
    g.emplace_back(Dense(g[0].lazyProduct(g[1])).lazyProduct(Dense(g[2].lazyProduct(g[3]))));
    return g;
}

/// The inverse of ((1 + mu) + (1 - mu) g5 sign(g5 D_W(-m0))) / 2, times `sources`.
Dense their_solutions(const Qcd& links, double mu, double m0, const Dense& sources) {
    const Dense one = Dense::Identity(sources.rows(), sources.rows());
    // DenseKernel is of g5 (1 + s - D_W), the negative of their kernel.
    const Dense sign = -DenseKernel(links, m0 - 1, true, their_gammas()).sign();
    const Eigen::SelfAdjointEigenSolver<Dense> q(Dense(((1 + mu) * gamma5_times<Qcd>(one) + (1 - mu) * sign) / 2));
    Dense components = q.eigenvectors().adjoint().lazyProduct(gamma5_times<Qcd>(sources));
    for (int row = 0; row < components.rows(); ++row) components.row(row) /= q.eigenvalues()[row];
    return q.eigenvectors().lazyProduct(components);
}

Dense exported(const std::vector<Spinor>& fields) {
    Dense columns(fields.front().lattice().volume() * 12, std::ssize(fields));
    for (int k = 0; k < columns.cols(); ++k) export_quarks(fields[k], {&columns(0, k), std::size_t(columns.rows())});
    return columns;
}

TEST_CASE("a propagator in the DeGrand-Rossi basis, at Chroma's mass, is the dense one of that basis", "[slow]") {
    constexpr double mu = 0.1;
    constexpr double m0 = 1.4;
    const auto links = rough<Qcd>({3, 2, 2, 2}, 1, 0.3);
    const auto dirac = overlap<Oram>(links, {.mass = 2 * mu / (1 - mu), .s = m0 - 1, .tolerance = 1e-12});
    const auto solved = [&](const Spinor& source) {
        auto solution = dirac.spinor();
        dirac.solve(solution, source);
        scale(solution, 2 / (1 - mu));
        return solution;
    };
    // Twelve point sources at the origin, and then any source.
    Dense sources = Dense::Identity(links.lattice().volume() * 12, 13);
    sources.col(12) = flatten(gaussian(links));
    const Dense theirs = their_solutions(links, mu, m0, sources);
    const auto error = [](const Dense& a, const Dense& b) { return (a - b).norm() / b.norm(); };

    std::vector<Spinor> columns;
    for (const Spinor& source : point_sources(links)) columns.push_back(solved(source));
    const auto converted = propagator_to_degrand_rossi(columns);
    CHECK(error(exported(converted), theirs.leftCols(12)) < 1e-10);
    CHECK(error(exported(columns), theirs.leftCols(12)) > 0.1);
    CHECK(error(exported(propagator_from_degrand_rossi(converted)), exported(columns)) == 0);

    auto source = dirac.spinor();
    import_quarks(source, {&sources(0, 12), std::size_t(sources.rows())});
    CHECK(error(exported({to_degrand_rossi(solved(from_degrand_rossi(source)))}), theirs.col(12)) < 1e-10);
}

TEST_CASE("an array of quarks has x fastest among the sites, then spin and colour, and must have the field's size") {
    const Torus<4> lattice{{3, 2, 4, 5}};
    std::vector<std::complex<double>> array(lattice.volume() * 12);
    for (std::size_t k = 0; k < array.size(); ++k) array[k] = {static_cast<double>(k), -1};
    Qcd::Spinor<float> field(lattice);
    import_quarks(field, array);
    CHECK(field.get({2, 1, 3, 4})[2 * 3 + 1] == array[(((4 * 4 + 3) * 2 + 1) * 3 + 2) * 12 + 2 * 3 + 1]);
    CHECK(field.get({1, 0, 2, 0})[0] == array[(2 * 2 * 3 + 1) * 12]);
    std::vector<std::complex<double>> copy(array.size());
    export_quarks(field, copy);
    CHECK((copy == array));

    copy.pop_back();
    CHECK(mentions(message_of([&] { import_quarks(field, copy); }), "1439 complex numbers"));
    CHECK(mentions(message_of([&] { export_quarks(field, copy); }), "has 1440"));
    CHECK(mentions(message_of([&] { propagator_to_degrand_rossi(std::vector(3, Spinor(lattice))); }), "12 in all"));
}

} // namespace other_codes_test
