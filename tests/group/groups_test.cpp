#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

namespace groups_test {

using namespace gwhmc;
using support::Dense;

template <int N>
Dense first_lane(const Matrix<double, N>& matrix) {
    Dense dense(N, N);
    for (int k = 0; k < N * N; ++k) {
        dense(k / N, k % N) = {detail::to_lanes(matrix.entries[k].re)[0], detail::to_lanes(matrix.entries[k].im)[0]};
    }
    return dense;
}

template <int N>
Matrix<double, N> gaussian_matrix(std::uint64_t seed) {
    Field<Matrix<double, N>, Torus<2>> field(Torus<2>{{4, 4}});
    fill_gaussian(field, {.seed = seed});
    return field[0];
}

/// By expansion in the first row.
std::complex<double> determinant(const Dense& a) {
    const auto n = a.rows();
    std::complex<double> sum = n == 1 ? a(0, 0) : 0.0;
    for (Eigen::Index k = 0; n > 1 && k < n; ++k) {
        Dense minor(n - 1, n - 1);
        minor << a.block(1, 0, n - 1, k), a.block(1, k + 1, n - 1, n - 1 - k);
        sum += (k % 2 == 0 ? 1.0 : -1.0) * a(0, k) * determinant(minor);
    }
    return sum;
}

TEMPLATE_TEST_CASE("the exponential is that of the eigenvalues, and its slope that of a finite difference", "", U1,
                   SU<2>, SU<3>, SU<4>) {
    constexpr int n = TestType::colours;
    for (const double size : {1e-9, 0.1, 1.0, 30.0}) {
        const auto x = size * TestType::algebra_part(gaussian_matrix<n>(1));
        const Eigen::SelfAdjointEigenSolver<Dense> solver(Dense(std::complex<double>(0, -1) * first_lane(x)));
        Dense scaled = solver.eigenvectors();
        for (int k = 0; k < n; ++k) scaled.col(k) *= std::polar(1.0, solver.eigenvalues()[k]);
        CHECK((first_lane(exponential(x)) - scaled.lazyProduct(solver.eigenvectors().adjoint())).norm() < 1e-12);

        const auto direction = gaussian_matrix<n>(2);
        const auto difference = 5e4 * (exponential(x + 1e-5 * direction) - exponential(x - 1e-5 * direction));
        CHECK(first_lane(difference - detail::exponential_slope(x, direction)).norm() < 1e-7);
    }
}

TEMPLATE_TEST_CASE("reunitarise lands on the group and leaves its elements alone", "", SU<2>, SU<3>, SU<4>, SU<5>) {
    constexpr int n = TestType::colours;
    const auto element = TestType::reunitarise(gaussian_matrix<n>(3));
    CHECK((first_lane(times_adjoint(element, element)) - Dense::Identity(n, n)).norm() < 1e-13);
    CHECK(std::abs(determinant(first_lane(element)) - 1.0) < 1e-13);
    CHECK(first_lane(TestType::reunitarise(element) - element).norm() < 1e-13);
}

TEMPLATE_TEST_CASE("momenta have the energy 1/2 for each generator", "", U1, SU<2>, SU<3>) {
    const Torus<2> lattice{{64, 64}};
    const auto momenta = detail::gaussian_momenta<Links<TestType, Torus<2>>>(lattice, {});
    const double generators = 2.0 * 64 * 64 * std::max(TestType::colours * TestType::colours - 1, 1);
    const double energy = TestType::kinetic_factor * detail::link_inner(momenta, momenta);
    CHECK(std::abs(energy - generators / 2) < 4 * std::sqrt(generators / 2));
}

} // namespace groups_test
