// Whether the links can move along their momenta before a mode of the kernel could reach zero.
//
// Among modes at distances d_i from zero, the kernel is  diag(l) + t M + O(t^2)  with M = V^+ (dh/dtau) V. A mode is
// safe while  d_i + t speed_i - a t^2 / 2  exceeds the push of its neighbours of the same sign, which M gives; those of
// the other sign only push it away from zero. The bound a covers the other modes and the forces. The unprojected modes
// are given the time (their distance) / v. Both bounds are generous, but not proven.
#pragma once

#include <gwhmc/dirac/kernel_spectrum.hpp>
#include <gwhmc/hmc/close_pairs.hpp>
#include <gwhmc/sign/projection.hpp>

namespace gwhmc::detail {

struct MotionBounds {
    double speed;
    double acceleration;

    /// `pace` scales them, as if the momenta were that much larger than usual.
    template <class L>
    static MotionBounds at_pace(double pace, const Stout& stout) {
        // The speed is about six standard deviations of those of modes near zero. The acceleration is over twice what a
        // free drift gives them on smeared links. They are faster the fewer links and colours they spread over.
        constexpr bool spread_out = L::dimensions == 4 && L::colours > 1;
        // A crossing is a saddle of the smearing, which magnifies motion through it: by this for a plaquette at -1. A
        // spread-out one gains about the root of it, and its bounds were found with two steps of 0.12.
        const double magnified = std::pow(1 + 4 * std::abs(stout.rho), stout.steps);
        constexpr double allowed_for = 2.2;
        pace *= spread_out ? std::sqrt(std::max(magnified / allowed_for, 1.0)) : magnified;
        return {(spread_out ? 1.2 : 3.0) * pace, (spread_out ? 10.0 : 40.0) * pace * pace};
    }
};

/// How the links have moved since a forecast, and how far a mode may have strayed from its straight line meanwhile.
class Path {
public:
    explicit Path(double acceleration = 0) : acceleration_(acceleration) {}

    /// On balance.
    [[nodiscard]] double time() const { return time_; }
    /// In all.
    [[nodiscard]] double elapsed() const { return elapsed_; }
    [[nodiscard]] double stray() const { return stray_; }

    [[nodiscard]] Path moved(double step) const {
        Path path = *this;
        path.time_ += step;
        path.elapsed_ += std::abs(step);
        path.stray_ += std::abs(step) * (stray_speed_ + acceleration_ * std::abs(step) / 2);
        path.stray_speed_ += acceleration_ * std::abs(step);
        return path;
    }

    /// A kick does at once what its force would do in this time.
    void kick(double time) { stray_speed_ = std::max(stray_speed_, acceleration_ * std::abs(time)); }

private:
    double acceleration_;
    double time_ = 0;
    double elapsed_ = 0;
    double stray_ = 0;
    double stray_speed_ = 0;
};

/// Some modes at one time.
class ModeForecast {
public:
    ModeForecast() = default;
    /// `motion` is M and `overlaps` are site_overlaps(), both column by column. A mode whose value is not on the side
    /// of its sign has crossed.
    ModeForecast(std::vector<double> values, std::vector<double> signs, std::vector<std::complex<double>> motion,
                 std::vector<double> overlaps)
        : values_(std::move(values)), signs_(std::move(signs)), motion_(std::move(motion)),
          overlaps_(std::move(overlaps)) {}

    /// For values that may be too large by this share.
    void allow_for_error(double share) { error_share_ = share; }

    [[nodiscard]] int size() const { return static_cast<int>(values_.size()); }
    [[nodiscard]] double sign(int mode) const { return signs_[mode]; }
    [[nodiscard]] double distance(int mode) const { return signs_[mode] * values_[mode]; }
    /// Away from zero.
    [[nodiscard]] double speed(int mode) const { return signs_[mode] * coupling(mode, mode).real(); }
    [[nodiscard]] double value_after(int mode, double time) const {
        return values_[mode] + time * coupling(mode, mode).real();
    }

    /// A lower bound on the distance at the end of the path.
    [[nodiscard]] double least_distance(int mode, const Path& path) const {
        const double time = path.time();
        const auto distance_then = [&](int k) { return std::max(distance(k), 0.0) + time * speed(k); };
        double least = distance_then(mode) - error_share_ * std::max(distance(mode), 0.0) - path.stray();
        for (int other = 0; other < size(); ++other) {
            const double half_gap = (distance_then(other) - distance_then(mode)) / 2;
            if (other == mode || signs_[other] != signs_[mode] || half_gap < 0) continue;
            least -= std::sqrt(half_gap * half_gap + time * time * std::norm(coupling(mode, other))) - half_gap;
        }
        return least;
    }

    [[nodiscard]] bool all_safe(const Path& path) const {
        for (int mode = 0; mode < size(); ++mode) {
            if (!(least_distance(mode, path) > 0)) return false;
        }
        return true;
    }

    /// A lower bound on the effective gap of all pairs then, or `enough` if that is less. Values may be wrong by
    /// `blur`.
    [[nodiscard]] double least_gap(const Path& path, double blur, double enough) const {
        // The modes' shapes change too, apart from their mixing.
        constexpr double overlap_growth_rate = 4;
        std::vector<double> distances;
        for (int mode = 0; mode < size(); ++mode) distances.push_back(least_distance(mode, path));
        for (int i = 0; i < size(); ++i) {
            for (int j = 0; j < size(); ++j) {
                if (signs_[i] <= signs_[j] || distances[i] + distances[j] >= enough) continue;
                double mixed2 = 0;
                for (int k = 0; k < size(); ++k) {
                    mixed2 += std::pow(mixing(i, k, path.time(), blur) * overlap(k, j), 2) +
                              std::pow(mixing(j, k, path.time(), blur) * overlap(i, k), 2);
                }
                const double most = overlap(i, j) * (1 + overlap_growth_rate * path.elapsed()) + std::sqrt(mixed2);
                enough = std::min(enough, effective_gap(distances[i] + distances[j], most));
            }
        }
        return enough;
    }

    /// The least effective gap after this time, if the modes keep their speeds and shapes.
    [[nodiscard]] double likely_gap(double time) const {
        double least = unbounded;
        for (int i = 0; i < size(); ++i) {
            for (int j = 0; j < size(); ++j) {
                if (signs_[i] <= signs_[j]) continue;
                const double gap = std::abs(value_after(i, time)) + std::abs(value_after(j, time));
                least = std::min(least, effective_gap(gap, overlap(i, j)));
            }
        }
        return least;
    }

    [[nodiscard]] bool has_crossed() const {
        for (int mode = 0; mode < size(); ++mode) {
            if (distance(mode) < 0) return true;
        }
        return false;
    }

    struct Arrival {
        double time = unbounded;
        double side = 0;
        double speed = 0;
    };

    /// Of the first mode to reach zero at its present speed, as the links move in this direction. The time is negative
    /// for one that has crossed.
    [[nodiscard]] Arrival first_arrival(double direction) const {
        Arrival first;
        for (int mode = 0; mode < size(); ++mode) {
            const double approach = -direction * speed(mode);
            if (approach > 0 && distance(mode) < first.time * approach) {
                first = {distance(mode) / approach, sign(mode), approach};
            }
        }
        return first;
    }

    /// Whether a mode that turned round between this forecast and a later one of the same modes may have been past
    /// zero.
    [[nodiscard]] bool may_have_dipped(const ModeForecast& later, double time, double acceleration) const {
        constexpr int samples = 32;
        for (int mode = 0; mode < size(); ++mode) {
            if (time * speed(mode) >= 0 || time * later.speed(mode) <= 0) continue;
            for (int sample = 1; sample < samples; ++sample) {
                const double ahead = time * sample / samples;
                const double back = ahead - time;
                const double from_here = distance(mode) + ahead * (speed(mode) - acceleration * ahead / 2);
                const double from_later = later.distance(mode) + back * (later.speed(mode) - acceleration * back / 2);
                if (std::max(from_here, from_later) < 0) return true;
            }
        }
        return false;
    }

private:
    [[nodiscard]] double overlap(int row, int column) const { return overlaps_[row + column * size()]; }

    /// How much of another mode this one can take on, by first-order perturbation theory.
    [[nodiscard]] double mixing(int mode, int other, double time, double blur) const {
        const double before = values_[mode] - values_[other];
        const double after = value_after(mode, time) - value_after(other, time);
        const double push = std::abs(time * coupling(mode, other)) + blur;
        const double apart = before * after > 0 ? std::min(std::abs(before), std::abs(after)) : 0.0;
        return other == mode || push == 0 ? 0.0 : push / std::hypot(push, apart);
    }

    [[nodiscard]] std::complex<double> coupling(int row, int column) const { return motion_[row + column * size()]; }

    std::vector<double> values_;
    std::vector<double> signs_;
    std::vector<std::complex<double>> motion_;
    std::vector<double> overlaps_;
    double error_share_ = 0;
};

/// Makes forecasts. It gets M by a finite difference, which takes one more smearing and no chain rule.
template <class L>
class Forecaster {
public:
    using Spinor = typename L::template Spinor<double>;

    /// For the spectrum's links, and Ritz pairs of the kernel on them.
    ModeForecast forecast(const KernelSpectrum<L>& spectrum, const L& momenta, std::span<const Spinor> vectors,
                          const std::vector<double>& values, const std::vector<double>& signs) {
        // Rounding and the second derivative both leave an error of about 1e-7.
        constexpr double nudge = 1e-7;
        if (vectors.empty()) return {};
        L nudged = spectrum.links();
        move_links(nudged, nudge, momenta);
        if (nudged_kernel_) {
            nudged_kernel_->update(nudged);
        } else {
            nudged_kernel_.emplace(nudged, spectrum.kernel().settings());
        }
        auto motion = matrix_within(*nudged_kernel_, vectors);
        for (std::size_t k = 0; k < values.size(); ++k) motion[k * (values.size() + 1)] -= values[k];
        for (auto& entry : motion) entry /= nudge;
        return {values, signs, std::move(motion), site_overlaps(vectors)};
    }

private:
    std::optional<WilsonKernel<L>> nudged_kernel_;
};

} // namespace gwhmc::detail
