// The sign approximant policy: an odd function r with |r(x) - sign(x)| <= tolerance for low <= |x| <= high.
//
//   Sign(target)                       computes its coefficients
//   sign(x)                            r(x), for a number
//   sign.apply(h, out, in)             out = r(h) in, for any Hermitian operator, in float and in double
//   sign.add_derivative(h, y, x, pairs)
//                                      writes Re y^+ (d r(h)) x as a sum of weight * Re a^+ (dh) b, by one call
//                                      pairs.add(weight, a, b) for each term
//
// So an approximant knows nothing of links, and a kernel nothing of approximants.
#pragma once

#include <gwhmc/solver/operator.hpp>

#include <optional>

namespace gwhmc {

/// Of |h|.
struct SpectralRange {
    double low;
    double high;
};

struct SignTarget {
    SpectralRange range;
    double tolerance;
    /// The number of poles or the polynomial's order, if it is not to follow from the tolerance.
    std::optional<int> order{};
    int max_iterations = 100000;
};

namespace detail {

inline void require_valid(const SpectralRange& range) {
    require(range.low > 0 && range.high > range.low && std::isfinite(range.high),
            "the sign function's range must have 0 < low < high, not [{}, {}]", range.low, range.high);
}

inline SignTarget checked(const SignTarget& target) {
    require_valid(target.range);
    require(target.tolerance > 0 && target.tolerance < 1,
            "the sign function's tolerance must lie between 0 and 1, not {}", target.tolerance);
    require(target.order.value_or(1) >= 1, "the sign function's order must be at least 1, not {}",
            target.order.value_or(1));
    return target;
}

/// An operator with eigenvalues below the range, whose modes are absent from the arguments of add_derivative() but for
/// a small error. purify(v) removes them from v again.
template <class Operator, class F>
concept Purifying = requires(const Operator& h, F& v) { h.purify(v); };

/// An approximant whose derivative is stable with such an operator. Any other gets one with those eigenvalues moved
/// into the range, at the price of a projection in each application.
template <class Sign>
concept ToleratesLowModes = Sign::tolerates_low_modes;

// Stand-ins, with which the concept checks an approximant's signatures.
using AnyField = Field<Matrix<double, 2, 1>, Torus<2>>;
struct AnyOperator {
    template <class F>
    void apply(F& out, const F& in) const;
};
struct AnyPairs {
    template <class F>
    void add(double weight, const F& a, const F& b);
};

} // namespace detail

template <class Sign>
concept SignApproximant = std::constructible_from<Sign, SignTarget> &&
                          requires(const Sign& sign, const detail::AnyOperator& h, detail::AnyField& out,
                                   const detail::AnyField& in, detail::AnyPairs& pairs) {
                              { sign(1.0) } -> std::convertible_to<double>;
                              sign.apply(h, out, in);
                              sign.add_derivative(h, in, in, pairs);
                          };

} // namespace gwhmc
