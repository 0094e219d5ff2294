// What the solvers and sign approximants ask of an operator.
//
// An operator needs only apply(out, in). One that can also form  out = scale * A in + sum_k factor_k field_k  and
// |out|^2 in the same sweep offers fused(), and the recurrences built on it then touch memory once for each
// application.
#pragma once

#include <gwhmc/lattice/linear_algebra.hpp>

namespace gwhmc {

/// `out` is never the same field as `in`.
template <class Operator, class F>
concept LinearOperator = requires(const Operator& op, F& out, const F& in) { op.apply(out, in); };

namespace detail {

enum class WithNorm : bool { no, yes };

inline constexpr std::size_t fused_terms_limit = 3;

template <class F>
using Terms = std::span<const Term<F>>;

/// It has apply_fused() as a member.
template <class Operator, class F>
concept FusedOperator = requires(const Operator& op, F& out, const F& in, Terms<F> terms) {
    { op.fused(out, in, 1.0, terms, WithNorm::no) } -> std::convertible_to<double>;
};

/// It may be able to apply its square, with terms, in one pass through memory.
template <class Operator, class F>
concept FusesSquare = requires(const Operator& op, F& out, const F& in, Terms<F> terms) {
    { op.try_fused_square(out, in, 1.0, terms) } -> std::same_as<bool>;
};

/// It is the square of the Hermitian operator root().
template <class Operator>
concept SquareOfHermitian = requires(const Operator& op) { op.root(); };

/// out = scale * op in + terms; returns |out|^2 if asked. `out` may be among the terms.
template <class Operator, class F>
double apply_fused(const Operator& op, F& out, const F& in, double scale, Terms<F> terms, WithNorm with_norm) {
    if constexpr (FusedOperator<Operator, F>) {
        return op.fused(out, in, scale, terms, with_norm);
    } else {
        F image = blank_like(in);
        op.apply(image, in);
        std::array<Term<F>, fused_terms_limit + 1> all{{{scale, &image}}};
        std::ranges::copy(terms, all.begin() + 1);
        combine(out, Terms<F>(all.data(), terms.size() + 1));
        return with_norm == WithNorm::yes ? norm2(out) : 0.0;
    }
}

template <class Operator, class F>
double apply_fused(const Operator& op, F& out, const F& in, double scale, std::initializer_list<Term<F>> terms,
                   WithNorm with_norm = WithNorm::no) {
    return apply_fused(op, out, in, scale, Terms<F>(terms.begin(), terms.size()), with_norm);
}

/// Makes an operator of a function (out, in).
template <class Function>
struct OperatorFrom {
    Function function;
    template <class F>
    void apply(F& out, const F& in) const {
        function(out, in);
    }
};
template <class Function>
OperatorFrom(Function) -> OperatorFrom<Function>;

} // namespace detail

/// h^2 for a Hermitian operator h, which must outlive it.
template <class Hermitian>
class Squared {
public:
    explicit Squared(const Hermitian& h) : h_(&h) {}
    explicit Squared(const Hermitian&& h) = delete;

    template <class F>
    void apply(F& out, const F& in) const {
        fused(out, in, 1.0, {}, detail::WithNorm::no);
    }

    // The members below serve the library's own solvers.

    [[nodiscard]] const Hermitian& root() const { return *h_; }

    template <class F>
    double fused(F& out, const F& in, double scale, detail::Terms<F> terms, detail::WithNorm with_norm) const {
        if constexpr (detail::FusesSquare<Hermitian, F>) {
            if (with_norm == detail::WithNorm::no && h_->try_fused_square(out, in, scale, terms)) return 0;
        }
        F half = detail::blank_like(in);
        h_->apply(half, in);
        return detail::apply_fused(*h_, out, half, scale, terms, with_norm);
    }

private:
    const Hermitian* h_;
};

} // namespace gwhmc
