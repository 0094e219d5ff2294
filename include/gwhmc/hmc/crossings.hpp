// Link updates that reflect or refract where an eigenvalue of the kernel crosses zero
// (Fodor, Katz and Szabo, hep-lat/0311010).
//
// There the action jumps by dS. With n the unit gradient of the eigenvalue and K_n the kinetic energy along it, the
// trajectory passes with K_n -> K_n - dS if K_n > dS, and else the momentum along n is reversed. Both keep H and the
// phase-space volume, and are their own inverse under time reversal.
//
// The search never steps over a zero. A projected mode at distance l, moving away at speed u, is safe for as long as
// l + u t - a t^2 / 2 > 0, and the other modes for the time (their distance) / v, where a and v bound acceleration and
// speed. Steps to that limit close in on a crossing quadratically, one crossing after the other, and while the gap is
// wide the modes that the forces needed anyway are enough. The bounds are generous but not proven, so every new set of
// modes is matched with the last: a sign that changed unseen throws MissedCrossing, and the trajectory is rerun with
// larger bounds. Where a crossing lies does not depend on the steps that found it.
#pragma once

#include <gwhmc/action/action.hpp>
#include <gwhmc/dirac/kernel_spectrum.hpp>

#include <functional>

namespace gwhmc::detail {

struct MissedCrossing : ConvergenceError {
    MissedCrossing() : ConvergenceError("an eigenvalue of the kernel crossed zero faster than it could be followed") {}
};

struct CrossingCounts {
    int reflections = 0;
    int refractions = 0;
    int index_change = 0;
};

template <class L>
class CrossingSearch {
public:
    /// `jumping_action` is the sum of the terms that depend on sign(h). `caution` >= 1 scales the bounds.
    CrossingSearch(KernelSpectrum<L>& spectrum, L& links, L& momenta, std::function<double()> jumping_action,
                   double caution)
        : spectrum_(&spectrum), links_(&links), momenta_(&momenta), jumping_action_(std::move(jumping_action)),
          top_speed_((L::dimensions == 4 ? 1.2 : 2.5) * caution), top_acceleration_(8 * top_speed_ * caution) {
        observe(rough);
    }

    /// U -> exp(time P) U, with the crossings on the way.
    void drift(double time) {
        const double duration = std::abs(time);
        if (elapsed_ > 0 && (elapsed_ + duration > horizon_ || spectrum_->is_prepared())) {
            observe(rough);
        }
        if (elapsed_ + duration <= horizon_) {
            advance(time);
        } else {
            follow(duration, time < 0 ? -1 : 1);
        }
    }

    /// Checks the last stretch of the trajectory.
    [[nodiscard]] CrossingCounts finish() {
        observe(rough);
        return counts_;
    }

private:
    static constexpr double rough = 1e-4;
    using Single = typename L::template Spinor<float>;

    [[nodiscard]] const auto& modes() const { return spectrum_->modes(); }
    [[nodiscard]] double distance(int mode) const {
        return std::max(modes().signs()[mode] * modes().values()[mode], 0.0);
    }

    void advance(double time) {
        move_links(*links_, time, *momenta_);
        elapsed_ += std::abs(time);
    }

    /// The algebra element N with d(eigenvalue)/dtau = Re tr N^+ P.
    [[nodiscard]] L normal(int mode) const {
        L gradient(links_->lattice());
        spectrum_->kernel().add_gradient(gradient, 1.0, modes().vectors()[mode], modes().vectors()[mode]);
        to_algebra(gradient, *links_);
        return gradient;
    }

    /// The time in which a mode at this distance, moving away at this speed, cannot reach zero.
    [[nodiscard]] double safe_time(double gap, double speed) const {
        const double root = std::sqrt(speed * speed + 2 * top_acceleration_ * gap);
        return speed < 0 ? 2 * gap / (root - speed) : (root + speed) / top_acceleration_;
    }

    /// Takes the modes of the present links as the new point of departure.
    void observe(double tolerance) {
        spectrum_->prepare(tolerance);
        require_no_flow();
        remember();
    }

    void require_no_flow() const {
        const auto overlaps = inner_products<Single>(last_vectors_, modes().template vectors<float>());
        double flow = 0;
        for (std::size_t k = 0; k < overlaps.size(); ++k) {
            const std::size_t count = last_signs_.size();
            flow += std::norm(overlaps[k]) * (modes().signs()[k / count] - last_signs_[k % count]) / 2;
        }
        if (std::abs(flow) > 0.5) {
            throw MissedCrossing();
        }
    }

    void remember() {
        const auto vectors = modes().template vectors<float>();
        last_vectors_.assign(vectors.begin(), vectors.end());
        last_signs_ = modes().signs();
        elapsed_ = 0;
        horizon_ = modes().rest_estimate() / top_speed_;
        speeds_.clear();
        for (int mode = 0; mode < modes().size(); ++mode) {
            speeds_.push_back(modes().signs()[mode] * link_inner(normal(mode), *momenta_));
            // This horizon outlasts kicks, which change the speed.
            horizon_ = std::min(horizon_, safe_time(distance(mode), -std::abs(speeds_[mode]) - 0.1 * top_speed_));
        }
    }

    /// A link update in steps that no mode can cross in.
    void follow(double left, double direction) {
        remember();
        for (int steps = 0; left > 0; ++steps) {
            if (steps > 10000) {
                throw ConvergenceError("a link update met no end of zero crossings: the kernel has no gap");
            }
            double step = modes().rest_estimate() / top_speed_;
            int nearest = -1;
            for (int mode = 0; mode < modes().size(); ++mode) {
                if (const double safe = safe_time(distance(mode), direction * speeds_[mode]); safe < step) {
                    step = safe;
                    nearest = mode;
                }
            }
            if (step >= left) {
                advance(direction * left);
                return;
            }
            const bool approaching = nearest >= 0 && direction * speeds_[nearest] < 0;
            const double arrival = approaching ? distance(nearest) / std::abs(speeds_[nearest]) : left;
            const bool arrives = arrival < left && top_acceleration_ * arrival * arrival < 1e-12;
            // The margin covers the error of the speed.
            step = arrives ? arrival : 0.998 * step;
            advance(direction * step);
            left -= step;
            if (arrives) {
                cross(last_signs_[nearest]);
            } else {
                observe(approaching && step < 0.01 ? spectrum_->finest_tolerance() : rough);
            }
        }
    }

    /// The links stand where a mode that comes from this side is zero.
    void cross(double side) {
        spectrum_->prepare(spectrum_->finest_tolerance());
        const auto& values = modes().values();
        const auto mode = static_cast<int>(std::ranges::min_element(values, {}, [](double l) { return std::abs(l); }) -
                                           values.begin());
        spectrum_->modes().set_sign(mode, side);
        require_no_flow();
        const double before = jumping_action_();
        spectrum_->modes().set_sign(mode, -side);
        const double jump = jumping_action_() - before;

        const L direction = normal(mode);
        const double length = std::sqrt(link_inner(direction, direction));
        const double momentum = link_inner(direction, *momenta_) / length;
        const double remaining = momentum * momentum - jump / L::Group::kinetic_factor;
        if (remaining > 0) {
            add_links(*momenta_, (std::copysign(std::sqrt(remaining), momentum) - momentum) / length, direction);
            ++counts_.refractions;
            counts_.index_change += side > 0 ? 1 : -1;
        } else {
            add_links(*momenta_, -2 * momentum / length, direction);
            spectrum_->modes().set_sign(mode, side);
            ++counts_.reflections;
        }
        remember();
    }

    KernelSpectrum<L>* spectrum_;
    L* links_;
    L* momenta_;
    std::function<double()> jumping_action_;
    double top_speed_;
    double top_acceleration_;

    // The last observation, and the time that the links have moved since.
    std::vector<Single> last_vectors_;
    std::vector<double> last_signs_;
    std::vector<double> speeds_; ///< away from zero, as time increases
    double horizon_ = 0;
    double elapsed_ = 0;
    CrossingCounts counts_;
};

} // namespace gwhmc::detail
