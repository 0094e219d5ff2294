// The clover term  C = -1/2 sum_{mu < nu} g_mu g_nu F_mu_nu,  with the field strength of staples.hpp, trace kept.
// D_Wilson + C has no error of first order in the spacing, at tree level.
//
// C commutes with g5. On each chirality it is a Hermitian colour matrix a in 2D, and [[a, b], [b^+, -a]] in 4D. These
// are its parts, numbered a, b for the positive chirality and then for the negative one.
#pragma once

#include <gwhmc/kernel/spin.hpp>
#include <gwhmc/lattice/staples.hpp>

namespace gwhmc::detail {

/// The factor of F_mu_nu in one part of C.
template <int D>
std::complex<double> clover_factor(int part, int mu, int nu) {
    constexpr int spins = D / 2;
    const auto a = [](int direction, int row, int column) {
        constexpr std::array<std::complex<double>, 4> powers_of_i{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
        const SpinPartner partner = spin_partner<D>(direction, -1, row);
        return partner.spin == spins + column ? powers_of_i[partner.power % 4] : 0.0;
    };
    // g_mu g_nu = diag(A_mu A_nu^+, A_mu^+ A_nu), with the A of spin.hpp.
    const int column = part % spins;
    std::complex<double> entry = 0;
    for (int k = 0; k < spins; ++k)
        entry += part < spins ? a(mu, 0, k) * std::conj(a(nu, column, k)) : std::conj(a(mu, k, 0)) * a(nu, k, column);
    return -0.5 * entry;
}

template <class Stored, class L>
class Clover {
    using Real = RealOf<Stored>;
    static constexpr int d = L::dimensions;
    static constexpr int n = L::colours;
    static constexpr int spins = d / 2;
    using Half = Matrix<Real, spins, n>;

public:
    using LinkField = typename L::LinkField::template WithPrecision<Real>;
    using Site = StoredMatrix<Stored, d, n>;

    /// From the links of each direction.
    explicit Clover(const std::vector<LinkField>& links) : matrices_(stored_as<Stored>(matrices_of(links))) {}

    /// out += factor * C in, at one block. It is kept out of the hopping term's loop, which mostly runs without it.
    [[gnu::noinline]] void add_to(Matrix<Real, d, n>& out, const Site& in, int block, const Chiral& factor) const {
        static_for<2>([&](auto lower) GWHMC_INLINE_LAMBDA {
            const Half sum = product<decltype(lower)::value>(in, block);
            const Vector<Real> wide(static_cast<Real>(lower == 1 ? factor.minus : factor.plus));
            Complex<Real>* entries = &out.entries[lower * Half::size];
            GWHMC_UNROLL
            for (int k = 0; k < Half::size; ++k) assign(entries[k], entries[k] + wide * sum.entries[k]);
        });
    }

    /// Asks for one of d parts of a block.
    GWHMC_INLINE void prefetch(int block, int part) const { prefetch_part<d>(matrices_[block], part); }

    /// No |eigenvalue| of C exceeds this. It follows from the largest Frobenius norm of a chirality at one site.
    [[nodiscard]] double bound() const {
        const double largest = largest_over_sites(matrices_, [&](int block) {
            std::array<Vector<Real>, 2> squares{Vector<Real>(Real{0}), Vector<Real>(Real{0})};
            for (int k = 0; k < (d - 1) * n * n; ++k) {
                const Complex<Real>& entry = matrices_[block].entries[k];
                const int row = k / n;
                if (row == k % n) squares[0] += entry.re * entry.re;
                if (row == k % n) squares[1] += entry.im * entry.im;
                if (row < n && row != k % n) squares[row > k % n] += Real{2} * norm(entry);
                if (row >= n) squares[row / n - 1] += norm(entry);
            }
            return larger(squares[0], squares[1]);
        });
        // In 4D each part occurs twice, and the 2 n eigenvalues add up to 0. No F is larger than 1.
        return std::min(std::sqrt((d == 4 ? 2 - 1.0 / n : 1.0) * largest), d * (d - 1) / 4.0);
    }

private:
    /// The first n rows hold both a: that of positive chirality above the diagonal and in its real parts, and the other
    /// below it and in its imaginary parts. In 4D the two b follow.
    using Matrices = Field<Matrix<Real, (d - 1) * n, n>, typename L::Lattice>;

    /// One chirality of C psi.
    template <int Lower>
    [[nodiscard]] GWHMC_INLINE Half product(const Site& psi, int block) const {
        const auto& stored = matrices_[block];
        Half sum = Half::diagonal(0.0);
        static_for<n * n>([&](auto number) GWHMC_INLINE_LAMBDA {
            constexpr int row = decltype(number)::value % n;
            constexpr int column = decltype(number)::value / n;
            const auto times_a = [&](Complex<Real>& out, const Complex<Real>& x) GWHMC_INLINE_LAMBDA {
                if constexpr (row == column) {
                    assign(out, out + (Lower == 1 ? stored(row, row).im : stored(row, row).re) * x);
                } else if constexpr ((row > column) == (Lower == 1)) {
                    add_product<false>(out, stored(row, column), x);
                } else {
                    add_product<true>(out, stored(column, row), x);
                }
            };
            const Complex<Real>& first = psi(Lower * spins, column);
            times_a(sum(0, row), first);
            if constexpr (spins == 2) {
                const Complex<Real>& second = psi(Lower * spins + 1, column);
                add_product<false>(sum(0, row), stored((1 + Lower) * n + row, column), second);
                add_product<true>(sum(1, row), stored((1 + Lower) * n + column, row), first);
                times_a(sum(1, row), {-second.re, -second.im});
            }
        });
        return sum;
    }

    static Matrices matrices_of(const std::vector<LinkField>& links) {
        Matrices matrices(links.front().lattice());
        for (int nu = 1; nu < d; ++nu) {
            for (int mu = 0; mu < nu; ++mu) {
                const LinkField strength = field_strength(links[mu], links[nu], mu, nu);
                for (int part = 0; part < d; ++part)
                    add_to_part(matrices, part, clover_factor<d>(part, mu, nu), strength);
            }
        }
        return matrices;
    }

    static void add_to_part(Matrices& matrices, int part, std::complex<double> factor, const LinkField& strength) {
        if (factor == 0.0) return;
        const bool is_lower = part >= spins;
        const auto wide = Complex<Real>::all(factor);
        for_each_block(strength, [&](int block) {
            for (int k = 0; k < n * n; ++k) {
                const Complex<Real> term = wide * strength[block].entries[k];
                Complex<Real>& entry = matrices[block].entries[part % spins * (is_lower ? 2 : 1) * n * n + k];
                if (part % spins == 0 && k / n == k % n) {
                    (is_lower ? entry.im : entry.re) += term.re;
                } else if (part % spins == 1 || (k / n > k % n) == is_lower) {
                    entry = entry + term;
                }
            }
        });
    }

    StoredField<Stored, Matrices> matrices_;
};

/// `parts` holds the gradient of some S with respect to each part of C. Adds that with respect to the links.
template <class L>
void add_clover_gradient(L& gradient, const std::vector<typename L::LinkField>& parts, const L& links) {
    constexpr int d = L::dimensions;
    for (int nu = 1; nu < d; ++nu) {
        for (int mu = 0; mu < nu; ++mu) {
            typename L::LinkField of_strength(links.lattice());
            for (int part = 0; part < d; ++part) {
                const std::complex<double> factor = clover_factor<d>(part, mu, nu);
                if (factor != 0.0) add_scaled(of_strength, std::conj(factor), parts[part]);
            }
            pull_back_field_strength(std::move(of_strength), links[mu], links[nu], mu, nu, gradient[mu], gradient[nu]);
        }
    }
}

} // namespace gwhmc::detail
