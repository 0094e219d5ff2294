// The Lanczos recurrence of a Hermitian operator:  beta_{j+1} v_{j+1} = (A - alpha_j) v_j - beta_j v_{j-1}.
//
// Vectors are stored as u_j = beta_j v_j, so that no sweep is spent on normalising. For A = h^2 a step is the two
// applications of h and nothing else: alpha_j = |h v_j|^2 comes with the first, and beta_{j+1} with the second.
#pragma once

#include <gwhmc/solver/operator.hpp>

#include <optional>

namespace gwhmc::detail {

template <class Operator, class F>
class Lanczos {
public:
    /// Starts from v_0 = start / start_length, and keeps the last `kept` vectors (at least 2) beside the next one.
    Lanczos(const Operator& op, const F& start, double start_length, int kept = 2)
        : op_(&op), scratch_(blank_like(start)), lengths_(kept + 1, 1.0) {
        ring_.reserve(lengths_.size());
        for (int k = 0; k <= kept; ++k) {
            ring_.push_back(blank_like(start));
        }
        combine(ring_[0], {{1 / start_length, &start}});
    }

    /// Step j finds alpha_j, beta_{j+1} and u_{j+1}.
    void step() {
        const int j = steps_++;
        const F& current = stored(j);
        F& next = stored(j + 1);
        const double inverse = 1 / stored_length(j);
        std::array<Term<F>, 2> terms{{{0.0, &current}, {0.0, &current}}};
        if (j > first_) {
            terms[1] = {-stored_length(j) / stored_length(j - 1), &stored(j - 1)};
        }
        double length2 = 0;
        if constexpr (SquareOfHermitian<Operator>) {
            alpha_ = apply_fused(op_->root(), scratch_, current, inverse, {}, WithNorm::yes);
            terms[0].factor = -alpha_ * inverse;
            length2 = apply_fused(op_->root(), next, scratch_, 1.0, Terms<F>(terms), WithNorm::yes);
        } else {
            apply_fused(*op_, next, current, inverse, {terms[1]});
            alpha_ = inner(current, next).real() * inverse;
            combine(next, {{1.0, &next}, {-alpha_ * inverse, &current}});
            length2 = norm2(next);
        }
        lengths_[slot(j + 1)] = std::sqrt(length2);
    }

    /// Removes from the recurrence the modes that the operator's root leaves out, if it does that.
    /// If they were much of its vectors, what remains of those is no longer orthonormal, and the recurrence would never
    /// recover. It then starts anew from the last one, and the share of its length that remains is returned.
    std::optional<double> purify() {
        if constexpr (requires { op_->root().purify(scratch_); }) {
            // The product of two neighbouring vectors is off by at most this much.
            constexpr double harmless = 1e-3;
            double removed = 0;
            for (const int j : {steps_ - 1, steps_})
                removed = std::max(removed, op_->root().purify(stored(j)) / std::pow(stored_length(j), 2));
            if (removed <= harmless) return std::nullopt;
            first_ = steps_;
            const double before = beta();
            // A vector that is wholly gone must not be divided by 0.
            const double share = std::max(length(stored(steps_)) / before, 1e-10);
            lengths_[slot(steps_)] = share * before;
            return share;
        }
        return std::nullopt;
    }

    [[nodiscard]] int steps() const { return steps_; }
    /// alpha_j and beta_{j+1} of the last step.
    [[nodiscard]] double alpha() const { return alpha_; }
    [[nodiscard]] double beta() const { return stored_length(steps_); }

    /// u_j and its length.
    F& stored(int j) { return ring_[slot(j)]; }
    [[nodiscard]] double stored_length(int j) const { return lengths_[slot(j)]; }

private:
    [[nodiscard]] std::size_t slot(int j) const { return static_cast<std::size_t>(j) % lengths_.size(); }

    const Operator* op_;
    F scratch_;
    std::vector<double> lengths_;
    std::vector<F> ring_;
    double alpha_ = 0;
    int steps_ = 0;
    /// The step with which the recurrence last started.
    int first_ = 0;
};

} // namespace gwhmc::detail
