// Link updates that reflect or refract where an eigenvalue of the kernel crosses zero
// (Fodor, Katz and Szabo, hep-lat/0311010).
//
// There the action jumps by dS. With n the unit gradient of the eigenvalue and K_n the kinetic energy along it, the
// trajectory passes with K_n -> K_n - dS if K_n > dS, and else the momentum along n is reversed. Both keep H and the
// phase-space volume, and are their own inverse under time reversal.
//
// The search takes only steps that no mode can cross in (mode_forecast.hpp). They close in on a crossing quadratically,
// one crossing after the other, and while the gap is wide the modes that the forces needed anyway are enough. Every new
// set of modes is matched with the last: a sign that changed unseen throws MissedCrossing, and the trajectory is rerun
// with more caution. Where a crossing lies does not depend on the steps that found it.
#pragma once

#include <gwhmc/action/action.hpp>
#include <gwhmc/hmc/mode_forecast.hpp>

#include <functional>

namespace gwhmc {

/// What overlap quarks do where an eigenvalue of the kernel reaches zero.
enum class Topology : std::uint8_t {
    refract, ///< pass if the energy suffices, else reflect
    fixed,   ///< always reflect
    ignore   ///< nothing: the chain is exact too, but rejects nearly every trajectory with a crossing
};

} // namespace gwhmc

namespace gwhmc::detail {

struct MissedCrossing : ConvergenceError {
    MissedCrossing() : ConvergenceError("an eigenvalue of the kernel crossed zero faster than it could be followed") {}
};

/// The integration has blown up. Following it further would take long, only to end in a rejection. Giving up keeps the
/// chain exact, because the reverse trajectory meets the same momenta.
struct Runaway : ConvergenceError {
    Runaway() : ConvergenceError("the integration ran away: a link's kinetic energy passed 2000; take more steps") {}
};

struct CrossingCounts {
    int reflections = 0;
    int refractions = 0;
    int index_change = 0;
};

template <class L>
class CrossingSearch {
public:
    /// `jumping_action` is the sum of the terms that depend on sign(h); without it, the jump is infinite.
    /// `caution` >= 1 scales the bounds.
    CrossingSearch(KernelSpectrum<L>& spectrum, L& links, L& momenta, std::function<double()> jumping_action,
                   double caution)
        : spectrum_(&spectrum), links_(&links), momenta_(&momenta), jumping_action_(std::move(jumping_action)),
          caution_(caution) {
        observe(rough);
    }

    /// U -> exp(time P) U, with the crossings on the way.
    void drift(double time) {
        const double duration = std::abs(time);
        if (pace() > 1.3 * pace_) horizon_ = 0;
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
    static constexpr double rough = 1e-5;
    using Single = typename L::template Spinor<float>;

    [[nodiscard]] const auto& modes() const { return spectrum_->modes(); }

    /// How much larger than usual the largest momentum is, or 1.
    [[nodiscard]] double pace() const {
        const double energy = L::Group::kinetic_factor * largest_link_norm2(*momenta_);
        if (energy > 2000) throw Runaway();
        return std::sqrt(std::max(energy / (6.0 + 2 * L::colours * L::colours), 1.0));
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
        if (std::abs(flow) > 0.5) throw MissedCrossing();
    }

    void remember() {
        const auto vectors = modes().template vectors<float>();
        last_vectors_.assign(vectors.begin(), vectors.end());
        last_signs_ = modes().signs();
        pace_ = pace();
        forecast_.update(*spectrum_, *momenta_, caution_ * pace_);
        horizon_ = forecast_.horizon();
        elapsed_ = 0;
    }

    /// A link update in steps that no mode can cross in.
    void follow(double left, double direction) {
        remember();
        for (int steps = 0; steps < 100000; ++steps) {
            // The margin covers the error of rough modes.
            const double safe = 0.998 * forecast_.safe_time(direction);
            const auto arrival = forecast_.first_arrival(direction);
            const bool crosses = arrival.is_exact && arrival.time < left;
            const double step = crosses ? arrival.time : std::min(safe, left);
            advance(direction * step);
            left -= step;
            if (crosses) {
                cross(arrival.side);
            } else if (left > 0) {
                observe(arrival.time < 0.01 ? spectrum_->finest_tolerance() : rough);
            } else {
                return;
            }
        }
        throw ConvergenceError("a link update met no end of zero crossings: the kernel has no gap");
    }

    /// The links stand where a mode that comes from this side is zero.
    void cross(double side) {
        spectrum_->prepare(spectrum_->finest_tolerance());
        const auto& values = modes().values();
        const auto mode = static_cast<int>(std::ranges::min_element(values, {}, [](double l) { return std::abs(l); }) -
                                           values.begin());
        spectrum_->modes().set_sign(mode, side);
        require_no_flow();
        double jump = std::numeric_limits<double>::infinity();
        if (jumping_action_) {
            const double before = jumping_action_();
            spectrum_->modes().set_sign(mode, -side);
            jump = jumping_action_() - before;
        }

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
    double caution_;
    ModeForecast<L> forecast_;

    // The last observation, and the time that the links have moved since.
    std::vector<Single> last_vectors_;
    std::vector<double> last_signs_;
    double pace_ = 1;
    double horizon_ = 0;
    double elapsed_ = 0;
    CrossingCounts counts_;
};

} // namespace gwhmc::detail
