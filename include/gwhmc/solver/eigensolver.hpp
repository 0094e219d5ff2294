// The lowest eigenpairs of a positive operator, by Chebyshev-filtered subspace iteration.
//
// The block holds the wanted vectors and a few guards, and is kept as the start of the next call. The filter acts on
// the residual r = (A - theta) v, as  T_n(A) v = T_n(theta) v + y_n(A) r,  so it runs in float and still converges to
// double precision. A Lanczos run on the complement then shows that no mode was missed, and bounds the rest.
// The operator must apply to float and to double fields.
#pragma once

#include <gwhmc/lattice/random.hpp>
#include <gwhmc/solver/spectral_bounds.hpp>
#include <gwhmc/solver/subspace.hpp>

namespace gwhmc::detail {

/// All eigenvalues below `threshold`, but at most the lowest `count`.
struct EigenRequest {
    double upper; ///< a bound on the spectrum
    double threshold;
    int count;
    double tolerance; ///< on the residual, relative to the top of the block: about the error of the vectors
    double noise = 0; ///< the operator's own error, below which no residual can go
};

template <class F>
class Eigensolver {
public:
    using Single = typename F::template WithPrecision<float>;

    explicit Eigensolver(const typename F::Lattice& lattice) : probe_(lattice) {
        fill_gaussian(probe_, noise_for(Purpose::start_vector));
    }

    /// Forgets the last solution, so that the next depends on the operator alone.
    void reset() {
        block_.clear();
        values_.clear();
        found_ = 0;
        drawn_ = 0;
    }

    template <class Operator>
    void solve(const Operator& op, const EigenRequest& request) {
        with_threads(probe_.lattice(), [&] { search(op, request); });
    }

    [[nodiscard]] std::span<F> vectors() { return std::span(block_).first(found_); }
    [[nodiscard]] std::span<const F> vectors() const { return std::span(block_).first(found_); }
    [[nodiscard]] std::span<const double> values() const { return std::span(values_).first(found_); }
    /// Of the eigenvalues that were not returned.
    [[nodiscard]] const LowerBound& rest() const { return rest_; }
    /// The bound that the returned vectors' residuals meet.
    [[nodiscard]] double residual_bound() const { return residual_bound_; }

    /// The bounds of the complement again, with another cut.
    template <class Operator>
    [[nodiscard]] LowerBound bound_rest(const Operator& op, double upper, double cut) const {
        const double float_resolution = 2e-5 * upper;
        if (cut <= 0 || cut > float_resolution) {
            std::vector<Single> deflated;
            for (const F& vector : vectors()) {
                deflated.push_back(convert<float>(vector));
            }
            const LowerBound bound = lower_bound<Operator, Single>(op, probe_, deflated, upper, cut);
            if (bound.below_cut || bound.certain > float_resolution) {
                return bound;
            }
        }
        return lower_bound(op, convert<double>(probe_), vectors(), upper, cut);
    }

private:
    static int with_guards(int wanted) { return wanted + 1 + wanted / 2; }

    template <class Operator>
    void search(const Operator& op, EigenRequest request) {
        const int dimension = static_cast<int>(std::min(dimension_of(probe_), 1e9));
        request.count = std::min(request.count, dimension);
        const int expected = found_;
        found_ = 0;
        // `needed` vectors are converged whatever their values. It grows each time the complement shows a missed mode.
        for (int needed = request.threshold > request.upper ? request.count : 0;;) {
            if (std::max(needed, expected) > 0) {
                found_ = std::min(converge(op, request, needed, expected, dimension), request.count);
            }
            if (found_ == dimension) {
                rest_ = {false, request.upper / 2, request.upper};
                break;
            }
            const double last = found_ > 0 ? 0.998 * values_[found_ - 1] - request.noise : 0.0;
            rest_ = bound_rest(op, request.upper, found_ < request.count ? request.threshold : last);
            if (!rest_.below_cut) {
                break;
            }
            needed = std::max(needed, found_) + 1;
            if (needed > std::min(2 * request.count + 8, dimension)) {
                throw ConvergenceError(fmt::format("the eigensolver keeps missing a mode below its {} lowest", found_));
            }
        }
        resize(found_ == 0 ? 0 : std::min(static_cast<int>(block_.size()), with_guards(found_) + 1));
    }

    void resize(int size) {
        while (std::ssize(block_) > size) {
            block_.pop_back();
        }
        while (std::ssize(block_) < size) {
            fill_gaussian(block_.emplace_back(probe_.lattice()), noise_for(Purpose::start_vector, 0, ++drawn_));
        }
    }

    /// Returns how many vectors are converged and wanted: `needed`, and all further ones below the threshold.
    template <class Operator>
    int converge(const Operator& op, const EigenRequest& request, int needed, int expected, int dimension) {
        int size = std::max(with_guards(std::max(needed, expected)), static_cast<int>(block_.size()));
        double worst_before = std::numeric_limits<double>::infinity();
        F residual(probe_.lattice());
        for (int pass = 0, slow_passes = 0; pass < 300; ++pass) {
            resize(std::min(size, dimension));
            orthonormalise<F>(block_);
            values_ = rayleigh_ritz<Operator, F>(op, block_);
            const auto below = static_cast<int>(std::ranges::lower_bound(values_, request.threshold) - values_.begin());
            const int wanted = std::max(needed, std::min(below, request.count));
            residual_bound_ = std::max({request.tolerance * std::min(0.5 * values_.back(), 0.01 * request.upper),
                                        4e-15 * request.upper, request.noise});

            std::vector<Single> directions;
            std::vector<double> residuals;
            int slowest = -1;
            double worst = 0;
            for (int k = 0; k < std::ssize(block_); ++k) {
                apply_fused(op, residual, block_[k], 1.0, {{-values_[k], &block_[k]}});
                residuals.push_back(length(residual));
                directions.push_back(convert<float>(residual, residuals[k] > 0 ? 1 / residuals[k] : 0.0));
                // A mode of the last call is followed until it is clearly above the threshold.
                const bool followed = k < expected && values_[k] - 0.3 * residuals[k] < request.threshold;
                if ((k < wanted || followed) && residuals[k] > residual_bound_) {
                    slowest = k;
                    worst = std::max(worst, residuals[k]);
                }
            }
            if (slowest < 0) {
                return wanted;
            }
            // A level that the block's edge cuts through converges slowly, until the block reaches past it.
            slow_passes = worst > 0.2 * worst_before && values_.back() < 1.5 * values_[slowest] ? slow_passes + 1 : 0;
            worst_before = worst;
            size = std::max(size + (slow_passes > 2 ? 1 + size / 3 : 0), with_guards(wanted));

            const double edge =
                std::min(std::max({values_.back(), 1.3 * values_[slowest], 1e-6 * request.upper}), 0.9 * request.upper);
            const Filter filter{(request.upper + edge) / 2, (request.upper - edge) / 2};
            const double gain = std::min(4 * worst / residual_bound_, 1e5);
            const double degree = std::min(std::acosh(gain) / filter.growth(std::min(values_[slowest], 0.9 * edge)),
                                           std::acosh(1e6) / filter.growth(0.0));
            for (int k = 0; k < std::ssize(block_); ++k) {
                if (residuals[k] > residual_bound_) {
                    filter.apply(op, static_cast<int>(degree) + 1, block_[k], values_[k], residuals[k], directions[k]);
                }
            }
        }
        throw ConvergenceError(fmt::format("the eigensolver did not converge in 300 passes on {} vectors: residual "
                                           "{:.3g}, wanted {:.3g}",
                                           block_.size(), worst_before, residual_bound_));
    }

    /// The Chebyshev polynomials of (centre - A) / radius.
    struct Filter {
        double centre;
        double radius;

        [[nodiscard]] double growth(double value) const { return std::acosh((centre - value) / radius); }

        /// v <- T_degree v, given that (A - value) v = residual * direction.
        template <class Operator>
        void apply(const Operator& op, int degree, F& v, double value, double residual, const Single& direction) const {
            const double x = (centre - value) / radius;
            Single older(direction.lattice());
            Single newer = direction;
            double scalar_older = 1;
            double scalar = x;
            for (int k = 1; k < degree; ++k) {
                apply_fused(op, older, newer, -2 / radius,
                            {{2 * centre / radius, &newer}, {-1.0, &older}, {2 * scalar, &direction}});
                swap(older, newer);
                scalar_older = std::exchange(scalar, 2 * x * scalar - scalar_older);
            }
            const F correction = convert<double>(newer, -residual / radius);
            combine(v, {{scalar, &v}, {1.0, &correction}});
        }
    };

    Single probe_;
    std::vector<F> block_;
    std::vector<double> values_;
    LowerBound rest_;
    double residual_bound_ = 0;
    int found_ = 0;
    std::uint64_t drawn_ = 0;
};

} // namespace gwhmc::detail
