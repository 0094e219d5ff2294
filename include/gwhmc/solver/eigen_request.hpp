// Which eigenpairs of a positive operator A are wanted, and how accurately.
#pragma once

#include <gwhmc/solver/spectral_bounds.hpp>

#include <functional>

namespace gwhmc::detail {

/// Eigenvalue number k, from 0, is wanted if it and all before it lie below their threshold(k). That must not rise.
using Thresholds = std::function<double(int)>;

inline constexpr double unbounded = std::numeric_limits<double>::infinity();

/// All below `threshold`, but at most `count`.
inline Thresholds lowest(int count, double threshold = unbounded) {
    return [=](int k) { return k < count ? threshold : -unbounded; };
}

struct EigenRequest {
    /// A bound on the spectrum.
    double upper;
    Thresholds threshold;
    /// On |(A - value) v| / upper. For errors that are spread over the spectrum, that is about half the error of v.
    double tolerance;
    /// Whether the lowest eigenvalue that is not wanted is to be bounded from below as closely as the grid allows.
    bool bounds_rest = false;
    /// Whether an application of A costs far more than an orthogonalisation, so that a filter would gain nothing.
    bool is_costly = false;

    /// Eigenvalues that are closer than this look degenerate in float.
    [[nodiscard]] double resolution() const { return 3e-7 * upper; }

    /// How many of these ascending values are wanted.
    [[nodiscard]] int wanted(const std::vector<double>& values) const {
        int count = 0;
        while (count < std::ssize(values) && values[count] < threshold(count)) ++count;
        return count;
    }

    /// These eigenvalues answer the request if there is no other below the value returned.
    [[nodiscard]] double cut(const std::vector<double>& values) const {
        const int count = wanted(values);
        const double last = count > 0 ? values[count - 1] : 0.0;
        if (!bounds_rest) return std::max(threshold(count), last - resolution());
        if (count == std::ssize(values)) return unbounded;
        return std::min(std::max({threshold(count), last + resolution(), grid_point_below(upper, values[count])}),
                        values[count] - resolution());
    }
};

} // namespace gwhmc::detail
