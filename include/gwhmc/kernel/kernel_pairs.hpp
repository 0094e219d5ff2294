// The gradient of a sum of terms weight * Re a^+ h b with respect to the links that h hops along.
//
// With B_mu the forward spin projection and B'_mu = B_mu g5 the backward one, a term gives
//   G_mu(x) = weight / 2 * sum over spin of [ B' a(x) (B b(x + mu))^+ + B' b(x) (B a(x + mu))^+ ].
// For a kernel with a clover term it also sums the gradient of  weight * Re a^+ g5 C b  with respect to C's parts.
#pragma once

#include <gwhmc/kernel/spin.hpp>
#include <gwhmc/lattice/links.hpp>
#include <gwhmc/lattice/shifted.hpp>

namespace gwhmc::detail {

template <class L, class Real>
class KernelPairs {
public:
    using Spinor = typename L::template Spinor<Real>;

    explicit KernelPairs(const typename L::Lattice& lattice, bool with_clover = false)
        : sums_(L::dimensions, Sum(lattice)), clover_sums_(with_clover ? sums_ : std::vector<Sum>{}) {}

    void add(double weight, const Spinor& a, const Spinor& b) {
        static_for<L::dimensions>([&](auto mu) { add_direction<decltype(mu)::value>(weight / 2, a, b); });
        if (!clover_sums_.empty()) add_on_site(weight, a, b);
    }

    /// factor * the gradient with respect to each part of C.
    [[nodiscard]] std::vector<typename L::LinkField> clover_parts(double factor) const {
        std::vector<typename L::LinkField> parts;
        for (const Sum& sum : clover_sums_) parts.push_back(convert<double>(sum, factor));
        return parts;
    }

    /// factor * the gradient.
    [[nodiscard]] L gradient(double factor) const {
        L result(sums_.front().lattice());
        for (int mu = 0; mu < L::dimensions; ++mu) {
            result[mu] = convert<double>(sums_[mu], factor);
        }
        return result;
    }

private:
    using Sum = typename L::LinkField::template WithPrecision<Real>;
    using Half = Matrix<Real, L::dimensions / 2, L::colours>;

    static void add_outer_product(typename Sum::Site& sum, const Half& left, const Half& right) {
        for (int row = 0; row < L::colours; ++row) {
            GWHMC_UNROLL
            for (int column = 0; column < L::colours; ++column) {
                Complex<Real> entry = sum(row, column);
                GWHMC_UNROLL
                for (int spin = 0; spin < Half::rows; ++spin) {
                    add_product<true>(entry, right(spin, column), left(spin, row));
                }
                sum(row, column) = entry;
            }
        }
    }

    template <int Mu>
    void add_direction(double weight, const Spinor& a, const Spinor& b) {
        if (&a == &b) {
            const Shifted ahead(a, Mu, +1);
            for_each_block(a, [&](int block) {
                typename Spinor::Site spare;
                add_outer_product(sums_[Mu][block], 2 * weight * project_spin<Mu, -1>(a[block]),
                                  project_spin<Mu, +1>(ahead.at(block, spare)));
            });
            return;
        }
        const std::array<const Spinor*, 2> here{&a, &b};
        const std::array<Shifted<Spinor>, 2> ahead{Shifted(b, Mu, +1), Shifted(a, Mu, +1)};
        for_each_block(a, [&](int block) {
            typename Spinor::Site spare;
            for (std::size_t k = 0; k < 2; ++k) {
                add_outer_product(sums_[Mu][block], weight * project_spin<Mu, -1>((*here[k])[block]),
                                  project_spin<Mu, +1>(ahead[k].at(block, spare)));
            }
        });
    }

    void add_on_site(double weight, const Spinor& a, const Spinor& b) {
        constexpr int n = L::colours;
        constexpr int spins = Half::rows;
        for_each_block(a, [&](int block) {
            for (int first = 0; first < L::dimensions; first += spins) {
                const double signed_weight = first == 0 ? weight : -weight;
                // With spins 0 and 1 of one chirality, the gradients are a0 b0^+ - a1 b1^+ and a0 b1^+ + b0 a1^+.
                Half left;
                Half right;
                const auto add_part = [&](int part, double last_sign) {
                    for (int k = 0; k < n; ++k) left(spins - 1, k) = Complex<Real>::all(last_sign) * left(spins - 1, k);
                    add_outer_product(clover_sums_[first + part][block], signed_weight * left, right);
                };
                std::copy_n(&a[block](first, 0), Half::size, left.entries.begin());
                std::copy_n(&b[block](first, 0), Half::size, right.entries.begin());
                add_part(0, spins == 2 ? -1 : 1);
                if constexpr (spins == 2) {
                    for (int k = 0; k < n; ++k) {
                        left(1, k) = b[block](first, k);
                        right(0, k) = b[block](first + 1, k);
                        right(1, k) = a[block](first + 1, k);
                    }
                    add_part(1, 1);
                }
            }
        });
    }

    std::vector<Sum> sums_;
    std::vector<Sum> clover_sums_;
};

} // namespace gwhmc::detail
