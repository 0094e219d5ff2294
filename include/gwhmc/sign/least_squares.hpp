// The polynomial  r(h) = h sum_{k=0..N} c_k p_k(h^2)  that is nearest to sign(h) in the mean square, with a weight.
//
// The p_k are orthonormal for that weight times h^2:  beta_{k+1} p_{k+1} = (h^2 - alpha_k) p_k - beta_k p_{k-1}.  So
// the c_k are plain sums, and Clenshaw's recurrence adds the series up. It promises no largest error, and so can serve
// a preconditioner only.
#pragma once

#include <gwhmc/lattice/storage.hpp>
#include <gwhmc/sign/approximant.hpp>

#include <numbers>
#include <numeric>

namespace gwhmc::detail {

class LeastSquaresSign {
public:
    /// weight(|h|) must be positive on the range.
    template <class Weight>
    LeastSquaresSign(const SpectralRange& range, int order, const Weight& weight) {
        // The nodes crowd towards the top, where a polynomial of h^2 turns fastest.
        const int nodes = 4 * order + 16;
        std::vector<double> squares;
        std::vector<double> target;
        // The root of the weight, times h p_k and h p_{k-1}.
        std::vector<double> current;
        std::vector<double> previous(nodes);
        for (int node = 0; node < nodes; ++node) {
            const double size =
                range.low + (range.high - range.low) * std::sin(std::numbers::pi * (node + 0.5) / (2 * nodes));
            squares.push_back(size * size);
            target.push_back(std::sqrt(weight(size)));
            current.push_back(target.back() * size);
        }
        for (int k = 0; k <= order; ++k) {
            Step step{std::sqrt(std::inner_product(current.begin(), current.end(), current.begin(), 0.0))};
            for (int node = 0; node < nodes; ++node) {
                current[node] /= step.beta;
                step.alpha += squares[node] * current[node] * current[node];
                step.coefficient += target[node] * current[node];
            }
            for (int node = 0; node < nodes; ++node)
                previous[node] = (squares[node] - step.alpha) * current[node] - step.beta * previous[node];
            std::swap(previous, current);
            steps_.push_back(step);
        }
    }

    [[nodiscard]] double operator()(double x) const {
        double b = 0;
        double b_above = 0;
        for (std::size_t k = steps_.size(); k-- > 0;) {
            const auto [beta, alpha, coefficient] = steps_[k];
            b_above = std::exchange(b, (coefficient + (x * x - alpha) * b - beta_above(k) * b_above) / beta);
        }
        return x * b;
    }

    /// r(h) in, for fields of any storage that h takes.
    template <class Hermitian, class F>
    [[nodiscard]] F image(const Hermitian& h, const F& in) const {
        F b = stored_as<StorageOf<F>>(in, steps_.back().coefficient / steps_.back().beta);
        F b_above(in.lattice());
        for (std::size_t k = steps_.size() - 1; k-- > 0;) {
            const auto [beta, alpha, coefficient] = steps_[k];
            apply_fused(Squared(h), b_above, b, 1 / beta,
                        {{-alpha / beta, &b}, {-beta_above(k) / beta, &b_above}, {coefficient / beta, &in}});
            swap(b, b_above);
        }
        h.apply(b_above, b);
        return b_above;
    }

private:
    struct Step {
        double beta;
        double alpha = 0;
        double coefficient = 0;
    };

    [[nodiscard]] double beta_above(std::size_t k) const { return k + 1 < steps_.size() ? steps_[k + 1].beta : 0.0; }

    std::vector<Step> steps_;
};

} // namespace gwhmc::detail
