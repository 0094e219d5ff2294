// sign(h) of the Wilson kernel to any accuracy asked, with its low modes projected, and its gradient.
// The approximants for each range and accuracy are made once and kept.
#pragma once

#include <gwhmc/dirac/kernel_spectrum.hpp>
#include <gwhmc/dirac/overlap_precision.hpp>
#include <gwhmc/sign/projection.hpp>

#include <map>

namespace gwhmc::detail {

template <class Sign, class L>
class SignFunction {
public:
    using Spinor = typename L::template Spinor<double>;

    SignFunction(std::shared_ptr<KernelSpectrum<L>> spectrum, const OverlapSettings& settings)
        : spectrum_(std::move(spectrum)), order_(settings.order), max_iterations_(settings.max_iterations) {}

    /// It must be prepared before the members below are used.
    [[nodiscard]] const std::shared_ptr<KernelSpectrum<L>>& spectrum() const { return spectrum_; }

    template <class F>
    void apply(F& out, const F& in, double tolerance) {
        apply_projected(approximant(target<F>(tolerance)), spectrum_->kernel(), spectrum_->modes(), out, in);
    }

    /// out = (D + mass) in
    template <class F>
    void apply_overlap(F& out, const F& in, double mass, double tolerance) {
        apply(out, in, tolerance);
        combine_chiral(out, {-1, 1}, out, {1 + mass, 1 + mass}, in);
    }

    /// (D + mass) in, for a field in double. With `in_float` it is computed in float, whatever the field's scale.
    [[nodiscard]] Spinor overlap_image(const Spinor& in, double mass, double tolerance, bool in_float) {
        const auto image_of = [&](const auto& field) {
            auto image = blank_like(field);
            apply_overlap(image, field, mass, tolerance);
            return image;
        };
        const double size = in_float ? length(in) : 0.0;
        return size == 0 ? image_of(in) : convert<double>(image_of(convert<float>(in, 1 / size)), size);
    }

    /// gradient += weight * the gradient of Re y^+ sign(h) x with respect to the smeared links, computed in the
    /// precision `Real`. It takes about half the work if y and x are one field.
    template <class Real>
    void add_smeared_gradient(L& gradient, double weight, const Spinor& y, const Spinor& x, double tolerance,
                              const GradientPart& part) {
        const double y_length = length(y);
        const double x_length = length(x);
        if (y_length == 0 || x_length == 0) return;
        const SignTarget wanted = target<typename L::template Spinor<Real>>(tolerance);
        const double unit = part.rest != 0 ? part.rest : 1.0;
        const auto share = [&](double gap, double overlap) { return part.pair(gap, overlap) / unit; };
        auto pairs = spectrum_->kernel().template pairs<Real>();
        add_projected_derivative(approximant(wanted), wanted, spectrum_->kernel(), spectrum_->modes(),
                                 &y == &x ? std::nullopt : std::optional(convert<Real>(y, 1 / y_length)),
                                 convert<Real>(x, 1 / x_length), share, part.rest == 0, pairs);
        spectrum_->kernel().add_smeared_gradient(gradient, unit * weight * y_length * x_length, pairs);
    }

private:
    /// The tolerance is brought within what the precision can give, and rounded down to a power of two.
    template <class F>
    [[nodiscard]] SignTarget target(double tolerance) const {
        const double attainable = std::is_same_v<typename F::Real, float> ? 2.4e-7 : 3.6e-15;
        const double bounded = tolerance > attainable ? std::min(tolerance, 0.5) : attainable;
        return {spectrum_->range(), std::ldexp(1.0, std::ilogb(bounded)), order_, max_iterations_};
    }

    const Sign& approximant(const SignTarget& wanted) {
        return approximants_.try_emplace({wanted.range.low, wanted.range.high, wanted.tolerance}, wanted).first->second;
    }

    std::shared_ptr<KernelSpectrum<L>> spectrum_;
    std::optional<int> order_;
    int max_iterations_;
    std::map<std::array<double, 3>, Sign> approximants_;
};

} // namespace gwhmc::detail
