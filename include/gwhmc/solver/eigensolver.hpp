// The lowest eigenpairs of a positive operator A, which must apply to float and to double fields.
//
//   gather   Lanczos runs in float (filtered_lanczos.hpp), each on the complement of what is known. A run that finds
//            nothing more shows that no mode, and no copy of a degenerate one, was missed (spectral_bounds.hpp).
//   polish   For more accuracy than float has, or after a tiny change of A: passes in double (polishing_pass.hpp).
//
// The block holds the wanted vectors and, as guards, some of the next. It is kept, and shortens the next search. Every
// search, whatever its tolerance, ends with a run that finds nothing, so its result depends on A and the request alone.
#pragma once

#include <gwhmc/lattice/random.hpp>
#include <gwhmc/solver/eigen_request.hpp>
#include <gwhmc/solver/filtered_lanczos.hpp>
#include <gwhmc/solver/polishing_pass.hpp>

namespace gwhmc::detail {

/// A Lanczos run in float reaches this EigenRequest::tolerance.
inline constexpr double float_eigen_tolerance = 2e-7;

template <class F>
class Eigensolver {
public:
    using Single = typename F::template WithPrecision<float>;

    explicit Eigensolver(const typename F::Lattice& lattice) : probe_(lattice) {
        fill_gaussian(probe_, noise_for(Purpose::start_vector));
    }

    /// Forgets the last solution, so that the next depends on the operator alone, to the last bit.
    void reset() {
        block_.clear();
        values_.clear();
        found_ = 0;
        has_guards_ = false;
    }

    template <class Operator>
    void solve(const Operator& op, const EigenRequest& request) {
        with_threads(probe_.lattice(), [&] {
            drawn_ = 0;
            if (found_ > 0) {
                search_from_last(op, request);
            } else if (request.is_costly || !bound_without_modes(op, request, request.threshold(0))) {
                search_afresh(op, request);
            }
        });
    }

    /// Brings the last solution, for the same operator, to a tighter tolerance.
    template <class Operator>
    void refine(const Operator& op, const EigenRequest& request) {
        with_threads(probe_.lattice(), [&] {
            polish(op, request);
            conclude(op, request);
        });
    }

    [[nodiscard]] std::span<const F> vectors() const { return std::span(block_).first(found_); }
    [[nodiscard]] std::span<const double> values() const { return std::span(values_).first(found_); }
    /// With the guards. The caller may mix vectors of nearly equal value.
    [[nodiscard]] std::span<F> block() { return block_; }
    [[nodiscard]] const std::vector<double>& block_values() const { return values_; }
    /// Of the eigenvalues that were not returned, if the request had bounds_rest.
    [[nodiscard]] const LowerBound& rest() const { return rest_; }

    struct Expectation {
        double cut;
        int count;
    };

    /// Roughly what a search would find, from the density of eigenvalues.
    template <class Operator>
    [[nodiscard]] Expectation expect(const Operator& op, const EigenRequest& request) const {
        int count = 0;
        const double cut = estimate_by_density(op, probe_, request.upper, [&](double z, double below) {
            while (count + 1 <= below && z < request.threshold(count)) ++count;
            return z >= request.threshold(count);
        });
        return {cut, count};
    }

    /// lower_bound() of the whole operator, in float if that resolves it.
    template <class Operator>
    [[nodiscard]] std::optional<LowerBound> bound_all(const Operator& op, double upper, double cut) const {
        const double float_resolution = 2e-5 * upper;
        if (cut <= 0 || cut > float_resolution) {
            const std::optional<LowerBound> bound = lower_bound(op, probe_, upper, cut);
            if (!bound || bound->certain > float_resolution) return bound;
        }
        return lower_bound(op, convert<double>(probe_), upper, cut);
    }

private:
    /// The filter of a Lanczos run, and the value below which its Ritz values count.
    struct Window {
        ChebyshevFilter filter;
        int degree;
        double limit;
    };

    /// For about so many eigenvalues below about that cut.
    static Window window_for(const EigenRequest& request, const Expectation& expected) {
        // A steeper filter takes a quarter more applications, but fewer steps, whose orthogonalisation grows with the
        // square of their number. Float has no digits to spare for a steeper one still.
        constexpr double count_of_least_gain = 25;
        const double gain_at_zero = std::clamp(5 * std::pow(expected.count / count_of_least_gain, 2), 5.0, 200.0);
        // The edge matters little between 1.8 and 6.
        constexpr double edge_ratio = 2.2;
        // A higher degree than this, about 500, would gain nothing and lose digits.
        const double edge = std::max(edge_ratio * expected.cut, 1e-5 * request.upper);
        if (request.is_costly || edge > request.upper / 4) return {ChebyshevFilter(0, request.upper), 1, unbounded};
        const ChebyshevFilter filter(edge, request.upper);
        return {filter, filter.degree_for(gain_at_zero, 0), 0.75 * edge};
    }

    /// A look at the Ritz pairs costs the cube of the steps, which counts on a small lattice. A late one wastes steps.
    [[nodiscard]] int looks_a_doubling(const EigenRequest& request) const {
        return request.is_costly || dimension_of(probe_) > 1e4 ? 24 : 3;
    }

    static bool needs_double(const EigenRequest& request) { return request.tolerance < float_eigen_tolerance; }

    /// Succeeds if no eigenvalue lies below `cut`.
    template <class Operator>
    bool bound_without_modes(const Operator& op, const EigenRequest& request, double cut) {
        const std::optional<LowerBound> bound = cut < request.upper ? bound_all(op, request.upper, cut) : std::nullopt;
        if (!bound) return false;
        reset();
        rest_ = *bound;
        return true;
    }

    template <class Operator>
    void search_afresh(const Operator& op, const EigenRequest& request) {
        const Expectation expected = request.is_costly ? Expectation{} : expect(op, request);
        reset();
        gather(op, request, expected);
        if (needs_double(request)) polish(op, request);
        conclude(op, request);
    }

    template <class Operator>
    void search_from_last(const Operator& op, const EigenRequest& request) {
        const Expectation estimate{values_[std::min<std::size_t>(found_, values_.size() - 1)], found_};
        const bool is_polished = is_close(op, request);
        is_polished ? polish(op, request) : restart(op, request, estimate);
        const std::size_t known = block_.size();
        gather(op, request, estimate);
        if (needs_double(request) && (!is_polished || block_.size() > known)) polish(op, request);
        conclude(op, request);
    }

    /// Whether polishing the block is cheaper than a new Lanczos run, which costs as much as a gain of about 30.
    template <class Operator>
    bool is_close(const Operator& op, const EigenRequest& request) const {
        constexpr double gain_of_a_run = 30;
        const double within_reach =
            has_guards_ ? std::max(request.tolerance, float_eigen_tolerance) : request.tolerance;
        return length(eigen_residual(op, block_[found_ - 1], values_[found_ - 1])) <
               gain_of_a_run * within_reach * request.upper;
    }

    /// Replaces the block by what one run from the sum of its vectors finds.
    template <class Operator>
    void restart(const Operator& op, const EigenRequest& request, Expectation estimate) {
        Single start = convert<float>(probe_, 1 / length(probe_));
        accumulate<Single>(start, 1.0, std::vector<std::complex<double>>(block_.size(), 1.0), in_float(block_));
        reset();
        run_lanczos(op, request, window_for(request, estimate), std::move(start));
    }

    template <class Operator>
    void gather(const Operator& op, const EigenRequest& request, Expectation estimate) {
        while (std::ssize(block_) < dimension_of(probe_)) {
            // A vector that has started a run has no weight left on the other copies of the levels it found.
            Single start = probe_;
            if (!block_.empty()) fill_gaussian(start, noise_for(Purpose::start_vector, block_.size(), ++drawn_));
            const double cut = request.cut(values_);
            const bool is_known = cut < request.upper && !block_.empty();
            const Window window = window_for(request, {is_known ? cut : estimate.cut, estimate.count});
            if (run_lanczos(op, request, window, std::move(start))) continue;
            if (cut <= window.limit) return;
            estimate.cut = window.limit;
        }
    }

    /// Adds to the block what one run finds below the cut and the window's limit. Returns whether there was any.
    template <class Operator>
    bool run_lanczos(const Operator& op, const EigenRequest& request, const Window& window, Single start) {
        const double cut = std::min({request.cut(values_), window.limit, 2 * request.upper});
        if (cut <= 0) return false;
        FilteredLanczos lanczos(op, window.filter, window.degree, in_float(block_), std::move(start));
        SpectralPoint at_cut = lanczos.point(cut);
        for (int next_look = 0;;) {
            lanczos.step();
            at_cut.catch_up(lanczos.matrix());
            if (at_cut.ritz_values_below() == 0) {
                if (at_cut.excludes(dimension_of(probe_)) || lanczos.is_exhausted()) return false;
            } else if (lanczos.steps() >= next_look || lanczos.is_exhausted()) {
                next_look = lanczos.steps() + 1 + lanczos.steps() / looks_a_doubling(request);
                const auto pairs = lanczos.ritz_pairs();
                const int count = usable_pairs(request, pairs, cut, window.limit, lanczos.is_exhausted());
                if (count == 0) continue;
                adopt(lanczos.take_vectors(pairs, count), pairs.values);
                has_guards_ = has_guards_ || needs_double(request);
                return true;
            }
        }
    }

    /// How many Ritz pairs to take: those that are needed, and guards. None while a needed one has not converged.
    template <class RitzPairs>
    int usable_pairs(const EigenRequest& request, const RitzPairs& pairs, double cut, double limit,
                     bool is_exhausted) const {
        const auto count_below = [&](double value) {
            return static_cast<int>(std::ranges::lower_bound(pairs.values, value) - pairs.values.begin());
        };
        std::vector<double> merged;
        std::ranges::merge(values_, pairs.values, std::back_inserter(merged));
        const int wanted = request.wanted(merged);
        const int accurate =
            std::min(count_below(cut), wanted < std::ssize(merged) ? count_below(merged[wanted]) : wanted);
        const int guards = !block_.empty() ? 0 : needs_double(request) ? 2 + accurate / 4 : request.bounds_rest ? 1 : 0;
        const int needed = std::max(std::min(accurate + guards, count_below(limit)), 1);
        const int most = std::max(std::min(accurate + 4 + accurate / 2, count_below(limit)), needed);

        const double tolerance = std::max(request.tolerance, float_eigen_tolerance);
        const auto is_converged = [&](int k) {
            return is_exhausted ||
                   pairs.residuals[k] <= (k < accurate ? tolerance : std::max(tolerance, guard_eigen_tolerance));
        };
        int count = 0;
        while (count < most && is_converged(count)) ++count;
        return count >= needed ? count : 0;
    }

    void adopt(const std::vector<Single>& vectors, const std::vector<double>& values) {
        for (std::size_t k = 0; k < vectors.size(); ++k) {
            block_.push_back(convert<double>(vectors[k]));
            values_.push_back(values[k]);
        }
        const std::vector<std::size_t> order = ascending_order(values_);
        reorder<F>(block_, order);
        reorder<double>(values_, order);
    }

    template <class Operator>
    void polish(const Operator& op, const EigenRequest& request) {
        if (block_.empty()) return;
        constexpr int most_passes = 60;
        // A pass that gains less than this has stalled.
        constexpr double least_gain = 4;
        double worst = unbounded;
        for (int pass = 0; pass < most_passes; ++pass) {
            const PolishingPass<Operator, F> polishing(op, request, block_);
            values_ = polishing.values();
            const double before = std::exchange(worst, polishing.worst_residual());
            if (worst == 0) return;
            if ((polishing.lacks_guards() || least_gain * worst > before) &&
                std::ssize(block_) < dimension_of(probe_)) {
                widen(op, request);
                worst = unbounded;
            } else {
                polishing.filter_block();
            }
        }
        throw ConvergenceError(
            fmt::format("the eigensolver did not converge in {} passes on {} vectors", most_passes, block_.size()));
    }

    /// For a block whose edge cuts through a cluster, or is too close to the wanted values.
    template <class Operator>
    void widen(const Operator& op, const EigenRequest& request) {
        const auto size = static_cast<int>(block_.size());
        gather(op, {request.upper, lowest(size + 2 + size / 2), float_eigen_tolerance, false, request.is_costly},
               {values_.back(), size});
    }

    template <class Operator>
    void conclude(const Operator& op, const EigenRequest& request) {
        found_ = request.wanted(values_);
        if (!request.bounds_rest) return;
        if (found_ == 0) {
            // The bound must not depend on whether there were modes before.
            if (!bound_without_modes(op, request, request.threshold(0))) bound_without_modes(op, request, 0);
        } else if (found_ == std::ssize(values_)) {
            rest_ = {request.upper / 2, request.upper};
        } else {
            // A guard's Ritz value lies above its eigenvalue: by rounding, and by the square of its residual.
            constexpr double allowance = 0.99;
            const double next = values_[found_];
            rest_ = {grid_point_below(request.upper, allowance * next), std::max(next, 0.0)};
        }
    }

    static std::vector<Single> in_float(const std::vector<F>& fields) {
        std::vector<Single> singles;
        for (const F& field : fields) singles.push_back(convert<float>(field));
        return singles;
    }

    Single probe_;
    /// By ascending value.
    std::vector<F> block_;
    std::vector<double> values_;
    int found_ = 0;
    /// Whether the block has enough guards to be polished to any tolerance.
    bool has_guards_ = false;
    LowerBound rest_;
    std::uint64_t drawn_ = 0;
};

} // namespace gwhmc::detail
