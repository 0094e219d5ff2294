// The clover term  C = -1/2 sum_{mu < nu} g_mu g_nu F_mu_nu,  with F = (Q - Q^+) / 8 and Q the sum of the four
// plaquettes round a site. D_Wilson + C has no error of first order in the spacing, at tree level.
//
// C commutes with g5. On each chirality it is a Hermitian colour matrix a in 2D, and [[a, b], [b^+, -a]] in 4D.
#pragma once

#include <gwhmc/kernel/spin.hpp>
#include <gwhmc/lattice/staples.hpp>

namespace gwhmc::detail {

template <class Real, class L>
class Clover {
    static constexpr int d = L::dimensions;
    static constexpr int n = L::colours;
    static constexpr int spins = d / 2;

public:
    using LinkField = typename L::LinkField::template WithPrecision<Real>;
    using Site = Matrix<Real, d, n>;

    /// From the links of each direction.
    explicit Clover(const std::vector<LinkField>& links) : matrices_(links.front().lattice()) {
        for (int nu = 1; nu < d; ++nu) {
            for (int mu = 0; mu < nu; ++mu) add_plane(field_strength(links[mu], links[nu], mu, nu), mu, nu);
        }
    }

    /// psi = keep * psi + factor * C psi + addend_factor * addend, at one block.
    GWHMC_INLINE void update(Site& psi, int block, Real keep, Real factor, Real addend_factor,
                             const Site& addend) const {
        static_for<2>([&](auto chirality) GWHMC_INLINE_LAMBDA {
            constexpr int first = decltype(chirality)::value * spins * n;
            const auto& stored = matrices_[block];
            Matrix<Real, spins, n> sum = Matrix<Real, spins, n>::diagonal(0.0);
            GWHMC_UNROLL
            for (int k = 0; k < n * n; ++k) {
                const int row = k % n;
                const int column = k / n;
                const Complex<Real>& upper = psi.entries[first + column];
                add_product<false>(sum(0, row), stored(first + row, column), upper);
                if constexpr (spins == 2) {
                    const Complex<Real>& lower = psi.entries[first + n + column];
                    add_product<false>(sum(0, row), stored(first + n + row, column), lower);
                    add_product<true>(sum(1, row), stored(first + n + column, row), upper);
                    subtract_product(sum(1, row), stored(first + row, column), lower);
                }
            }
            GWHMC_UNROLL
            for (int k = 0; k < spins * n; ++k) {
                assign(psi.entries[first + k], Vector<Real>(keep) * psi.entries[first + k] +
                                                   Vector<Real>(factor) * sum.entries[k] +
                                                   Vector<Real>(addend_factor) * addend.entries[first + k]);
            }
        });
    }

private:
    /// An entry of A_mu (spin.hpp).
    static std::complex<double> spin_block(int mu, int row, int column) {
        constexpr std::array<std::complex<double>, 4> powers_of_i{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
        const SpinPartner partner = spin_partner<d>(mu, -1, row);
        return partner.spin == spins + column ? powers_of_i[partner.power % 4] : 0.0;
    }

    void add_plane(const LinkField& strength, int mu, int nu) {
        // g_mu g_nu = diag(A_mu A_nu^+, A_mu^+ A_nu). Part number `spins * chirality + column` is from its first row.
        for (int part = 0; part < d; ++part) {
            const int column = part % spins;
            std::complex<double> entry = 0;
            for (int k = 0; k < spins; ++k) {
                entry += part < spins ? spin_block(mu, 0, k) * std::conj(spin_block(nu, column, k))
                                      : std::conj(spin_block(mu, k, 0)) * spin_block(nu, k, column);
            }
            if (entry == 0.0) continue;
            const auto factor = Complex<Real>::all(-0.5 * entry);
            for_each_block(strength, [&](int block) {
                for (int k = 0; k < n * n; ++k)
                    add_product<false>(matrices_[block].entries[part * n * n + k], factor, strength[block].entries[k]);
            });
        }
    }

    /// For each chirality a, and in 4D then b.
    Field<Matrix<Real, d * n, n>, typename L::Lattice> matrices_;
};

} // namespace gwhmc::detail
