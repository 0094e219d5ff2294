// The eigenpairs (l_i, v_i) of a Hermitian operator h that lie nearest to zero, and a bound on all the others.
//
// They are found as modes of h^2, and then turned into modes of h. Which are returned depends on h and the request
// alone. The last solution only shortens the search.
//
// Their accuracy is the residual |(h - l) v|. Only an error along modes of the other sign changes sign(h), and those
// that are not among the v lie at least the bound away. So sign(h) errs by 2 residual / bound at most.
#pragma once

#include <gwhmc/solver/eigensolver.hpp>

namespace gwhmc::detail {

struct ModeRequest {
    double upper;         ///< a bound on |h|
    Thresholds threshold; ///< for |l|
    double residual;
};

/// sqrt(sum over sites of |v_i|^2 |v_j|^2) at [i + j * size]. The gradient of v_i^+ h v_j is about that large.
template <class F>
std::vector<double> site_overlaps(std::span<const F> vectors) {
    using Density = Field<Matrix<typename F::Real, 1>, typename F::Lattice>;
    std::vector<Density> densities;
    for (const F& v : vectors) {
        Density& density = densities.emplace_back(v.lattice());
        for_each_block(v, [&](int block) { density[block].entries[0].re = real_inner(v[block], v[block]); });
    }
    std::vector<double> overlaps;
    for (const auto sum : block_products<Density>(densities, densities)) overlaps.push_back(std::sqrt(sum.real()));
    return overlaps;
}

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
        const EigenRequest squares = for_squares(request);
        solver_.solve(Squared<Hermitian>(h), squares);
        with_threads(h.lattice(), [&] { turn_into_modes(h, request, squares); });
        signs_.resize(values_.size());
        std::ranges::transform(values_, signs_.begin(), [](double value) { return value < 0 ? -1.0 : 1.0; });
        for (const F& vector : solver_.vectors()) singles_.push_back(convert<float>(vector));
        overlaps_ = site_overlaps<Single>(singles_);
    }

    template <class Hermitian>
    [[nodiscard]] int expected_size(const Hermitian& h, const ModeRequest& request) const {
        return solver_.expect(Squared<Hermitian>(h), for_squares(request)).count;
    }

    [[nodiscard]] int size() const { return static_cast<int>(values_.size()); }
    /// By rising size.
    [[nodiscard]] const std::vector<double>& values() const { return values_; }
    [[nodiscard]] const std::vector<double>& signs() const { return signs_; }
    /// Says which side a mode is on, if it stands at zero. It holds until the next update.
    void set_sign(int mode, double sign) { signs_[mode] = sign; }
    [[nodiscard]] const std::vector<double>& overlaps() const { return overlaps_; }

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
    /// The lowest other |eigenvalue|; if there are no modes, to about 10%.
    [[nodiscard]] double rest_estimate() const { return std::sqrt(solver_.rest().likely); }

    template <class Hermitian>
    [[nodiscard]] bool rest_exceeds(const Hermitian& h, double upper, double bound) const {
        if (size() > 0) return rest_estimate() >= bound;
        return rest_bound() >= bound ||
               solver_.bound_all(Squared<Hermitian>(h), upper * upper, bound * bound).value_or(LowerBound{}).certain >=
                   bound * bound;
    }

private:
    static EigenRequest for_squares(const ModeRequest& request) {
        const auto squared = [threshold = request.threshold](int k) { return threshold(k) * std::abs(threshold(k)); };
        // For errors that are spread over the spectrum, the residual of h is about 1.3 upper times this tolerance.
        return {request.upper * request.upper, squared, request.residual / (1.5 * request.upper), true};
    }

    template <class Hermitian>
    void turn_into_modes(const Hermitian& h, const ModeRequest& request, EigenRequest squares) {
        constexpr int most_attempts = 12;
        const double wanted = std::max(request.residual, 4 * double_eigen_tolerance * request.upper);
        for (int attempt = 0; !solver_.vectors().empty(); ++attempt) {
            const auto [worst, unmixed] = separate_signs(h, wanted, squares.resolution());
            if (worst <= wanted) return;
            if (unmixed && attempt % 2 == 0) continue;
            // At the limit of double, a residual of h^2 still allows this one of h.
            const double floor = 16 * double_eigen_tolerance * squares.upper / std::max(rest_estimate(), 1e-6);
            if (squares.tolerance <= double_eigen_tolerance && worst <= floor) return;
            if (attempt >= most_attempts) {
                throw ConvergenceError(fmt::format("the kernel's {} lowest modes did not converge: residual {:.3g}, "
                                                   "wanted {:.3g}",
                                                   size(), worst, wanted));
            }
            squares.tolerance *= std::max(0.5 * wanted / worst, 0.03);
            solver_.refine(Squared<Hermitian>(h), squares);
            values_.clear();
        }
    }

    struct Separation {
        double worst_residual = 0;
        bool unmixed = false;
    };

    // A mode of h^2 may mix +l with -l. Rayleigh-Ritz separates the two if the block holds both; h + l removes the
    // other.
    template <class Hermitian>
    Separation separate_signs(const Hermitian& h, double wanted, double resolution) {
        const std::size_t count = solver_.vectors().size();
        const double reach = 1.1 * solver_.values().back() + resolution;
        const auto& squares = solver_.block_values();
        const std::span<F> basis = solver_.block().first(std::ranges::upper_bound(squares, reach) - squares.begin());
        values_ = rayleigh_ritz(h, basis);

        std::vector<double> residuals;
        std::vector<double> sizes;
        F residual = blank_like(basis.front());
        F image = blank_like(residual);
        Separation result;
        for (std::size_t k = 0; k < basis.size(); ++k) {
            const double square = apply_fused(h, residual, basis[k], 1.0, {{-values_[k], &basis[k]}}, WithNorm::yes);
            residuals.push_back(std::sqrt(square));
            sizes.push_back(std::hypot(values_[k], residuals[k]));
            // A residual that is itself a low mode shows a mixture.
            if (residuals[k] > wanted && apply_fused(h, image, residual, 1.0, {}, WithNorm::yes) < 4 * reach * square) {
                combine(basis[k], {{1.0, &residual}, {values_[k] + std::copysign(sizes[k], values_[k]), &basis[k]}});
                scale(basis[k], 1 / length(basis[k]));
                result.unmixed = true;
            }
        }
        const std::vector<std::size_t> order = ascending_order(sizes);
        reorder(basis, order);
        reorder<double>(values_, order);
        values_.resize(count);
        for (std::size_t k = 0; k < count; ++k)
            result.worst_residual = std::max(result.worst_residual, residuals[order[k]]);
        return result;
    }

    Eigensolver<F> solver_;
    std::vector<Single> singles_;
    std::vector<double> values_;
    std::vector<double> signs_;
    std::vector<double> overlaps_;
};

} // namespace gwhmc::detail
