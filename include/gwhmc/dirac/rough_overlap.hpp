// D + mass with a very rough sign function, for the preconditioner, whatever approximant the operator itself has.
//
// It is Bunk's series r, with the low modes set right:  r(h) + sum_i (s_i - r(l_i)) v_i v_i^+.  That needs no inner
// product a step, takes h^2 in one pass, and reads the modes twice where a projection reads them four times. Only if
// the range reaches very near zero is it Zolotarev's function, whose CG then adapts to the few modes there.
#pragma once

#include <gwhmc/dirac/sign_function.hpp>
#include <gwhmc/sign/polynomial.hpp>
#include <gwhmc/sign/rational.hpp>

namespace gwhmc::detail {

template <class L>
class RoughOverlap {
public:
    using Single = typename L::template Spinor<float>;

    explicit RoughOverlap(std::shared_ptr<KernelSpectrum<L>> spectrum) : rational_(std::move(spectrum), {}) {}

    /// The spectrum must be prepared.
    void apply(Single& out, const Single& in, double mass, double tolerance) {
        // Automatic ranges stay above this ratio on all but the roughest fields.
        constexpr double least_ratio = 0.008;
        const KernelSpectrum<L>& spectrum = *rational_.spectrum();
        if (spectrum.range().low < least_ratio * spectrum.range().high)
            return rational_.apply_overlap(out, in, mass, tolerance);

        // Few modes lie near the range's bottom, and the lowest modes of D hardly contain them. Neglecting them saves a
        // sixth of a solve on 8^4 fields.
        constexpr double raised = 1.5;
        const auto [low, high] = spectrum.range();
        const Fim series({{std::min(raised * low, 0.9 * high), high}, std::max(0.8 * tolerance, 2e-7)});
        series.apply(spectrum.kernel(), out, in);
        const auto& modes = spectrum.modes();
        if (modes.size() > 0) {
            Components components = inner_products(modes.template vectors<float>(), in);
            for (int i = 0; i < modes.size(); ++i) components[i] *= modes.signs()[i] - series(modes.values()[i]);
            accumulate<Single>(out, 1.0, components, modes.template vectors<float>());
        }
        combine_chiral(out, {-1, 1}, out, {1 + mass, 1 + mass}, in);
    }

private:
    SignFunction<Oram, L> rational_;
};

} // namespace gwhmc::detail
