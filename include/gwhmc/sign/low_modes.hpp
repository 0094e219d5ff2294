// The eigenpairs (l_i, v_i) of a Hermitian operator h that lie nearest to zero, and a bound on all the others.
//
// They are found as modes of h^2, and then turned into modes of h. Which are returned depends on h alone: all with
// |l| below a threshold, but at most a given number. The last solution only shortens the search.
#pragma once

#include <gwhmc/solver/eigensolver.hpp>

namespace gwhmc::detail {

struct ModeRequest {
    double upper; ///< a bound on |h|
    double threshold;
    int count;
    double tolerance;
};

template <class F>
class LowModes {
public:
    using Single = typename F::template WithPrecision<float>;

    explicit LowModes(const typename F::Lattice& lattice) : solver_(lattice) {}

    void reset() { solver_.reset(); }

    template <class Hermitian>
    void update(const Hermitian& h, const ModeRequest& request) {
        values_.clear();
        singles_.clear();
        solver_.solve(Squared<Hermitian>(h), {request.upper * request.upper, request.threshold * request.threshold,
                                              request.count, request.tolerance});
        if (!solver_.vectors().empty()) {
            separate_signs(h);
        }
        signs_.resize(values_.size());
        std::ranges::transform(values_, signs_.begin(), [](double value) { return value < 0 ? -1.0 : 1.0; });
        for (const F& vector : solver_.vectors()) {
            singles_.push_back(convert<float>(vector));
        }
    }

    [[nodiscard]] int size() const { return static_cast<int>(values_.size()); }
    /// Ascending.
    [[nodiscard]] const std::vector<double>& values() const { return values_; }
    [[nodiscard]] const std::vector<double>& signs() const { return signs_; }
    /// For a mode that stands at zero: says which side it is on.
    void set_sign(int mode, double sign) { signs_[mode] = sign; }

    template <class Real = double>
    [[nodiscard]] std::span<const typename F::template WithPrecision<Real>> vectors() const {
        if constexpr (std::is_same_v<Real, float>) {
            return singles_;
        } else {
            return solver_.vectors();
        }
    }

    /// No other |eigenvalue| lies below this; 0 if rounding hides the lowest.
    [[nodiscard]] double rest_bound() const { return std::sqrt(solver_.rest().certain); }
    /// The lowest other |eigenvalue|, to about 10%.
    [[nodiscard]] double rest_estimate() const { return std::sqrt(solver_.rest().likely); }

    template <class Hermitian>
    [[nodiscard]] bool rest_exceeds(const Hermitian& h, double upper, double bound) const {
        return rest_bound() >= bound ||
               solver_.bound_rest(Squared<Hermitian>(h), upper * upper, bound * bound).certain >= bound * bound;
    }

private:
    // A mode of h^2 may mix +l with -l. Rayleigh-Ritz separates the two if both were returned; h + l removes the other.
    template <class Hermitian>
    void separate_signs(const Hermitian& h) {
        const std::span<F> basis = solver_.vectors();
        const double edge = std::sqrt(std::max({solver_.rest().certain, solver_.values().back(), 1e-12}));
        const double allowed = 4 * std::sqrt(basis.size()) * solver_.residual_bound() / edge;
        F image = blank_like(basis.front());
        double worst = 0;
        for (int pass = 0; pass < 3; ++pass) {
            values_ = rayleigh_ritz(h, basis);
            worst = 0;
            for (std::size_t k = 0; k < basis.size(); ++k) {
                const double residual =
                    std::sqrt(apply_fused(h, image, basis[k], 1.0, {{-values_[k], &basis[k]}}, WithNorm::yes));
                worst = std::max(worst, residual);
                if (residual > allowed) {
                    const double value = std::copysign(std::hypot(values_[k], residual), values_[k]);
                    combine(basis[k], {{1.0, &image}, {values_[k] + value, &basis[k]}});
                }
            }
            if (worst <= allowed) {
                return;
            }
            orthonormalise(basis);
        }
        throw ConvergenceError(fmt::format("the kernel's {} lowest modes did not converge: residual {:.3g}, wanted "
                                           "{:.3g}",
                                           basis.size(), worst, allowed));
    }

    Eigensolver<F> solver_;
    std::vector<Single> singles_;
    std::vector<double> values_;
    std::vector<double> signs_;
};

} // namespace gwhmc::detail
