// A Lanczos run in float on -T_n(X), a Chebyshev filter of a positive operator A, with full orthogonalisation.
//
// One Krylov space serves all low modes, and resolves a dense spectrum with several times fewer applications of A than
// a filter on each vector. The filter makes the steps few and long, so that keeping and orthogonalising them costs
// little. A run sees one vector of each degenerate level; another run, on the complement of those found, sees the next.
#pragma once

#include <gwhmc/solver/chebyshev_filter.hpp>
#include <gwhmc/solver/spectral_bounds.hpp>
#include <gwhmc/solver/subspace.hpp>

namespace gwhmc::detail {

template <class Operator, class Single>
class FilteredLanczos {
public:
    /// It stays orthogonal to the orthonormal `deflated`, which must leave some space.
    FilteredLanczos(const Operator& op, const ChebyshevFilter& filter, int degree, std::vector<Single> deflated,
                    Single start)
        : op_(&op), filter_(filter), degree_(degree), basis_(std::move(deflated)), first_(basis_.size()) {
        append(std::move(start));
    }

    void step() {
        const Single& current = basis_.back();
        Single next = filter_.apply(*op_, degree_, current);
        const double alpha = -inner(current, next).real();
        const double beta = matrix_.empty() ? 0.0 : matrix_.back().second;
        combine(next, {{-1.0, &next}, {-alpha, &current}, {-beta, &basis_[basis_.size() - (matrix_.empty() ? 1 : 2)]}});
        matrix_.emplace_back(alpha, append(std::move(next)));
    }

    [[nodiscard]] int steps() const { return static_cast<int>(matrix_.size()); }
    /// Whether the Krylov space is invariant, so that its Ritz pairs are as exact as float can make them.
    [[nodiscard]] bool is_exhausted() const {
        return matrix_.back().second < breakdown || std::ssize(basis_) > dimension_of(basis_.back());
    }

    /// A value of A, to follow through matrix().
    [[nodiscard]] SpectralPoint point(double value) const { return SpectralPoint(-filter_.filtered(degree_, value)); }
    [[nodiscard]] const Tridiagonal& matrix() const { return matrix_; }

    struct RitzPairs {
        /// Of A, ascending.
        std::vector<double> values;
        /// About |(A - value) v| / upper.
        std::vector<double> residuals;
        std::vector<double> coefficients;
    };

    [[nodiscard]] RitzPairs ritz_pairs() const {
        auto [values, vectors] = tridiagonal_eigenpairs(matrix_);
        std::vector<double> residuals;
        for (double& value : values) {
            const double last_entry = vectors[(residuals.size() + 1) * values.size() - 1];
            residuals.push_back(0.5 * matrix_.back().second * std::abs(last_entry) / std::max(-value, 1.0));
            value = filter_.unfiltered(degree_, -value);
        }
        return {std::move(values), std::move(residuals), std::move(vectors)};
    }

    /// The first `count` Ritz vectors. This ends the run.
    std::vector<Single> take_vectors(const RitzPairs& pairs, int count) {
        const std::span<Single> krylov = std::span(basis_).subspan(first_, matrix_.size());
        multiply_block<Single>(krylov.first(count), krylov, pairs.coefficients.data());
        std::vector<Single> vectors;
        std::ranges::move(krylov.first(count), std::back_inserter(vectors));
        basis_.clear();
        return vectors;
    }

private:
    /// The filter's values are of order 1, and a step's rounding is a few times below this.
    static constexpr double breakdown = 2e-6;

    /// Returns the length that the vector had beside the basis.
    double append(Single vector) {
        double after = length(vector);
        for (double before = 4 * after; after < 0.5 * before && after > 0;) {
            before = after;
            project_out<Single>(vector, basis_);
            after = length(vector);
        }
        if (!std::isfinite(after)) throw ConvergenceError("the eigensolver met a NaN");
        scale(vector, after > 1e-20 ? 1 / after : 0.0);
        basis_.push_back(std::move(vector));
        return after;
    }

    const Operator* op_;
    ChebyshevFilter filter_;
    int degree_;
    /// The deflated vectors, and from `first_` on those of the run.
    std::vector<Single> basis_;
    std::size_t first_;
    Tridiagonal matrix_;
};

} // namespace gwhmc::detail
