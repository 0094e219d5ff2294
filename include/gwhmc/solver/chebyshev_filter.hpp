// The Chebyshev polynomials T_n(X) of  X = (centre - A) / radius,  for a positive operator A.
//
// They stay within [-1, 1] on the spectrum from `edge` to `upper`, and grow like exp(n growth) below the edge.
// Both uses run in float, and need no inner product.
#pragma once

#include <gwhmc/solver/operator.hpp>

namespace gwhmc::detail {

class ChebyshevFilter {
public:
    ChebyshevFilter(double edge, double upper) : centre_((upper + edge) / 2), radius_((upper - edge) / 2) {}

    /// For a value below the edge.
    [[nodiscard]] double growth(double value) const { return std::acosh(variable(value)); }
    /// The lowest degree that amplifies this value by `gain`.
    [[nodiscard]] int degree_for(double gain, double value) const {
        return static_cast<int>(std::acosh(std::max(gain, 1.0)) / growth(value)) + 1;
    }

    /// T_degree at a value, and the value at which T_degree is `filtered`. Unless the degree is 1, both stop at the
    /// edge.
    [[nodiscard]] double filtered(int degree, double value) const {
        return degree == 1 ? variable(value) : std::cosh(degree * std::acosh(std::max(variable(value), 1.0)));
    }
    [[nodiscard]] double unfiltered(int degree, double filtered) const {
        return centre_ - radius_ * (degree == 1 ? filtered : std::cosh(std::acosh(std::max(filtered, 1.0)) / degree));
    }

    /// T_degree(X) v
    template <class Operator, class F>
    [[nodiscard]] F apply(const Operator& op, int degree, const F& v) const {
        F newer = blank_like(v);
        apply_fused(op, newer, v, -1 / radius_, {{centre_ / radius_, &v}});
        F older = blank_like(v);
        for (int k = 1; k < degree; ++k) {
            apply_fused(op, older, newer, -2 / radius_,
                        {{2 * centre_ / radius_, &newer}, {-1.0, k == 1 ? &v : &older}});
            swap(older, newer);
        }
        return newer;
    }

    /// v <- T_degree(X) v / T_degree(value), for a v in double with residual = (A - value) v of the given length.
    /// The recurrence carries only what the residual adds, so float's rounding is relative to that.
    template <class Operator, class F>
    void improve(const Operator& op, int degree, F& v, double value, const F& residual, double residual_length) const {
        const auto direction = convert<float>(residual, 1 / residual_length);
        const double x = variable(value);
        decltype(convert<float>(residual)) older(v.lattice());
        auto newer = direction;
        double scalar_older = 1;
        double scalar = x;
        for (int k = 1; k < degree; ++k) {
            apply_fused(op, older, newer, -2 / radius_,
                        {{2 * centre_ / radius_, &newer}, {-1.0, &older}, {2 * scalar, &direction}});
            swap(older, newer);
            scalar_older = std::exchange(scalar, 2 * x * scalar - scalar_older);
        }
        // Above the edge T_degree(value) can vanish, so it is never divided by.
        const F correction = convert<double>(newer, -residual_length / radius_);
        combine(v, {{scalar, &v}, {1.0, &correction}});
        scale(v, 1 / length(v));
    }

private:
    [[nodiscard]] double variable(double value) const { return (centre_ - value) / radius_; }

    double centre_;
    double radius_;
};

} // namespace gwhmc::detail
