// Gamma matrices in a chiral basis, as the spin projections of the hopping term.
//
//   g5 = diag(1, -1),   g_mu = [[0, A_mu], [A_mu^+, 0]],   A = (1, -i) in 2D and (-i s1, -i s2, -i s3, 1) in 4D.
//
// 1 - sense g_mu = B^+ B with B = [1, -sense A_mu], so a hop carries half a spinor, B psi.
#pragma once

#include <gwhmc/lattice/storage.hpp>

namespace gwhmc {
namespace detail {

/// The one entry in a row of B that belongs to the lower spins: i^power, in column `spin`.
struct SpinPartner {
    int spin;
    int power;
};

template <int D>
constexpr SpinPartner spin_partner(int mu, int sense, int row) {
    constexpr std::array<std::array<SpinPartner, 2>, 4> four{
        {{{{3, 3}, {2, 3}}}, {{{3, 2}, {2, 0}}}, {{{2, 3}, {3, 1}}}, {{{2, 0}, {3, 0}}}}};
    const SpinPartner entry = D == 4 ? four[mu][row] : SpinPartner{1, 3 * mu};
    return {entry.spin, entry.power + (sense > 0 ? 2 : 0)};
}

/// Calls body(std::integral_constant<int, k>) for k = 0 .. Count - 1.
template <int Count, class Body>
GWHMC_INLINE void static_for(const Body& body) {
    [&]<int... K>(std::integer_sequence<int, K...>) GWHMC_INLINE_LAMBDA {
        (body(std::integral_constant<int, K>{}), ...);
    }(std::make_integer_sequence<int, Count>{});
}

/// One entry of B psi.
template <int Mu, int Sense, int Row, class Site>
GWHMC_INLINE auto project_entry(const Site& psi, int colour) {
    constexpr SpinPartner partner = spin_partner<Site::rows>(Mu, Sense, Row);
    return add_rotated<partner.power>(psi(Row, colour), psi(partner.spin, colour));
}

/// One row of B psi.
template <int Mu, int Sense, int Row, class Site>
GWHMC_INLINE auto project_row(const Site& psi) {
    Matrix<typename Site::Real, 1, Site::columns> colours;
    GWHMC_UNROLL
    for (int k = 0; k < Site::columns; ++k) assign(colours(0, k), project_entry<Mu, Sense, Row>(psi, k));
    return colours;
}

/// B psi
template <int Mu, int Sense, class Site>
GWHMC_INLINE auto project_spin(const Site& psi) {
    Matrix<typename Site::Real, Site::rows / 2, Site::columns> half;
    static_for<Site::rows / 2>(
        [&](auto row) GWHMC_INLINE_LAMBDA { set_row(half, row, project_row<Mu, Sense, decltype(row)::value>(psi)); });
    return half;
}

/// psi += B^+ half for both senses of a direction, where the half spinors have these colours in one row and are zero
/// elsewhere. Direction 0 overwrites the two spins that it reaches.
template <int Mu, int Row, class Real, int D, int N>
GWHMC_INLINE void expand_rows(Matrix<Real, D, N>& psi, const Matrix<Real, 1, N>& forward,
                              const Matrix<Real, 1, N>& backward) {
    constexpr SpinPartner partner = spin_partner<D>(Mu, -1, Row);
    const Complex<Real> zero = Complex<Real>::all(0.0);
    GWHMC_UNROLL
    for (int k = 0; k < N; ++k) {
        Complex<Real>& upper = psi(Row, k);
        Complex<Real>& lower = psi(partner.spin, k);
        const Complex<Real> both = forward(0, k) + backward(0, k);
        assign(upper, Mu == 0 ? both : upper + both);
        assign(lower, add_rotated<4 - partner.power % 4>(Mu == 0 ? zero : lower, backward(0, k) - forward(0, k)));
    }
}

/// A factor for each chirality.
struct Chiral {
    double plus;
    double minus;
};

/// out = a x + b y. `out` may be x or y.
template <class F>
void combine_chiral(F& out, Chiral a, const F& x, Chiral b, const F& y) {
    using Real = typename F::Real;
    for_each_block(out, [&](int block) {
        for (const int lower : {0, 1}) {
            const Vector<Real> first(static_cast<Real>(lower != 0 ? a.minus : a.plus));
            const Vector<Real> second(static_cast<Real>(lower != 0 ? b.minus : b.plus));
            for (int k = lower * F::Site::size / 2; k < (lower + 1) * F::Site::size / 2; ++k) {
                out[block].entries[k] = first * x[block].entries[k] + second * y[block].entries[k];
            }
        }
    });
}

} // namespace detail

/// g5 psi
template <class Site, class Lattice>
Field<Site, Lattice> gamma5(Field<Site, Lattice> psi) {
    detail::combine_chiral(psi, {1, -1}, psi, {0, 0}, psi);
    return psi;
}

} // namespace gwhmc
