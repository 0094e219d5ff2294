// Multi-shift conjugate gradients: (A + q_k) z_k = b for all shifts from one Krylov space.
//
// With the Lanczos vectors v_j of A and the factorisation T + q = L diag(d) L^T of their tridiagonal matrix,
//   p_j = v_j - l_j p_{j-1},         z += (zeta_j / d_j) p_j,
//   l_{j+1} = beta_{j+1} / d_j,      zeta_{j+1} = -l_{j+1} zeta_j,
// and |zeta| is the length of the residual. The vector updates are put off: only their coefficients are carried, and
// every few steps one sweep applies them for all shifts. A shift that has converged is dropped.
#pragma once

#include <gwhmc/solver/lanczos.hpp>

#include <string_view>

namespace gwhmc::detail {

template <class F>
struct ShiftedSystem {
    double shift;
    F* sum; ///< gets factor * z added; neighbours in the list may share one
    double factor = 1;
    double weight = 1; ///< the solve ends when the sum of weight * |residual| is below tolerance * |b|
};

struct IterationLimits {
    double tolerance;
    int iterations;
    std::string_view name;
};

template <class Operator, class F>
class ShiftedSolver {
public:
    ShiftedSolver(const Operator& op, const F& b, double b_length, std::span<const ShiftedSystem<F>> systems)
        : lanczos_(op, b, b_length, batch), b_length_(b_length) {
        states_.reserve(systems.size());
        for (const ShiftedSystem<F>& system : systems) {
            states_.push_back({system, blank_like(b)});
        }
    }

    int run(const IterationLimits& limits) {
        const double negligible = 0.2 * limits.tolerance / static_cast<double>(states_.size());
        for (double pure_residual = 1;;) {
            lanczos_.step();
            double error = 0;
            double residual = 0;
            for (State& state : states_) {
                if (state.iterating) {
                    advance(state);
                    state.iterating = !(state.system.weight * std::abs(state.zeta) <= negligible);
                }
                residual = std::max(residual, state.iterating ? std::abs(state.zeta) : 0.0);
                error += state.system.weight * std::abs(state.zeta);
            }
            const bool converged = error <= limits.tolerance;
            if (!converged && (!std::isfinite(error) || lanczos_.steps() >= limits.iterations)) {
                throw ConvergenceError(fmt::format("{} {} after {} iterations: residual {:.3g}, wanted {:.3g}",
                                                   limits.name, std::isfinite(error) ? "did not converge" : "met a NaN",
                                                   lanczos_.steps(), error, limits.tolerance));
            }
            if (!converged && lanczos_.steps() - flushed_ < batch) continue;
            flush(converged);
            if (converged) return lanczos_.steps();
            if (residual < purifying_fall * pure_residual) {
                if (const std::optional<double> share = lanczos_.purify()) restart(*share);
                pure_residual = residual;
            }
        }
    }

private:
    static constexpr int batch = 8;
    /// Modes that were projected out are left in the source to about this, by their error. They converge slowly, and
    /// nobody needs them, so they are removed again each time the residual has fallen by as much.
    static constexpr double purifying_fall = 1e-5;

    /// A vector as coefficients of the stored Lanczos vectors and, last, of the direction at the previous flush.
    using Pending = std::array<double, batch + 1>;

    struct State {
        ShiftedSystem<F> system;
        F direction;
        Pending next_direction{};
        Pending update{};
        double zeta = 1;
        double lower = 0;
        bool iterating = true;
        bool has_update = false;
    };

    void advance(State& state) {
        const int j = lanczos_.steps() - 1;
        const double pivot = lanczos_.alpha() + state.system.shift - state.lower * lanczos_.stored_length(j);
        const double step = b_length_ * state.system.factor * state.zeta / pivot;
        for (double& coefficient : state.next_direction) {
            coefficient *= -state.lower;
        }
        state.next_direction[j - flushed_] = 1 / lanczos_.stored_length(j);
        for (int k = 0; k <= batch; ++k) {
            state.update[k] += step * state.next_direction[k];
        }
        state.lower = lanczos_.beta() / pivot;
        state.zeta *= -state.lower;
        state.has_update = true;
    }

    /// All residuals lie along the last Lanczos vector, of which this share is left.
    void restart(double share) {
        for (State& state : states_) {
            state.lower = 0;
            if (state.iterating) state.zeta *= share;
        }
    }

    /// Ends the open combination with the Lanczos vectors' share of it.
    void finish_combination(F& out, const Pending& pending) {
        for (int j = flushed_; j < lanczos_.steps(); ++j) {
            updates_.add(pending[j - flushed_], lanczos_.stored(j));
        }
        updates_.assign_to(out);
    }

    void flush(bool last) {
        for (auto state = states_.begin(); state != states_.end();) {
            F& sum = *state->system.sum;
            bool is_open = false;
            Pending total{};
            for (; state != states_.end() && state->system.sum == &sum; ++state) {
                if (state->has_update && !std::exchange(is_open, true)) {
                    updates_.add(1.0, sum);
                }
                if (state->has_update && flushed_ > 0) {
                    updates_.add(state->update[batch], state->direction);
                }
                std::ranges::transform(total, state->update, total.begin(), std::plus{});
            }
            if (is_open) {
                finish_combination(sum, total);
            }
        }
        for (State& state : states_) {
            if (state.iterating && !last) {
                if (flushed_ > 0) {
                    updates_.add(state.next_direction[batch], state.direction);
                }
                finish_combination(state.direction, state.next_direction);
            }
            state.update = state.next_direction = {};
            state.next_direction[batch] = 1;
            state.has_update = false;
        }
        updates_.evaluate();
        flushed_ = lanczos_.steps();
    }

    Lanczos<Operator, F> lanczos_;
    double b_length_;
    std::vector<State> states_;
    Combinations<F> updates_;
    int flushed_ = 0;
};

inline void require_finite_source(double source_length, std::string_view name) {
    if (!std::isfinite(source_length)) {
        throw ConvergenceError(fmt::format("{} met a NaN after 0 iterations: its source is not finite", name));
    }
}

/// Adds the solutions to the systems' sums, and returns the number of iterations. Every A + shift must be positive.
template <class Operator, class F>
int solve_shifted(const Operator& op, const F& b, std::span<const ShiftedSystem<F>> systems,
                  const IterationLimits& limits) {
    const double b_length = length(b);
    require_finite_source(b_length, limits.name);
    if (b_length == 0 || systems.empty()) return 0;
    return ShiftedSolver<Operator, F>(op, b, b_length, systems).run(limits);
}

} // namespace gwhmc::detail
