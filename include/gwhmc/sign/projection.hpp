// The sign function with its low modes treated exactly, for any approximant r:
//
//   sign(h) = sum_i s_i v_i v_i^+ + P r(h) P,    s_i = sign(l_i),    P = 1 - sum_i v_i v_i^+.
//
// In the eigenbasis, d sign is dh times (sign(a) - sign(b)) / (a - b) = (1 - sign(a) sign(b)) / (|a| + |b|), which has
// no pole between close modes. So y^+ (d sign) x has three parts:
//   high-high  the approximant's own, between P y and P x
//   low-high   in low_high.hpp
//   low-low    sum_ij (y^+ v_i) (v_i^+ dh v_j) (v_j^+ x) (1 - s_i s_j) / (|l_i| + |l_j|)
#pragma once

#include <gwhmc/sign/low_high.hpp>
#include <gwhmc/sign/low_modes.hpp>

namespace gwhmc::detail {

/// h for the approximant, with the eigenvectors that lie below its range. If `Lifts`, their eigenvalues
/// are moved to `level`, inside the range; otherwise this is Purifying.
template <class Hermitian, class F, bool Lifts>
struct HighPart {
    const Hermitian* h;
    std::span<const F> vectors;
    std::span<const double> values;
    double level;

    void apply(F& out, const F& in) const { fused(out, in, 1.0, {}, WithNorm::no); }

    double fused(F& out, const F& in, double scale, Terms<F> terms, WithNorm with_norm) const {
        if (!Lifts || vectors.empty()) return apply_fused(*h, out, in, scale, terms, with_norm);
        Components components = inner_products(vectors, in);
        for (std::size_t i = 0; i < vectors.size(); ++i) components[i] *= scale * (level - values[i]);
        apply_fused(*h, out, in, scale, terms, WithNorm::no);
        accumulate<F>(out, 1.0, components, vectors);
        return with_norm == WithNorm::yes ? norm2(out) : 0.0;
    }

    bool try_fused_square(F& out, const F& in, double scale, Terms<F> terms) const
        requires(!Lifts && FusesSquare<Hermitian, F>)
    {
        return h->try_fused_square(out, in, scale, terms);
    }

    /// Returns the squared length of what it removes.
    double purify(F& v) const
        requires(!Lifts)
    {
        double removed = 0;
        for (const auto component : project_out(v, vectors)) removed += std::norm(component);
        return removed;
    }
};

template <class Sign, class Hermitian, class Modes, class F>
void apply_projected(const Sign& sign, const Hermitian& h, const Modes& modes, F& out, const F& in) {
    const std::span<const F> vectors = modes.template vectors<typename F::Real>();
    const auto approximate = [&](const F& source) {
        if constexpr (ToleratesLowModes<Sign>) {
            sign.apply(HighPart<Hermitian, F, false>{&h, vectors, {}, 0}, out, source);
        } else {
            sign.apply(h, out, source);
        }
    };
    if (vectors.empty()) return approximate(in);
    F high = in;
    Components components = project_out(high, vectors);
    approximate(high);
    // What the modes' error leaks into r(h) lies outside its range, where it is not even linear, and is removed.
    const Components leaked = inner_products(vectors, out);
    for (std::size_t i = 0; i < vectors.size(); ++i) components[i] = modes.signs()[i] * components[i] - leaked[i];
    accumulate<F>(out, 1.0, components, vectors);
}

/// Writes the low-low part as pairs, each term weighted by share(|l_i| + |l_j|, their site overlap).
template <class F, class Modes, class Share, class Pairs>
void add_low_low(const Modes& modes, const Components& y_low, const Components& x_low, const Share& share,
                 Pairs& pairs) {
    const std::span<const F> vectors = modes.template vectors<typename F::Real>();
    const std::vector<double>& overlaps = modes.overlaps();
    Components factors(vectors.size());
    // The term (j, i) is the conjugate of one (i, j) with y and x exchanged.
    for (std::size_t i = 0; i < vectors.size(); ++i) {
        if (modes.signs()[i] < 0) continue;
        for (std::size_t j = 0; j < vectors.size(); ++j) {
            const double gap = std::abs(modes.values()[i] - modes.values()[j]);
            const auto both = std::conj(y_low[i]) * x_low[j] + std::conj(x_low[i]) * y_low[j];
            factors[j] = modes.signs()[j] < 0 ? 2 * share(gap, overlaps[i + j * vectors.size()]) / gap * both : 0.0;
        }
        if (std::ranges::count(factors, 0.0) == std::ssize(factors)) continue;
        F partner = blank_like(vectors[i]);
        accumulate<F>(partner, 0.0, factors, vectors);
        pairs.add(1.0, vectors[i], partner);
    }
}

/// Writes Re y^+ (d sign) x as pairs, for y and x of unit length; without `y`, it is x. Both lose their low modes.
/// `target` is the one that `sign` was made for. `share` is that of add_low_low(), and `only_low_low` omits the rest.
template <class Sign, class Hermitian, class Modes, class F, class Share, class Pairs>
void add_projected_derivative(const Sign& sign, const SignTarget& target, const Hermitian& h, const Modes& modes,
                              std::optional<F> y, F x, const Share& share, bool only_low_low, Pairs& pairs) {
    const std::span<const F> vectors = modes.template vectors<typename F::Real>();
    const Components x_low = project_out(x, vectors);
    const Components y_low = y ? project_out(*y, vectors) : x_low;
    add_low_low<F>(modes, y_low, x_low, share, pairs);
    if (only_low_low) return;

    const auto is_below = [&](double value) { return std::abs(value) < target.range.low; };
    const HighPart<Hermitian, F, !ToleratesLowModes<Sign>> high{
        &h, vectors.first(std::ranges::count_if(modes.values(), is_below)), modes.values(),
        (target.range.low + target.range.high) / 2};
    sign.add_derivative(high, y ? *y : x, x, pairs);

    add_low_high(h, modes, target, y ? 1.0 : 2.0, y_low, x, pairs);
    if (y) add_low_high(h, modes, target, 1.0, x_low, *y, pairs);
}

} // namespace gwhmc::detail
