// How long the links can move along their momenta before a mode of the kernel could reach zero.
//
// Among the projected modes of one sign, at distances d_i from zero, the kernel is  diag(d) + t M + O(t^2)  with
// M = V^+ (dh/dtau) V. No mode crosses while  diag(d - a t^2 / 2) + t M  stays positive, where a bounds the push of all
// other modes; those of the opposite sign only push away from zero. The matrix form covers close modes that swap.
// The unprojected modes are given the time (their distance) / v. The bounds a and v are generous, but not proven.
#pragma once

#include <gwhmc/dirac/kernel_spectrum.hpp>

namespace gwhmc::detail {

template <class L>
class ModeForecast {
public:
    /// For a prepared spectrum. `pace` >= 1 scales the bounds, as if the momenta were that much larger than usual.
    void update(const KernelSpectrum<L>& spectrum, const L& momenta, double pace) {
        // Modes move faster the fewer links and colours they spread over.
        constexpr bool spread_out = L::dimensions == 4 && L::colours > 1;
        top_speed_ = (spread_out ? 1.2 : 3.0) * pace;
        top_acceleration_ = (spread_out ? 10.0 : 40.0) * pace * pace;
        const auto& modes = spectrum.modes();
        signs_ = modes.signs();
        distances_.clear();
        motion_.clear();
        rest_time_ = modes.rest_estimate() / top_speed_;
        if (modes.size() == 0) return;

        constexpr double nudge = 1e-7;
        L nudged = spectrum.links();
        move_links(nudged, nudge, momenta);
        if (nudged_kernel_) {
            nudged_kernel_->update(nudged);
        } else {
            nudged_kernel_.emplace(nudged, spectrum.kernel().settings());
        }
        auto change = spectrum.kernel().spinor();
        for (int j = 0; j < modes.size(); ++j) {
            const auto& v = modes.vectors()[j];
            apply_fused(*nudged_kernel_, change, v, 1 / nudge, {{-modes.values()[j] / nudge, &v}});
            std::ranges::copy(inner_products(modes.vectors(), change), std::back_inserter(motion_));
            distances_.push_back(std::max(signs_[j] * modes.values()[j], 0.0));
        }
    }

    /// With these momenta (direction 1) or their reverse (-1).
    [[nodiscard]] double safe_time(double direction) const {
        return longest_time([&](std::size_t mode) { return direction * speed(mode); });
    }

    /// In either direction, and even if kicks change the speeds a little.
    [[nodiscard]] double horizon() const {
        return longest_time([&](std::size_t mode) { return -std::abs(speed(mode)) - 0.1 * top_speed_; });
    }

    struct Arrival {
        double time = std::numeric_limits<double>::infinity();
        double side = 0;
        /// Whether that time is so short that the mode is then at zero to rounding.
        bool is_exact = false;
    };

    /// Of the first mode to reach zero at its present speed.
    [[nodiscard]] Arrival first_arrival(double direction) const {
        Arrival first;
        for (std::size_t mode = 0; mode < signs_.size(); ++mode) {
            const double approach = -direction * speed(mode);
            if (approach > 0 && distances_[mode] < first.time * approach) {
                const double time = distances_[mode] / approach;
                first = {time, signs_[mode], time < 1e-7};
            }
        }
        return first;
    }

private:
    /// Away from zero.
    [[nodiscard]] double speed(std::size_t mode) const {
        return signs_[mode] * motion_[mode * (signs_.size() + 1)].real();
    }

    /// By bisection: the matrix is concave in t, so it is positive on an interval.
    template <class Speed>
    [[nodiscard]] double longest_time(const Speed& speed_of) const {
        const auto is_safe = [&](double t) {
            const auto diagonal = [&](std::size_t i) {
                return distances_[i] + t * (speed_of(i) - top_acceleration_ * t / 2);
            };
            double coupling = 0; // The squared Frobenius norm off the diagonal, once that is scaled to 1.
            for (std::size_t i = 0; i < signs_.size(); ++i) {
                if (!(diagonal(i) > 0)) return false;
                for (std::size_t j = 0; j < i; ++j) {
                    if (signs_[i] == signs_[j]) {
                        coupling += 2 * t * t * std::norm(motion_[i + j * signs_.size()]) / (diagonal(i) * diagonal(j));
                    }
                }
            }
            return coupling < 1;
        };
        double safe = 0;
        double unsafe = rest_time_;
        if (is_safe(unsafe)) return unsafe;
        for (int bisection = 0; bisection < 48; ++bisection) {
            const double middle = (safe + unsafe) / 2;
            (is_safe(middle) ? safe : unsafe) = middle;
        }
        return safe;
    }

    double top_speed_ = 0;
    double top_acceleration_ = 0;
    std::optional<WilsonKernel<L>> nudged_kernel_;
    std::vector<double> signs_;
    std::vector<double> distances_;
    std::vector<std::complex<double>> motion_;
    double rest_time_ = 0;
};

} // namespace gwhmc::detail
