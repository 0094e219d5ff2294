// The vectors behind an Outlook: those of the last search, and the few watched ones on the links as they are now.
//
// A look converges each watched mode as far as its distance from zero needs, by turns of
//   a correction along the search's other vectors,  v -= sum_j v_j (v_j^+ (h - l) v) / (l_j - l),  with l_j forecast,
//   a Chebyshev filter against all that lies beyond the edge, and Rayleigh-Ritz among the watched.
// That costs a few hundred kernel applications, however many low modes there are.
#pragma once

#include <gwhmc/dirac/kernel_spectrum.hpp>
#include <gwhmc/hmc/checks.hpp>
#include <gwhmc/hmc/promises.hpp>

namespace gwhmc::detail {

template <class L>
class ModeWatch {
public:
    using Spinor = typename L::template Spinor<double>;
    using Single = typename L::template Spinor<float>;

    /// `finest` is the smallest residual that a mode at zero is given.
    ModeWatch(KernelSpectrum<L>& spectrum, const L& momenta, double finest)
        : spectrum_(&spectrum), momenta_(&momenta), finest_(finest), probe_(momenta.lattice()) {
        fill_gaussian(probe_, noise_for(Purpose::start_vector));
    }

    /// Fills in how these modes of the present links move. A finite difference takes one more smearing, and no chain
    /// rule.
    void find_motion(ModeForecast& modes, std::span<const Single> vectors) const {
        // Rounding and the second derivative both leave an error of about 1e-7.
        constexpr double nudge = 1e-7;
        const WilsonKernel<L>& h = spectrum_->current_kernel();
        L nudged = spectrum_->links();
        move_links(nudged, nudge, *momenta_);
        const auto ahead = WilsonKernel<L>::without_gradient(nudged, h.settings());
        const OperatorFrom derivative{[&](Single& out, const Single& in) {
            const Spinor v = convert<double>(in);
            Spinor change = blank_like(v);
            ahead.apply(change, v);
            apply_fused(h, change, v, -1.0, {{1.0, &change}});
            out = convert<float>(change, 1 / nudge);
        }};
        with_threads(h.lattice(), [&] {
            modes.motion = matrix_within(derivative, vectors);
            Single image = blank_like(probe_);
            derivative.apply(image, probe_);
            modes.site_speed = std::sqrt(norm2(image) / (norm2(probe_) * Single::Site::size));
        });
    }

    /// The vectors of the outlook's anchor.
    [[nodiscard]] std::span<const Single> anchor() const { return anchor_; }
    /// Takes them from the prepared spectrum.
    void set_anchor() {
        const std::span<const Single> vectors = spectrum_->modes().template vectors<float>();
        anchor_.assign(vectors.begin(), vectors.end());
        next_value_ = spectrum_->modes().rest_estimate();
        const WilsonKernel<L>& h = spectrum_->kernel();
        if (may_be_singular(smearing_of(h.settings()))) anchor_links_ = h.hopped_links();
    }

    /// Frees all vectors until the next set_anchor().
    void drop_anchor() {
        anchor_.clear();
        anchor_links_.reset();
        clear();
    }

    /// Near a singularity of its projection, a smeared link turns round at once. It can then take a mode from beyond
    /// one edge to beyond the other. So the smeared links must either have moved no further than the thin ones, or too
    /// little for that: if none moves by more than 1, no eigenvalue moves by more than d + |c_SW| d (d - 1).
    void require_no_sudden_turn(const Outlook& outlook) const {
        if (!anchor_links_) return;
        const double leverage =
            L::dimensions * (1 + std::abs(spectrum_->kernel().settings().clover) * (L::dimensions - 1));
        const double harmless = (outlook.edge() + spectrum_->modes().rest_bound()) / leverage;
        const double allowed = std::max(harmless, outlook.path().way * std::sqrt(largest_link_norm2(*momenta_)));
        if (largest_difference(spectrum_->kernel().hopped_links(), *anchor_links_) > allowed)
            throw Doubt("a smeared link turned too fast", Doubt::faster);
    }

    /// Forgets the watched vectors, which belong to one outlook.
    void clear() {
        watched_.clear();
        signs_.clear();
        is_held_.assign(anchor_.size(), false);
    }

    /// The outlook's watched modes on the present links, which are `time_ahead` of it. They come by ascending value,
    /// and the k-th keeps the k-th of their signs. Their residuals are divided by `sharpness`.
    ModeForecast look(const Outlook& outlook, double time_ahead, double sharpness = 1) {
        // At a sharpness of 1: twice the relative error of a value that allowed_residual() aims for, and the coupling
        // that would mix the modes as much as their errors do.
        constexpr double error_share = 0.2;
        constexpr double blur = 5e-4;
        for (int mode = 0; mode < outlook.anchor().size(); ++mode) {
            if (!outlook.is_watched()[mode] || is_held_[mode]) continue;
            is_held_[mode] = true;
            watched_.push_back(convert<double>(anchor_[mode]));
            signs_.push_back(outlook.anchor().signs[mode]);
        }
        std::ranges::sort(signs_);
        const WilsonKernel<L>& h = spectrum_->current_kernel();
        auto values = with_threads(h.lattice(), [&] { return converge(h, outlook, time_ahead, sharpness); });
        std::vector<Single> singles;
        for (const Spinor& v : watched_) singles.push_back(convert<float>(v));
        const double gain = sharpness * sharpness;
        ModeForecast modes{std::move(values), signs_, site_overlaps<Single>(singles), error_share / gain, blur / gain};
        find_motion(modes, singles);
        return modes;
    }

    /// Of the last look.
    [[nodiscard]] const Spinor& watched(int mode) const { return watched_[mode]; }

private:
    /// A value errs by the residual's square over the distance to the anchor's other modes, about 0.02 or more. This
    /// keeps that error to a tenth of the value.
    [[nodiscard]] double allowed_residual(double value, double sharpness) const {
        return std::max(std::sqrt(0.002 * std::abs(value)) / sharpness, finest_);
    }

    std::vector<double> converge(const WilsonKernel<L>& h, const Outlook& outlook, double time_ahead,
                                 double sharpness) {
        // A turn gains a factor of 5 to 30; more is lost again to the error of the anchor's vectors.
        constexpr double most_gain = 30;
        constexpr int most_turns = 30;
        const double edge2 = next_value_ * next_value_;
        const ChebyshevFilter filter(edge2, h.upper_bound() * h.upper_bound());
        Spinor residual = h.spinor();
        for (int turn = 0; turn < most_turns; ++turn) {
            const std::vector<double> values = rayleigh_ritz<WilsonKernel<L>, Spinor>(h, watched_);
            bool is_converged = true;
            for (std::size_t k = 0; k < values.size(); ++k) {
                Spinor& v = watched_[k];
                const double size = std::sqrt(apply_fused(h, residual, v, 1.0, {{-values[k], &v}}, WithNorm::yes));
                const double excess = size / allowed_residual(values[k], sharpness);
                if (excess <= 1) continue;
                is_converged = false;
                const Single direction = convert<float>(residual, 1 / size);
                add_scaled(v, 1.0, convert<double>(correction(direction, values[k], outlook, time_ahead), size));
                const double square = values[k] * values[k];
                const int degree = filter.degree_for(std::min(2 * excess, most_gain), std::min(square, edge2 / 2));
                apply_fused(Squared(h), residual, v, 1.0, {{-square, &v}});
                filter.improve(Squared(h), degree, v, square, residual, length(residual));
            }
            if (is_converged) return values;
        }
        throw Doubt("a watched one did not converge", Doubt::faster);
    }

    /// Along the vectors that are not watched, for a mode with this value and residual.
    [[nodiscard]] Single correction(Single residual, double value, const Outlook& outlook, double time_ahead) const {
        const Path path = outlook.path().moved(time_ahead);
        // A forecast value is uncertain by about a tenth of its bound.
        const double blur = 0.1 * path.stray;
        auto factors = inner_products<Single>(anchor_, residual);
        for (int j = 0; j < std::ssize(factors); ++j) {
            const double gap = outlook.anchor().value_after(j, path.time) - value;
            factors[j] *= is_held_[j] ? 0.0 : -gap / (gap * gap + blur * blur + 1e-12);
        }
        accumulate<Single>(residual, 0.0, factors, anchor_);
        return residual;
    }

    KernelSpectrum<L>* spectrum_;
    const L* momenta_;
    double finest_;
    Single probe_;
    std::optional<L> anchor_links_;
    std::vector<Single> anchor_;
    /// The lowest |eigenvalue| beyond the anchor's.
    double next_value_ = 0;
    /// Whether each of the anchor's vectors has joined the watched ones.
    std::vector<bool> is_held_;
    std::vector<Spinor> watched_;
    std::vector<double> signs_;
};

} // namespace gwhmc::detail
