// The sign function with its low modes treated exactly, for any approximant r:
//
//   sign(h) = sum_i s_i v_i v_i^+ + P r(h) P,    s_i = sign(l_i),    P = 1 - sum_i v_i v_i^+.
//
// In the eigenbasis, d sign is dh times (sign(a) - sign(b)) / (a - b) = (1 - sign(a) sign(b)) / (|a| + |b|), which has
// no pole between close modes. So y^+ (d sign) x has three parts:
//   high-high  the approximant's own, between P y and P x
//   low-high   sum_i (y^+ v_i) v_i^+ dh u_i(x) + u_i(y)^+ dh v_i (v_i^+ x),   u_i = (1 - s_i h / |h|) / (|l_i| + |h|) P
//   low-low    sum_ij (y^+ v_i) (v_i^+ dh v_j) (v_j^+ x) (1 - s_i s_j) / (|l_i| + |l_j|)
// The u_i are smooth on the approximant's range however near l_i is to it, and share one Chebyshev recurrence.
#pragma once

#include <gwhmc/sign/low_modes.hpp>
#include <gwhmc/sign/series.hpp>

namespace gwhmc::detail {

template <class Sign, class Hermitian, class Modes, class F>
void apply_projected(const Sign& sign, const Hermitian& h, const Modes& modes, F& out, const F& in) {
    if (modes.size() == 0) {
        sign.apply(h, out, in);
        return;
    }
    const std::span<const F> vectors = modes.template vectors<typename F::Real>();
    F high = in;
    std::vector<std::complex<double>> components = project_out(high, vectors);
    sign.apply(h, out, high);
    // What the modes' error leaks into r(h) lies outside its range, where it is not even linear, and is removed.
    const std::vector<std::complex<double>> leaked = inner_products(vectors, out);
    for (std::size_t i = 0; i < vectors.size(); ++i) components[i] = modes.signs()[i] * components[i] - leaked[i];
    accumulate<F>(out, 1.0, components, vectors);
}

/// h with its low eigenvalues moved to `level`. Inside the approximant's range, what rounding leaks into them cannot
/// grow, whichever way a recurrence runs.
template <class Hermitian, class Modes>
struct Lifted {
    const Hermitian* h;
    const Modes* modes;
    double level;

    template <class F>
    void apply(F& out, const F& in) const {
        fused(out, in, 1.0, {}, WithNorm::no);
    }

    template <class F>
    double fused(F& out, const F& in, double scale, Terms<F> terms, WithNorm with_norm) const {
        if (modes->size() == 0) {
            return apply_fused(*h, out, in, scale, terms, with_norm);
        }
        const std::span<const F> vectors = modes->template vectors<typename F::Real>();
        std::vector<std::complex<double>> components = inner_products(vectors, in);
        for (int i = 0; i < modes->size(); ++i) {
            components[i] *= scale * (level - modes->values()[i]);
        }
        apply_fused(*h, out, in, scale, terms, WithNorm::no);
        accumulate<F>(out, 1.0, components, vectors);
        return with_norm == WithNorm::yes ? norm2(out) : 0.0;
    }
};

/// Adds the multiples factors[i] u_i(high) to sums[i], where `high` has no part along the low modes.
template <class Hermitian, class Modes, class F>
void add_low_high(std::vector<F>& sums, const std::vector<std::complex<double>>& factors, const Hermitian& h,
                  const Modes& modes, const SignTarget& target, F high) {
    const SeriesVariable variable(target.range);
    const int order = variable.order_for(target.tolerance);
    std::vector<std::vector<double>> even;
    std::vector<std::vector<double>> odd;
    for (int i = 0; i < modes.size(); ++i) {
        const double size = std::abs(modes.values()[i]);
        even.push_back(variable.chebyshev([&](double x) { return 1 / (size + x); }, order));
        odd.push_back(variable.chebyshev([&](double x) { return -modes.signs()[i] / (x * (size + x)); }, order));
    }
    using Scalar = std::complex<double>;
    std::vector<std::array<Term<F, Scalar>, 3>> terms(sums.size());
    std::vector<Combination<F, Scalar>> combinations(sums.size());
    F other(high.lattice());
    F h_high = blank_like(high);
    for (int k = 0; k <= order; ++k) {
        recur(h, variable, other, h_high, ChebyshevFamily::rise(k), high, -ChebyshevFamily::fall(k));
        for (std::size_t i = 0; i < sums.size(); ++i) {
            terms[i] = {{{1.0, &sums[i]}, {factors[i] * even[i][k], &high}, {factors[i] * odd[i][k], &h_high}}};
            combinations[i] = {&sums[i], terms[i]};
        }
        combine_all<F, Scalar>(combinations);
        swap(high, other);
    }
}

/// Writes Re y^+ (d sign) x as pairs. `target` is the one that `sign` was made for.
template <class Sign, class Hermitian, class Modes, class F, class Pairs>
void add_projected_derivative(const Sign& sign, const SignTarget& target, const Hermitian& h, const Modes& modes, F y,
                              F x, Pairs& pairs) {
    const std::span<const F> vectors = modes.template vectors<typename F::Real>();
    std::vector<std::complex<double>> y_low = project_out(y, vectors);
    std::vector<std::complex<double>> x_low = project_out(x, vectors);
    sign.add_derivative(Lifted<Hermitian, Modes>{&h, &modes, (target.range.low + target.range.high) / 2}, y, x, pairs);
    if (vectors.empty()) {
        return;
    }

    // The two other parts are sum_i Re v_i^+ dh sums_i.
    const auto conjugated = [](std::vector<std::complex<double>> numbers) {
        std::ranges::transform(numbers, numbers.begin(), [](auto z) { return std::conj(z); });
        return numbers;
    };
    std::vector<F> sums(vectors.size(), F(x.lattice()));
    add_low_high(sums, conjugated(y_low), h, modes, target, std::move(x));
    add_low_high(sums, conjugated(x_low), h, modes, target, std::move(y));
    for (std::size_t i = 0; i < vectors.size(); ++i) {
        std::vector<std::complex<double>> low_low(vectors.size());
        for (std::size_t j = 0; j < vectors.size(); ++j) {
            if (modes.signs()[i] != modes.signs()[j]) {
                low_low[j] = 2.0 * std::conj(y_low[i]) * x_low[j] / std::abs(modes.values()[i] - modes.values()[j]);
            }
        }
        project_out(sums[i], vectors);
        accumulate<F>(sums[i], 1.0, low_low, vectors);
        pairs.add(1.0, vectors[i], sums[i]);
    }
}

} // namespace gwhmc::detail
