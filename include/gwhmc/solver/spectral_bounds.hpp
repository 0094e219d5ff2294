// Bounds on the spectrum of a positive operator, from a Lanczos run on a Gaussian vector.
//
// Let p_j be the orthonormal polynomials of the run. For z below every Ritz value, the start vector's weight on
// eigenvalues up to z is at most 1 / sum_j p_j(z)^2. A Gaussian vector of n entries has weight below risk / n on a
// given eigenvector with probability `risk`. So once that sum passes n / risk, there is no eigenvalue below z, but for
// that risk.
#pragma once

#include <gwhmc/solver/lanczos.hpp>

namespace gwhmc::detail {

template <class F>
double dimension_of(const F& field) {
    return static_cast<double>(field.lattice().volume()) * F::Site::size;
}

/// The coefficients of a Lanczos run, as (alpha_j, beta_{j+1}).
using Tridiagonal = std::vector<std::pair<double, double>>;

/// Follows one point z through a Lanczos run.
class SpectralPoint {
public:
    explicit SpectralPoint(double z) : z_(z) {}

    void catch_up(const Tridiagonal& matrix) {
        for (; rows_ < matrix.size(); ++rows_) {
            const auto [alpha, beta] = matrix[rows_];
            const double pivot = alpha - z_ - carry_;
            ritz_values_below_ += pivot <= 0 ? 1 : 0;
            carry_ = beta * beta / pivot;
            term_ *= pivot / carry_;
            sum_ += term_;
        }
    }

    [[nodiscard]] double z() const { return z_; }
    [[nodiscard]] std::size_t ritz_values_below() const { return ritz_values_below_; }
    [[nodiscard]] bool excludes(double weight) const { return ritz_values_below_ == 0 && sum_ * weight > 1; }

private:
    double z_;
    double carry_ = 0;
    double term_ = 1;
    double sum_ = 1;
    std::size_t rows_ = 0;
    std::size_t ritz_values_below_ = 0;
};

template <class Operator, class F>
void extend(Tridiagonal& matrix, Lanczos<Operator, F>& lanczos, std::string_view name) {
    constexpr int limit = 200000;
    lanczos.step();
    matrix.emplace_back(lanczos.alpha(), lanczos.beta());
    if (!std::isfinite(lanczos.alpha() + lanczos.beta()) || lanczos.steps() > limit) {
        throw ConvergenceError(fmt::format("the search for the {} {} after {} iterations", name,
                                           lanczos.steps() > limit ? "did not converge" : "met a NaN",
                                           lanczos.steps()));
    }
}

struct LowerBound {
    /// Whether an eigenvalue lies below the cut. The other members are then void.
    bool below_cut = false;
    /// No eigenvalue lies below this. It is the cut, or a point of a fixed grid; 0 if rounding hides the lowest one.
    double certain = 0;
    /// The highest point of the grid below the lowest Ritz value.
    double likely = 0;
};

/// For the operator on the complement of the eigenvectors `deflated`. A cut of 0 asks only for the bounds.
template <class Operator, class F>
LowerBound lower_bound(const Operator& op, F start, std::span<const F> deflated, double upper, double cut) {
    constexpr double risk = 1e-6;
    const double resolution = 100 * std::numeric_limits<typename F::Real>::epsilon() * upper;
    const double weight = risk / dimension_of(start);
    const auto grid = [&](int level) { return upper * std::exp2(-0.25 * level); };

    project_out(start, deflated);
    Lanczos lanczos(op, start, length(start));
    Tridiagonal matrix;
    int level = 0;
    SpectralPoint at_cut(cut);
    SpectralPoint likely(grid(level));
    SpectralPoint certain(grid(level + 2));
    for (;;) {
        extend(matrix, lanczos, "lowest eigenvalue");
        at_cut.catch_up(matrix);
        if (cut > 0 && at_cut.ritz_values_below() > 0) {
            return {.below_cut = true};
        }
        for (likely.catch_up(matrix); likely.ritz_values_below() > 0; likely.catch_up(matrix)) {
            likely = SpectralPoint(grid(++level));
            certain = SpectralPoint(grid(level + 2));
            if (likely.z() < resolution) {
                return {};
            }
        }
        certain.catch_up(matrix);
        const SpectralPoint& bound = cut > certain.z() ? at_cut : certain;
        if (bound.excludes(weight)) {
            return {false, bound.z(), std::max(likely.z(), bound.z())};
        }
        // Rounding feeds the deflated modes, and the recurrence amplifies them; most of all near a breakdown.
        if (!deflated.empty() && (lanczos.steps() % 4 == 0 || lanczos.beta() < 0.05 * upper)) {
            project_out(lanczos.stored(lanczos.steps()), deflated);
            project_out(lanczos.stored(lanczos.steps() - 1), deflated);
        }
    }
}

/// The largest eigenvalue, given an upper bound: Lanczos runs until its largest Ritz value stands still.
template <class Operator, class F>
double largest_eigenvalue(const Operator& op, const F& start, double upper) {
    Lanczos lanczos(op, start, length(start));
    Tridiagonal matrix;
    for (double previous = 0;;) {
        bool exhausted = false;
        for (int k = 0; k < 40 && !exhausted; ++k) {
            extend(matrix, lanczos, "largest eigenvalue");
            exhausted = lanczos.beta() < 1e-13 * upper;
        }
        double low = 0;
        double high = 2 * upper;
        for (int bisection = 0; bisection < 56; ++bisection) {
            SpectralPoint middle((low + high) / 2);
            middle.catch_up(matrix);
            (middle.ritz_values_below() == matrix.size() ? high : low) = middle.z();
        }
        if (exhausted || high - previous < 1e-13 * upper) {
            return high;
        }
        previous = high;
    }
}

} // namespace gwhmc::detail
