// Series in the variable A = offset - slope h^2, which maps [low^2, high^2] onto [1, -1].
//
// h^-2 = 1 / (c (1 - 2 t A + t^2)) with t = (high - low) / (high + low), so the series of any function whose
// singularity is at h = 0 falls like t^k.
#pragma once

#include <gwhmc/sign/approximant.hpp>

#include <numbers>

namespace gwhmc::detail {

struct SeriesVariable {
    explicit SeriesVariable(const SpectralRange& range)
        : slope(2 / ((range.high - range.low) * (range.high + range.low))), offset(1 + slope * range.low * range.low),
          decay((range.high - range.low) / (range.high + range.low)), low2_(range.low * range.low) {}

    /// The lowest order N with t^(N+1) <= tolerance.
    [[nodiscard]] int order_for(double tolerance) const {
        constexpr double limit = 200000;
        const double order = std::ceil(std::log(tolerance) / std::log(decay)) - 1;
        if (!(order <= limit)) {
            throw ConvergenceError(
                fmt::format("a polynomial for |h| down to {:.3g} needs order {:.3g}, above the limit "
                            "of {}: project more modes",
                            std::sqrt(low2_), order, limit));
        }
        return std::max(1, static_cast<int>(order));
    }

    /// The coefficients of T_0(A) .. T_order(A) in function(|h|), by Gauss-Chebyshev quadrature.
    template <class Function>
    [[nodiscard]] std::vector<double> chebyshev(const Function& function, int order) const {
        const int nodes = order + order / 2 + 8;
        std::vector<double> cosines(4 * static_cast<std::size_t>(nodes));
        for (std::size_t k = 0; k < cosines.size(); ++k) {
            cosines[k] = std::cos(std::numbers::pi * static_cast<double>(k) / (2 * nodes));
        }
        std::vector<double> coefficients(order + 1);
        for (int node = 0; node < nodes; ++node) {
            const double sine = std::sin(std::numbers::pi * (2 * node + 1) / (4 * nodes));
            const double value = function(std::sqrt(low2_ + 2 * sine * sine / slope)) * 2 / nodes;
            std::size_t angle = 0;
            for (double& coefficient : coefficients) {
                coefficient += value * cosines[angle];
                angle += 2 * node + 1;
                angle -= angle >= cosines.size() ? cosines.size() : 0;
            }
        }
        coefficients[0] /= 2;
        return coefficients;
    }

    double slope;
    double offset;
    double decay;

private:
    double low2_;
};

/// Polynomials with p_0 = 1 and p_{k+1} = rise(k) A p_k - fall(k) p_{k-1}.
struct ChebyshevFamily {
    static double rise(int k) { return k == 0 ? 1 : 2; }
    static double fall(int k) { return k == 0 ? 0 : 1; }
};
struct LegendreFamily {
    static double rise(int k) { return (2.0 * k + 1) / (k + 1); }
    static double fall(int k) { return k / (k + 1.0); }
};

/// One step of a three-term recurrence:  other = a A v + b other + extra.  If `half` is given, it gets h v.
template <class Hermitian, class F>
void recur(const Hermitian& h, const SeriesVariable& variable, F& other, std::type_identity_t<F>* half, double a,
           const F& v, double b, std::optional<Term<F>> extra = {}) {
    const std::array<Term<F>, 3> all{{{a * variable.offset, &v}, {b, &other}, extra.value_or(Term<F>{0.0, &v})}};
    const Terms<F> terms(all.data(), extra ? 3 : 2);
    if (half == nullptr) {
        apply_fused(Squared(h), other, v, -a * variable.slope, terms, WithNorm::no);
        return;
    }
    h.apply(*half, v);
    apply_fused(h, other, *half, -a * variable.slope, terms, WithNorm::no);
}

} // namespace gwhmc::detail
