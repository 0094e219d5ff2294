// The kernel on the current links, its low modes, and the range that is left to the approximant.
// Overlap operators of different mass, and the search for zero crossings, all share one of these.
//
// The range is a function of the links alone: its top holds for any links, and its bottom is a point of a fixed grid.
#pragma once

#include <gwhmc/dirac/overlap_settings.hpp>
#include <gwhmc/sign/low_modes.hpp>

namespace gwhmc::detail {

template <class L>
double largest_magnitude(const WilsonKernel<L>& kernel) {
    auto start = kernel.spinor();
    fill_gaussian(start, noise_for(Purpose::start_vector));
    return std::sqrt(largest_eigenvalue(Squared(kernel), start, std::pow(kernel.upper_bound(), 2)));
}

template <class L>
class KernelSpectrum {
public:
    using Spinor = typename L::template Spinor<double>;

    /// A solution can be 1 / mass times its source, so a solve asks for modes that much more accurate; up to this.
    static constexpr double lightest_mass = 1e-3;

    KernelSpectrum(const L& links, const OverlapSettings& settings)
        : links_(&links), kernel_(links, {settings.s, settings.time_boundary, settings.stout}), modes_(links.lattice()),
          fixed_range_(settings.range),
          finest_(lightest_mass * std::min({settings.tolerance, settings.solver_tolerance.value_or(1), 1e-8})),
          count_(settings.modes.value_or(default_count)),
          threshold_(settings.mode_threshold.value_or(settings.modes   ? std::numeric_limits<double>::infinity()
                                                      : settings.range ? settings.range->low
                                                                       : default_threshold)) {}

    [[nodiscard]] const L& links() const { return *links_; }

    /// No solve asks for more accurate modes than this.
    [[nodiscard]] double finest_tolerance() const { return finest_; }

    /// The kernel alone, brought up to date.
    const WilsonKernel<L>& current_kernel() {
        if (kernel_.update(*links_)) {
            accuracy_.reset();
        }
        return kernel_;
    }

    /// Brings everything up to date, with the modes at least this accurate.
    void prepare(double tolerance) {
        // The modes carry history to within their tolerance, which the accept step does not correct.
        tolerance = std::min(tolerance, 1e-5);
        current_kernel();
        if (accuracy_ && (*accuracy_ <= tolerance || modes_.size() == 0)) {
            return;
        }
        accuracy_.reset();
        try {
            modes_.update(kernel_, {kernel_.upper_bound(), threshold_, count_, tolerance});
        } catch (const Error&) {
            modes_.reset();
            throw;
        }
        range_ = fixed_range_ ? checked_range(*fixed_range_) : automatic_range();
        accuracy_ = tolerance;
    }

    /// Whether the modes belong to the links as they are now.
    [[nodiscard]] bool is_prepared() const { return accuracy_ && kernel_.matches(*links_); }

    /// Drops the warm start, so that what follows is a function of the links to the last bit.
    void forget() {
        modes_.reset();
        accuracy_.reset();
    }

    /// Crossings are found among the projected modes, so a few must be allowed.
    void keep_modes_near_zero() {
        constexpr int needed = 4;
        threshold_ = count_ == 0 ? default_threshold : std::max(threshold_, default_threshold / 2);
        count_ = std::max(count_, needed);
        forget();
    }

    // These hold after prepare().
    [[nodiscard]] const WilsonKernel<L>& kernel() const { return kernel_; }
    [[nodiscard]] const LowModes<Spinor>& modes() const { return modes_; }
    [[nodiscard]] LowModes<Spinor>& modes() { return modes_; }
    [[nodiscard]] const SpectralRange& range() const { return range_; }

private:
    static constexpr int default_count = 24;
    static constexpr double default_threshold = 0.1;

    [[nodiscard]] SpectralRange automatic_range() const {
        if (modes_.rest_bound() == 0) {
            throw ConvergenceError("the kernel has an eigenvalue that is zero to rounding and is not projected: "
                                   "allow more low modes");
        }
        const double high = kernel_.upper_bound();
        const double level = std::ceil(8 * std::log2(high / modes_.rest_bound()) - 1e-9);
        return {high * std::exp2(-std::max(level, 1.0) / 8), high};
    }

    [[nodiscard]] SpectralRange checked_range(const SpectralRange& range) const {
        const double upper = kernel_.upper_bound();
        if (!modes_.rest_exceeds(kernel_, upper, range.low)) {
            throw ConvergenceError(fmt::format("the sign function's range starts at {}, but the kernel has an "
                                               "unprojected eigenvalue near {:.3g}",
                                               range.low, modes_.rest_estimate()));
        }
        if (const double largest = range.high < upper ? largest_magnitude(kernel_) : upper; largest > range.high) {
            throw ConvergenceError(fmt::format("the sign function's range ends at {}, but the kernel has the "
                                               "eigenvalue {:.6g}",
                                               range.high, largest));
        }
        return range;
    }

    const L* links_;
    WilsonKernel<L> kernel_;
    LowModes<Spinor> modes_;
    std::optional<SpectralRange> fixed_range_;
    double finest_;
    int count_;
    double threshold_;
    SpectralRange range_{};
    std::optional<double> accuracy_;
};

} // namespace gwhmc::detail
