// Follows the few modes that may reach zero, between two searches for all low modes.
//
// The modes of the last search are the anchor. A watched one is kept converged on the present links, as far as its
// distance from zero needs, by turns of
//   a correction along the anchor's other vectors,  v -= sum_j v_j (v_j^+ (h - l) v) / (l_j - l),  with l_j forecast,
//   a Chebyshev filter against all that lies beyond them, and Rayleigh-Ritz among the watched.
// That costs a few hundred kernel applications, however many low modes there are.
#pragma once

#include <gwhmc/hmc/mode_forecast.hpp>

namespace gwhmc::detail {

struct MissedCrossing : ConvergenceError {
    explicit MissedCrossing(std::string_view sign_of_it)
        : ConvergenceError(fmt::format("the kernel's eigenvalues near zero could not be followed: {}", sign_of_it)) {}
};

template <class L>
class ModeWatch {
public:
    using Spinor = typename L::template Spinor<double>;
    using Single = typename L::template Spinor<float>;

    /// `finest` is the smallest residual that a mode at zero is given.
    ModeWatch(KernelSpectrum<L>& spectrum, const L& momenta, double finest)
        : spectrum_(&spectrum), momenta_(&momenta), finest_(finest) {}

    /// Takes the prepared modes as the anchor.
    void anchor(const MotionBounds& bounds) {
        const auto& modes = spectrum_->modes();
        const auto vectors = modes.template vectors<float>();
        anchor_vectors_.assign(vectors.begin(), vectors.end());
        anchor_ = forecaster_.forecast(*spectrum_, *momenta_, modes.vectors(), modes.values(), modes.signs());
        bounds_ = bounds;
        rest_ = modes.rest_estimate();
        is_watched_.assign(modes.size(), false);
        watched_.clear();
        signs_.clear();
        since_anchor_ = Path(bounds.acceleration);
        since_look_.reset();
    }

    /// The links have moved by this time.
    void moved(double time) {
        since_anchor_ = since_anchor_.moved(time);
        if (since_look_) since_look_ = since_look_->moved(time - std::exchange(progress_at_look_, 0));
    }
    /// The momenta have had a force for this time.
    void kicked(double time) {
        since_anchor_.kick(time);
        if (since_look_) since_look_->kick(time);
    }
    /// Within a search for a crossing the links go to and fro. They are now this time past its start.
    void set_progress(double time) { progress_ = time; }
    /// Counts that progress as a move.
    void end_update() { moved(std::exchange(progress_, 0)); }

    [[nodiscard]] bool has_moved() const { return since_anchor_.elapsed() > 0; }
    /// How much longer no unprojected mode can cross.
    [[nodiscard]] double time_left() const { return rest_ / bounds_.speed - since_anchor_.elapsed(); }
    [[nodiscard]] double acceleration() const { return bounds_.acceleration; }

    /// Whether no mode can cross while the links move by this time. If one can, it is watched from now on.
    bool is_safe_for(double time) {
        const Path path = since_anchor_.moved(time);
        watch_within(path, {0.0, 0.0});
        if (watched_.empty()) return true;
        if (!since_look_) return false;
        const Path further = since_look_->moved(time);
        return last_look_.all_safe(further);
    }

    /// The least effective gap (close_pairs.hpp) at the anchor.
    [[nodiscard]] double anchor_gap() const { return anchor_.least_gap(Path(), 0, unbounded); }

    /// Whether it is sure that after that time no mode has crossed, and no effective gap is below this.
    [[nodiscard]] bool stays_apart(double gap, double time) const {
        const Path path = since_anchor_.moved(time);
        const auto [below, above] = least_distances(time, Among::all);
        if (!(std::min(below, above) > 0)) return false;
        if (gap_to_newcomers(time) < gap) return false;
        if (below + above >= gap || anchor_.least_gap(path, 0, gap) >= gap) return true;
        if (!since_look_) return false;
        const auto [other_below, other_above] = least_distances(time, Among::unwatched);
        const Path further = since_look_->moved(time);
        return std::min(other_below + above, below + other_above) >= gap &&
               last_look_.least_gap(further, watch_blur / (sharpness_ * sharpness_), margin * gap) >= margin * gap;
    }

    /// Looks at the modes that might be within this gap of one on the other side, unless they probably are.
    /// Returns whether they are not.
    bool shows_gap_above(double gap) {
        if (anchor_.likely_gap(since_anchor_.time()) < gap) return false;
        const auto [below, above] = least_distances(0, Among::all);
        watch_within(since_anchor_, {margin * gap - above, margin * gap - below});
        if (!watched_.empty()) look(sharper_for_gaps);
        return stays_apart(gap, 0);
    }

    /// The watched modes on the present links, by ascending value. The k-th keeps the k-th of their signs.
    /// Their residuals are divided by `sharpness`.
    const ModeForecast& look(double sharpness = 1) {
        sharpness_ = sharpness;
        const WilsonKernel<L>& h = spectrum_->current_kernel();
        std::vector<double> values;
        with_threads(h.lattice(), [&] { values = converge(h); });
        std::ranges::sort(signs_);
        last_look_ = forecaster_.forecast(*spectrum_, *momenta_, watched_, values, signs_);
        last_look_.allow_for_error(value_error / (sharpness * sharpness));
        since_look_ = Path(bounds_.acceleration);
        progress_at_look_ = progress_;
        return last_look_;
    }

    /// Matches the prepared modes with the anchor's: none may have changed its sign, or come from beyond them to zero.
    void require_no_flow() const {
        constexpr double near_zero = 0.3;
        const auto& modes = spectrum_->modes();
        const auto overlaps = block_products<Single>(anchor_vectors_, modes.template vectors<float>());
        double flow = 0;
        for (int now = 0; now < modes.size(); ++now) {
            double known = 0;
            for (int then = 0; then < anchor_.size(); ++then) {
                const double weight = std::norm(overlaps[then + now * anchor_.size()]);
                known += weight;
                flow += weight * (modes.signs()[now] - anchor_.sign(then)) / 2;
            }
            if (known < 0.25 && std::abs(modes.values()[now]) < near_zero * rest_)
                throw MissedCrossing("one came from beyond the projected modes");
        }
        if (std::abs(flow) > 0.5) throw MissedCrossing("one changed its sign unseen");
    }

private:
    // How far a watched value, and a gap from them, may be off.
    static constexpr double watch_blur = 5e-4;
    static constexpr double margin = 1.05;
    /// Relative. Twice what allowed_residual() aims for.
    static constexpr double value_error = 0.2;
    /// Without this, a fifth of the searches for all modes find no pair.
    static constexpr double sharper_for_gaps = 2.5;

    enum class Among : bool { all, unwatched };
    /// On the negative and the positive side.
    using Sides = std::array<double, 2>;

    /// Watches each mode that may come this close to zero.
    void watch_within(const Path& path, const Sides& distances) {
        for (int mode = 0; mode < anchor_.size(); ++mode) {
            const double least = anchor_.least_distance(mode, path);
            if (is_watched_[mode] || least > distances[anchor_.sign(mode) > 0]) continue;
            is_watched_[mode] = true;
            watched_.push_back(spectrum_->modes().vectors()[mode]);
            signs_.push_back(anchor_.sign(mode));
            since_look_.reset();
        }
    }

    /// Of the projected modes, after that time.
    [[nodiscard]] Sides least_distances(double time, Among among) const {
        Sides least{unbounded, unbounded};
        const auto include = [&](const ModeForecast& forecast, int mode, const Path& path) {
            double& side = least[forecast.sign(mode) > 0];
            side = std::min(side, forecast.least_distance(mode, path));
        };
        for (int mode = 0; mode < anchor_.size(); ++mode) {
            if (!is_watched_[mode] || (among == Among::all && !since_look_))
                include(anchor_, mode, since_anchor_.moved(time));
        }
        for (int mode = 0; among == Among::all && since_look_ && mode < last_look_.size(); ++mode)
            include(last_look_, mode, since_look_->moved(time));
        return least;
    }

    /// A lower bound on the gap of a pair in which one mode was not projected at the anchor, but is after that time.
    [[nodiscard]] double gap_to_newcomers(double time) const {
        const auto [below, above] = least_distances(time, Among::all);
        const double newcomer = bounds_.speed * (time_left() - std::abs(time));
        return newcomer + std::min({below, above, newcomer});
    }

    /// A value errs by the residual's square over the distance to the anchor's other modes, about 0.02 or more. This
    /// keeps that error to a tenth of the value.
    [[nodiscard]] double allowed_residual(double value) const {
        return std::max(std::sqrt(0.002 * std::abs(value)) / sharpness_, finest_);
    }

    std::vector<double> converge(const WilsonKernel<L>& h) {
        // A turn gains a factor of 5 to 30; more is lost again to the error of the anchor's vectors.
        constexpr double most_gain = 30;
        constexpr int most_turns = 30;
        const ChebyshevFilter filter(rest_ * rest_, h.upper_bound() * h.upper_bound());
        Spinor residual = h.spinor();
        for (int turn = 0; turn < most_turns; ++turn) {
            const std::vector<double> values = rayleigh_ritz<WilsonKernel<L>, Spinor>(h, watched_);
            bool is_converged = true;
            for (std::size_t k = 0; k < values.size(); ++k) {
                Spinor& v = watched_[k];
                const double size = std::sqrt(apply_fused(h, residual, v, 1.0, {{-values[k], &v}}, WithNorm::yes));
                if (size <= allowed_residual(values[k])) continue;
                is_converged = false;
                correct_along_anchor(v, values[k], residual, size);
                const double square = values[k] * values[k];
                const double gain = std::min(2 * size / allowed_residual(values[k]), most_gain);
                apply_fused(Squared(h), residual, v, 1.0, {{-square, &v}});
                filter.improve(Squared(h), filter.degree_for(gain, std::min(square, 0.5 * rest_ * rest_)), v, square,
                               residual, length(residual));
            }
            if (is_converged) return values;
        }
        throw MissedCrossing("a watched one did not converge");
    }

    void correct_along_anchor(Spinor& v, double value, const Spinor& residual, double size) const {
        const Path path = since_anchor_.moved(progress_);
        // A forecast value is uncertain by about a tenth of its bound.
        const double blur = 0.1 * path.stray();
        Single correction = convert<float>(residual, 1 / size);
        Components factors = inner_products<Single>(anchor_vectors_, correction);
        for (int j = 0; j < anchor_.size(); ++j) {
            const double gap = anchor_.value_after(j, path.time()) - value;
            factors[j] *= is_watched_[j] ? 0.0 : -gap / (gap * gap + blur * blur + 1e-12);
        }
        accumulate<Single>(correction, 0.0, factors, anchor_vectors_);
        add_scaled(v, 1.0, convert<double>(correction, size));
    }

    KernelSpectrum<L>* spectrum_;
    const L* momenta_;
    double finest_;
    Forecaster<L> forecaster_;

    ModeForecast anchor_;
    std::vector<Single> anchor_vectors_;
    MotionBounds bounds_{};
    /// The lowest |eigenvalue| beyond the anchor.
    double rest_ = 0;
    Path since_anchor_;
    double progress_ = 0;
    double progress_at_look_ = 0;

    std::vector<bool> is_watched_;
    std::vector<Spinor> watched_;
    std::vector<double> signs_;
    ModeForecast last_look_;
    double sharpness_ = 1;
    /// Nothing unless the last look holds all watched modes.
    std::optional<Path> since_look_;
};

} // namespace gwhmc::detail
