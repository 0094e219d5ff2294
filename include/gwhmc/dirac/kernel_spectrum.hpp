// The kernel on the current links, its low modes, and the range that is left to the approximant: the one owner of all
// that overlap operators of different mass, and the HMC's tracker, share.
//
// It is a cache. Which modes it holds, and the range, are functions of the links and the settings alone: the range's
// top is the kernel's bound, and its bottom is a point of a fixed grid. There are two exceptions. While a Following
// exists, it keeps the modes near zero whatever the settings. After place_at_zero(), a mode at zero has the sign that
// the caller gave it.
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

/// Below which |l| mode number k pays for itself. Sign functions cost 1 / (the lowest unprojected mode), and the
/// lighter the quarks, the more of them a force takes. The search grows with the density of modes, and projections and
/// orthogonalisation with their number. The optimum is flat, and this lies within it for SU(3) on 8^4 and 12^4, with 50
/// to 400 modes in a unit of |l| and masses from 0.03 up.
inline Thresholds worth_projecting(double mass) {
    constexpr double at_heavy_mass = 0.17;
    constexpr double heavy_mass = 0.1;
    constexpr double at_light_mass = 0.4;
    constexpr double modes_that_halve_square = 12;
    const double first = std::clamp(at_heavy_mass * heavy_mass / std::max(mass, 1e-3), at_heavy_mass, at_light_mass);
    return [=](int k) { return first / std::sqrt(1 + k / modes_that_halve_square); };
}

template <class L>
class KernelSpectrum {
public:
    using Spinor = typename L::template Spinor<double>;

    KernelSpectrum(const L& links, const OverlapSettings& settings)
        : links_(&links), kernel_(links, kernel_at(settings.s, settings)), modes_(links.lattice()),
          fixed_range_(settings.range), count_(settings.modes), threshold_(settings.mode_threshold),
          by_cost_(worth_projecting(settings.mass)) {
        if (!threshold_ && !count_ && settings.range) threshold_ = settings.range->low;
    }

    [[nodiscard]] const L& links() const { return *links_; }

    /// The kernel alone, brought up to date. The modes stay those of the last prepare().
    const WilsonKernel<L>& current_kernel() {
        if (kernel_.update(*links_)) {
            residual_.reset();
            at_zero_.clear();
        }
        return kernel_;
    }

    /// Brings everything up to date, with the modes' residual at most this.
    void prepare(double residual) {
        current_kernel();
        if (residual_ && (*residual_ <= residual || modes_.size() == 0)) return;
        residual_.reset();
        try {
            modes_.update(kernel_, {kernel_.upper_bound(), thresholds(), residual});
        } catch (...) {
            modes_.reset();
            throw;
        }
        for (const auto& [vector, side] : at_zero_) modes_.set_sign(mode_at_zero(vector), side);
        range_ = fixed_range_ ? checked_range(*fixed_range_) : automatic_range();
        residual_ = residual;
    }

    [[nodiscard]] int expected_modes() {
        const Following following(*this);
        return modes_.expected_size(current_kernel(), {kernel_.upper_bound(), thresholds(), 1.0});
    }

    /// Drops the warm start, so that what follows is a function of the links to the last bit.
    void forget() {
        modes_.reset();
        residual_.reset();
        at_zero_.clear();
    }

    /// The number of the prepared mode that holds most of this unit vector, if one does.
    [[nodiscard]] std::optional<int> mode_like(const Spinor& vector) const {
        const auto components = inner_products(modes_.vectors(), vector);
        const auto found = std::ranges::find_if(components, [](auto z) { return std::norm(z) > 0.5; });
        return found == components.end() ? std::nullopt : std::optional(static_cast<int>(found - components.begin()));
    }

    /// This prepared mode stands at zero, and counts as on this side until the links change. It is remembered by its
    /// vector, because a more accurate search may put the modes in another order.
    void place_at_zero(int mode, double side) {
        std::erase_if(at_zero_, [&](const ModeAtZero& placed) { return mode_at_zero(placed.vector) == mode; });
        at_zero_.push_back({modes_.vectors()[mode], side});
        modes_.set_sign(mode, side);
    }

    /// The present number of the mode that had this vector when it was placed at zero.
    [[nodiscard]] int mode_at_zero(const Spinor& vector) const {
        const std::optional<int> mode = mode_like(vector);
        if (!mode) throw ConvergenceError("several modes of the kernel are at zero at once, and cannot be told apart");
        return *mode;
    }

    /// Crossings are found among the projected modes. While one of these lives, a few are kept whatever the settings.
    class Following {
    public:
        explicit Following(KernelSpectrum& spectrum) : spectrum_(&spectrum) { spectrum_->count_follower(+1); }
        Following(const Following&) = delete;
        Following& operator=(const Following&) = delete;
        ~Following() { spectrum_->count_follower(-1); }

    private:
        KernelSpectrum* spectrum_;
    };

    // These hold after prepare().
    [[nodiscard]] const WilsonKernel<L>& kernel() const { return kernel_; }
    [[nodiscard]] const LowModes<Spinor>& modes() const { return modes_; }
    [[nodiscard]] const SpectralRange& range() const { return range_; }

private:
    void count_follower(int change) {
        const bool was_followed = followers_ > 0;
        followers_ += change;
        if (was_followed != (followers_ > 0) && (count_ || threshold_)) forget();
    }

    [[nodiscard]] Thresholds thresholds() const {
        // Fewer or lower than these, and the search would look at the modes many times in a step.
        constexpr int fewest_followed = 4;
        constexpr double lowest_followed = 0.05;
        if (!count_ && !threshold_) return by_cost_;
        const int count = count_.value_or(std::numeric_limits<int>::max());
        const double threshold = threshold_.value_or(unbounded);
        if (followers_ == 0) return lowest(count, threshold);
        return lowest(std::max(count, fewest_followed),
                      count == 0 ? 2 * lowest_followed : std::max(threshold, lowest_followed));
    }

    [[nodiscard]] SpectralRange automatic_range() const {
        if (modes_.rest_bound() < 1e-7) {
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
    std::optional<int> count_;
    std::optional<double> threshold_;
    Thresholds by_cost_;
    int followers_ = 0;

    // Of the links that the kernel holds.
    SpectralRange range_{};
    std::optional<double> residual_;
    struct ModeAtZero {
        Spinor vector;
        double side;
    };
    /// There is more than one if a crossing follows another closely.
    std::vector<ModeAtZero> at_zero_;
};

} // namespace gwhmc::detail
