// One pass that improves approximate eigenvectors of a positive operator A in double: Rayleigh-Ritz on the block,
// then, on each vector whose residual |A v - value v| is too large, a Chebyshev filter of the degree that it needs.
// The vectors above the wanted ones are guards: they set the filter's edge, and need less accuracy.
#pragma once

#include <gwhmc/solver/chebyshev_filter.hpp>
#include <gwhmc/solver/eigen_request.hpp>
#include <gwhmc/solver/subspace.hpp>

namespace gwhmc::detail {

/// Double reaches this EigenRequest::tolerance.
inline constexpr double double_eigen_tolerance = 3e-15;
/// A guard's relative residual. Polishing gains about this factor a pass.
inline constexpr double guard_eigen_tolerance = 2e-4;

template <class Operator, class F>
F eigen_residual(const Operator& op, const F& vector, double value) {
    F residual = blank_like(vector);
    apply_fused(op, residual, vector, 1.0, {{-value, &vector}});
    return residual;
}

template <class Operator, class F>
class PolishingPass {
public:
    /// Replaces the block by its Ritz vectors, and measures their residuals.
    PolishingPass(const Operator& op, const EigenRequest& request, std::span<F> block)
        : op_(op), request_(request), block_(block), values_(rayleigh_ritz<Operator, F>(op, block)),
          unmet_(block.size()) {
        // Rayleigh-Ritz mixes the errors of vectors that are close to the wanted ones into these.
        const double highest = values_[std::max(request.wanted(values_), 1) - 1];
        accurate_ =
            static_cast<int>(std::ranges::upper_bound(values_, highest + request.resolution()) - values_.begin());
        for (int k = 0; k < std::ssize(block_) && (k < accurate_ || worst_residual() > 0); ++k) {
            const double size = length(eigen_residual(op_, block_[k], values_[k]));
            unmet_[k] = size > allowed_residual(k) ? size : 0.0;
        }
    }

    [[nodiscard]] const std::vector<double>& values() const { return values_; }
    /// Of the wanted vectors; 0 if all are as accurate as requested.
    [[nodiscard]] double worst_residual() const {
        return *std::max_element(unmet_.begin(), unmet_.begin() + accurate_);
    }
    [[nodiscard]] bool lacks_guards() const {
        return accurate_ == std::ssize(block_) || values_[accurate_ - 1] > 0.8 * request_.upper;
    }

    void filter_block() const {
        // Float's rounding is amplified as the lowest mode is.
        constexpr double most_gain = 1e6;
        // Aiming past the tolerance is cheaper than another pass.
        constexpr double overshoot = 3;
        const double highest = values_[accurate_ - 1];
        const double edge =
            std::clamp(std::max(values_.back(), 1.2 * highest), 1e-6 * request_.upper, 0.9 * request_.upper);
        const ChebyshevFilter filter(edge, request_.upper);
        for (int k = 0; k < std::ssize(block_); ++k) {
            if (unmet_[k] == 0) continue;
            const double gain = overshoot * unmet_[k] / allowed_residual(k);
            const int degree = std::min(filter.degree_for(gain, std::min({values_[k], highest, 0.9 * edge})),
                                        filter.degree_for(most_gain, 0));
            filter.improve(op_, degree, block_[k], values_[k], eigen_residual(op_, block_[k], values_[k]), unmet_[k]);
        }
    }

private:
    [[nodiscard]] double allowed_residual(int k) const {
        const double rounding = double_eigen_tolerance * std::sqrt(1 + static_cast<double>(block_.size()) / 8);
        return request_.upper * std::max(request_.tolerance, k < accurate_ ? rounding : guard_eigen_tolerance);
    }

    const Operator& op_;
    const EigenRequest& request_;
    std::span<F> block_;
    std::vector<double> values_;
    /// Each vector's residual; 0 if it is as small as allowed.
    std::vector<double> unmet_;
    /// How many vectors must meet the request's tolerance. At least one.
    int accurate_ = 1;
};

} // namespace gwhmc::detail
