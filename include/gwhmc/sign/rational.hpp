// Rational approximants,  r(h) = h (c_0 + sum_k c_k / (h^2 + q_k)),  by one multi-shift solve; ORAM is Zolotarev's.
//
// With z_k(x) = (h^2 + q_k)^-1 x,
//   y^+ (dr) x = c_0 y^+ dh x + sum_k c_k [ q_k z_k(y)^+ dh z_k(x) - (h z_k(y))^+ dh (h z_k(x)) ].
#pragma once

#include <gwhmc/sign/zolotarev.hpp>
#include <gwhmc/solver/shifted_systems.hpp>

namespace gwhmc {

/// Any partial fractions with positive shifts, as a sign approximant. Derive from it and supply the coefficients.
/// The solve takes half of the target's tolerance, which leaves the other half to the coefficients.
class RationalSign {
public:
    RationalSign(const SignTarget& target, PartialFractions fractions)
        : target_(detail::checked(target)), fractions_(std::move(fractions)) {
        for (const auto& pole : fractions_.poles) {
            detail::require(pole.shift > 0 && std::isfinite(pole.shift + pole.residue),
                            "a pole needs a positive shift and a finite residue, not {} and {}", pole.shift,
                            pole.residue);
        }
    }

    /// For the library's own use: a shifted solve amplifies no mode by more than 1 / shift.
    static constexpr bool tolerates_low_modes = true;

    [[nodiscard]] double operator()(double x) const { return fractions_(x); }
    /// The number of poles.
    [[nodiscard]] int order() const { return static_cast<int>(fractions_.poles.size()); }

    template <class Hermitian, class F>
    void apply(const Hermitian& h, F& out, const F& in) const {
        F sum = detail::blank_like(in);
        detail::combine(sum, {{fractions_.constant, &in}});
        solve(h, in, [&](int k) { return std::pair(&sum, fractions_.poles[k].residue); });
        h.apply(out, sum);
    }

    template <class Hermitian, class F, class Pairs>
    void add_derivative(const Hermitian& h, const F& y, const F& x, Pairs& pairs) const {
        const bool is_symmetric = &y == &x;
        const std::vector<F> right = solve_each(h, x);
        const std::vector<F> own_left = is_symmetric ? std::vector<F>{} : solve_each(h, y);
        const std::vector<F>& left = is_symmetric ? right : own_left;
        pairs.add(fractions_.constant, y, x);
        F h_left = detail::blank_like(y);
        F h_right = detail::blank_like(x);
        for (int k = 0; k < order(); ++k) {
            const auto [residue, shift] = fractions_.poles[k];
            h.apply(h_right, right[k]);
            if (!is_symmetric) h.apply(h_left, left[k]);
            pairs.add(residue * shift, left[k], right[k]);
            pairs.add(-residue, is_symmetric ? h_right : h_left, h_right);
        }
    }

private:
    /// The z_k.
    template <class Hermitian, class F>
    std::vector<F> solve_each(const Hermitian& h, const F& source) const {
        std::vector<F> solutions(order(), F(source.lattice()));
        solve(h, source, [&](int k) { return std::pair(&solutions[k], 1.0); });
        return solutions;
    }

    /// destination(k) gives the field that z_k is added to, and its factor.
    template <class Hermitian, class F, class Destination>
    void solve(const Hermitian& h, const F& source, const Destination& destination) const {
        std::vector<detail::ShiftedSystem<F>> systems;
        systems.reserve(fractions_.poles.size());
        for (int k = 0; k < order(); ++k) {
            // A residual of system k reaches r(h) through c_k h / (h^2 + q_k), which is largest at |h| = sqrt(q_k).
            const auto [residue, shift] = fractions_.poles[k];
            const double peak = std::clamp(std::sqrt(shift), target_.range.low, target_.range.high);
            const auto [sum, factor] = destination(k);
            systems.push_back({shift, sum, factor, std::abs(residue) * peak / (peak * peak + shift)});
        }
        const Squared<Hermitian> squared(h);
        detail::solve_shifted<Squared<Hermitian>, F>(
            squared, source, systems,
            {target_.tolerance / 2, target_.max_iterations, "the sign function's multi-shift CG"});
    }

    SignTarget target_;
    PartialFractions fractions_;
};

/// The optimal rational approximation method.
class Oram : public RationalSign {
public:
    explicit Oram(const SignTarget& target)
        : RationalSign(target, zolotarev(target.range, target.order.value_or(detail::zolotarev_poles(
                                                           detail::checked(target).range, target.tolerance / 2)))) {}
};

} // namespace gwhmc
