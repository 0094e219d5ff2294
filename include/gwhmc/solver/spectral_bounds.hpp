// Bounds on the spectrum of a positive operator, from a Lanczos run on a Gaussian vector.
//
// Let p_j be the orthonormal polynomials of the run. For z below every Ritz value, the start vector's weight on
// eigenvalues up to z is at most 1 / sum_j p_j(z)^2. A Gaussian vector of n entries has weight below risk / n on a
// given eigenvector with probability `risk`. So once that sum passes n / risk, there is no eigenvalue below z, but for
// that risk.
#pragma once

#include <gwhmc/solver/lanczos.hpp>

#include <numbers>
#include <optional>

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
    /// Whether no eigenvalue lies below z, if the start was a Gaussian vector with this many entries.
    [[nodiscard]] bool excludes(double dimension) const { return ritz_values_below_ == 0 && sum_ * risk > dimension; }
    /// Roughly the start vector's weight below z: the weight of a Ritz value here, times their number.
    [[nodiscard]] double weight_below() const { return (static_cast<double>(ritz_values_below_) + 0.5) / sum_; }

private:
    static constexpr double risk = 1e-6;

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

/// Bounds are points of the grid upper * 2^(-level / 4), so that rounding hardly ever changes one.
inline double grid_point(double upper, int level) {
    return upper * std::exp2(-0.25 * level);
}

inline double grid_point_below(double upper, double value) {
    return value > 0 ? grid_point(upper, static_cast<int>(std::ceil(4 * std::log2(upper / value)))) : 0.0;
}

struct LowerBound {
    /// No eigenvalue lies below this; 0 if rounding hides the lowest one.
    double certain = 0;
    /// Where the lowest one is, to a step of the grid.
    double likely = 0;
};

/// Nothing if an eigenvalue lies below a positive `cut`. Otherwise `certain` is the cut or a point of the grid above.
template <class Operator, class F>
std::optional<LowerBound> lower_bound(const Operator& op, const F& start, double upper, double cut) {
    const double resolution = 100 * std::numeric_limits<typename F::Real>::epsilon() * upper;
    Lanczos lanczos(op, start, length(start));
    Tridiagonal matrix;
    int level = 0;
    SpectralPoint at_cut(cut);
    SpectralPoint likely(grid_point(upper, level));
    SpectralPoint certain(grid_point(upper, level + 1));
    for (;;) {
        extend(matrix, lanczos, "lowest eigenvalue");
        at_cut.catch_up(matrix);
        if (cut > 0 && at_cut.ritz_values_below() > 0) return std::nullopt;
        for (likely.catch_up(matrix); likely.ritz_values_below() > 0; likely.catch_up(matrix)) {
            likely = SpectralPoint(grid_point(upper, ++level));
            certain = SpectralPoint(grid_point(upper, level + 1));
            if (likely.z() < resolution) return LowerBound{};
        }
        certain.catch_up(matrix);
        const SpectralPoint& bound = cut > certain.z() ? at_cut : certain;
        if (bound.excludes(dimension_of(start))) return LowerBound{bound.z(), std::max(likely.z(), bound.z())};
    }
}

/// Roughly the lowest point z of the grid for which is_past(z, the number of eigenvalues below z) holds.
template <class Operator, class F, class IsPast>
double estimate_by_density(const Operator& op, const F& start, double upper, const IsPast& is_past) {
    // Enough to resolve a hundredth of the range of h, below which the density of modes is nearly constant.
    constexpr int most_steps = 100;
    constexpr int lowest_level = 80;
    // The density rises with z, so the weight at z overstates that below. Matched on quenched 8^4 fields.
    constexpr double rising = 0.35;
    Lanczos lanczos(op, start, length(start));
    Tridiagonal matrix;
    do {
        extend(matrix, lanczos, "density of eigenvalues");
    } while (lanczos.steps() < std::min<double>(most_steps, dimension_of(start) / 4) && lanczos.beta() > 1e-4 * upper);

    // A density that is constant in sqrt(z) puts the first Ritz value here, and is continued below it.
    const double first_node = upper * std::pow(std::numbers::pi / (2 * lanczos.steps()), 2);
    for (int level = lowest_level; level > 0; --level) {
        const double z = grid_point(upper, level);
        SpectralPoint point(std::max(z, first_node));
        point.catch_up(matrix);
        if (is_past(z, rising * dimension_of(start) * point.weight_below() * std::sqrt(z / point.z()))) return z;
    }
    return upper;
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
