// sign(h) of the Wilson kernel to any accuracy asked, with its low modes projected, and its gradient.
// The approximants for each range and accuracy are made once and kept.
#pragma once

#include <gwhmc/dirac/kernel_spectrum.hpp>
#include <gwhmc/sign/projection.hpp>

#include <map>

namespace gwhmc::detail {

template <class Sign, class L>
class SignFunction {
public:
    using Spinor = typename L::template Spinor<double>;

    SignFunction(const L& links, const OverlapSettings& settings)
        : spectrum_(std::make_shared<KernelSpectrum<L>>(links, settings)), order_(settings.order),
          max_iterations_(settings.max_iterations) {}

    /// It must be prepared, at least as accurately, before the members below are used.
    [[nodiscard]] const std::shared_ptr<KernelSpectrum<L>>& spectrum() const { return spectrum_; }

    template <class F>
    void apply(F& out, const F& in, double tolerance) {
        apply_projected(approximant(target<F>(tolerance)), spectrum_->kernel(), spectrum_->modes(), out, in);
    }

    /// As apply(), but to the tolerance even if an order was set by hand.
    template <class F>
    void apply_accurately(F& out, const F& in, double tolerance) {
        SignTarget wanted = target<F>(tolerance);
        wanted.order.reset();
        apply_projected(approximant(wanted), spectrum_->kernel(), spectrum_->modes(), out, in);
    }

    /// gradient += weight * the gradient of Re y^+ sign(h) x, computed in the precision `Real`.
    template <class Real>
    void add_gradient(L& gradient, double weight, const Spinor& y, const Spinor& x, double tolerance) {
        const double y_length = length(y);
        const double x_length = length(x);
        if (y_length == 0 || x_length == 0) {
            return;
        }
        const SignTarget wanted = target<typename L::template Spinor<Real>>(tolerance);
        KernelPairs<L, Real> pairs(x.lattice());
        add_projected_derivative(approximant(wanted), wanted, spectrum_->kernel(), spectrum_->modes(),
                                 convert<Real>(y, 1 / y_length), convert<Real>(x, 1 / x_length), pairs);
        spectrum_->kernel().add_gradient(gradient, weight * y_length * x_length, pairs);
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
        return approximants_.try_emplace({wanted.range.low, wanted.tolerance, wanted.order.value_or(0)}, wanted)
            .first->second;
    }

    std::shared_ptr<KernelSpectrum<L>> spectrum_;
    std::optional<int> order_;
    int max_iterations_;
    std::map<std::tuple<double, double, int>, Sign> approximants_;
};

} // namespace gwhmc::detail
