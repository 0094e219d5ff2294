// Polynomial approximants,  r(h) = h sum_{k=0..N} c_k p_k(A),  with A and t as in series.hpp. They need no inner
// product.
//
// FIM is Bunk's Legendre series, c_k = 2 t^k / (low + high), with error at most t^(N+1). Chebyshev expands 1 / |h| in
// Chebyshev polynomials. Both are summed by the adjoint of their recurrence,
//   b_k = c_k w + rise(k) A b_{k+1} - fall(k+1) b_{k+2},    b_0 = sum_k c_k p_k(A) w,
// which for w = h y also gives the exact derivative in O(N) applications of h:
//   y^+ (dr) x = y^+ dh sum_k c_k p_k x + sum_{k=1..N} rise(k-1) b_k^+ dA p_{k-1} x,    dA = -slope (dh h + h dh).
// The p_k x are needed in descending order: either they are stored, or their recurrence is run backwards.
#pragma once

#include <gwhmc/sign/series.hpp>

namespace gwhmc {
namespace detail {

enum class Memory : bool { constant, stored };

template <class Family, Memory Mode>
class PolynomialSign {
public:
    /// For the library's own use: the derivative purifies its recurrence before what is below the range can grow.
    static constexpr bool tolerates_low_modes = true;

    [[nodiscard]] int order() const { return static_cast<int>(coefficients_.size()) - 1; }

    [[nodiscard]] double operator()(double x) const {
        const double a = variable_.offset - variable_.slope * x * x;
        double b = 0;
        double b_above = 0;
        for (int k = order(); k >= 0; --k) {
            b_above = std::exchange(b, coefficients_[k] + Family::rise(k) * a * b - Family::fall(k + 1) * b_above);
        }
        return x * b;
    }

    template <class Hermitian, class F>
    void apply(const Hermitian& h, F& out, const F& in) const {
        Adjoint<F> adjoint(*this, in);
        for (int k = order() - 1; k >= 0; --k) {
            adjoint.descend(h, k, nullptr);
        }
        h.apply(out, adjoint.b);
    }

    template <class Hermitian, class F, class Pairs>
    void add_derivative(const Hermitian& h, const F& y, const F& x, Pairs& pairs) const {
        std::vector<F> stored;
        F p = x;
        F p_other(x.lattice());
        F h_p = blank_like(x);
        F h_b_above = blank_like(x);
        F sum = blank_like(x);
        combine(sum, {{coefficients_[0], &x}});
        for (int k = 0; k < order(); ++k) {
            if constexpr (Mode == Memory::stored) {
                stored.push_back(p);
            }
            recur(h, variable_, p_other, nullptr, Family::rise(k), p, -Family::fall(k));
            swap(p, p_other);
            combine(sum, {{1.0, &sum}, {coefficients_[k + 1], &p}});
            purify_at(order() - 1 - k, h, p, p_other);
        }
        pairs.add(1.0, y, sum);

        F& w = sum;
        h.apply(w, y);
        Adjoint<F> adjoint(*this, w);
        for (int k = order() - 1; k >= 0; --k) {
            if constexpr (Mode == Memory::stored) {
                p = std::move(stored[k]);
            } else {
                swap(p, p_other);
                purify_at(k, h, p, p_other);
            }
            if (Mode == Memory::constant && k > 0) {
                recur(h, variable_, p_other, &h_p, Family::rise(k) / Family::fall(k), p, -1 / Family::fall(k));
            } else {
                h.apply(h_p, p);
            }
            adjoint.descend(h, k, &h_b_above);
            pairs.add(-variable_.slope * Family::rise(k), adjoint.b_above, h_p);
            pairs.add(-variable_.slope * Family::rise(k), h_b_above, p);
        }
        if constexpr (Mode == Memory::constant) {
            require_returned(p, x);
        }
    }

protected:
    PolynomialSign(const SignTarget& target, std::vector<double> coefficients)
        : variable_(target.range), tolerance_(target.tolerance), coefficients_(std::move(coefficients)) {}

private:
    template <class F>
    struct Adjoint {
        Adjoint(const PolynomialSign& polynomial, const F& source)
            : sign(&polynomial), w(&source), b(blank_like(source)), b_above(source.lattice()) {
            combine(b, {{sign->coefficients_.back(), w}});
        }

        /// From b_{k+1} to b_k. If `h_b_above` is given, it gets h b_{k+1}.
        template <class Hermitian>
        void descend(const Hermitian& h, int k, F* h_b_above) {
            recur<Hermitian, F>(h, sign->variable_, b_above, h_b_above, Family::rise(k), b, -Family::fall(k + 1),
                                Term<F>{sign->coefficients_[k], w});
            swap(b, b_above);
        }

        const PolynomialSign* sign;
        const F* w;
        F b;
        F b_above;
    };

    /// At every step whose number is a multiple of those in which a mode at zero grows a hundredfold.
    template <class Hermitian, class F>
    void purify_at([[maybe_unused]] int step, const Hermitian& h, F& p, F& p_other) const {
        if constexpr (Purifying<Hermitian, F>) {
            if (step % variable_.order_for(0.01) != 0) return;
            h.purify(p);
            h.purify(p_other);
        }
    }

    /// The backward recurrence must end where the forward one began. It does not if h has a mode outside the range.
    template <class F>
    void require_returned(F& regenerated, const F& x) const {
        const double allowed =
            std::max(tolerance_, std::sqrt(double{std::numeric_limits<typename F::Real>::epsilon()}));
        add_scaled(regenerated, -1.0, x);
        const double drift = length(regenerated);
        if (!(drift <= allowed * length(x))) {
            throw ConvergenceError(fmt::format("the recurrence of order {}, run backwards, missed its start by {:.3g} "
                                               "(allowed: {:.3g}): store its vectors, or project more modes",
                                               order(), drift / length(x), allowed));
        }
    }

    SeriesVariable variable_;
    double tolerance_;
    std::vector<double> coefficients_;
};

template <Memory Mode>
class LegendreSign : public PolynomialSign<LegendreFamily, Mode> {
public:
    explicit LegendreSign(const SignTarget& target)
        : PolynomialSign<LegendreFamily, Mode>(target, coefficients(checked(target))) {}

private:
    static std::vector<double> coefficients(const SignTarget& target) {
        const SeriesVariable variable(target.range);
        std::vector<double> series((target.order ? *target.order : variable.order_for(target.tolerance)) + 1);
        for (std::size_t k = 0; k < series.size(); ++k) {
            series[k] = 2 * std::pow(variable.decay, k) / (target.range.low + target.range.high);
        }
        return series;
    }
};

} // namespace detail

/// The fractional inverter method, with its force in constant memory.
using Fim = detail::LegendreSign<detail::Memory::constant>;
/// The same with N stored vectors, which saves N of the force's 6N applications of h.
using FimStored = detail::LegendreSign<detail::Memory::stored>;

class Chebyshev : public detail::PolynomialSign<detail::ChebyshevFamily, detail::Memory::constant> {
public:
    explicit Chebyshev(const SignTarget& target) : PolynomialSign(target, coefficients(detail::checked(target))) {}

private:
    static std::vector<double> coefficients(const SignTarget& target) {
        const detail::SeriesVariable variable(target.range);
        std::vector<double> series = variable.chebyshev(
            [](double x) { return 1 / x; }, target.order ? *target.order : variable.order_for(target.tolerance / 2));
        // The tail from c_k on is nearly geometric, and then adds at most c_k (low + high) / 2 to r.
        while (!target.order && series.size() > 2 &&
               0.6 * std::abs(series.back()) * (target.range.low + target.range.high) < target.tolerance) {
            series.pop_back();
        }
        return series;
    }
};

} // namespace gwhmc
