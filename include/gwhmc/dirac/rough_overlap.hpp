// D + mass with a very rough sign function, for the preconditioner, whatever approximant the operator itself has.
//
// It is a short polynomial r, with the low modes of h set right:  r(h) + sum_i (s_i - r(l_i)) v_i v_i^+.  An error of r
// acts on the lowest modes of D like a mass, and hardly matters for the others. Those modes lie at |h| of about 1 or
// less, so r is fitted with most weight there. Only if the range reaches very near zero is r Zolotarev's function,
// whose CG then adapts to the few modes there.
#pragma once

#include <gwhmc/dirac/sign_function.hpp>
#include <gwhmc/sign/least_squares.hpp>
#include <gwhmc/sign/rational.hpp>

#include <variant>

namespace gwhmc::detail {

template <class L>
class RoughOverlap {
public:
    using Single = typename L::template Spinor<float>;

    /// The spectrum must be prepared, and outlive this. `z` is that of the Wilson preconditioner, and `strictness`
    /// divides the error of the sign function.
    RoughOverlap(const KernelSpectrum<L>& spectrum, double mass, double z, double strictness)
        : spectrum_(&spectrum), mass_(mass), sign_(sign_for(spectrum.range(), mass, z, strictness)),
          may_round_(mass >= lightest_rounded * strictness) {}

    void apply(Single& out, const Single& in) const {
        const auto& modes = spectrum_->modes();
        if (const auto* series = std::get_if<LeastSquaresSign>(&sign_)) {
            out = may_round_ ? rounded_image(*series, in) : series->image(spectrum_->kernel(), in);
            Components components = inner_products(modes.template vectors<float>(), in);
            for (int i = 0; i < modes.size(); ++i) components[i] *= modes.signs()[i] - (*series)(modes.values()[i]);
            if (modes.size() > 0) accumulate<Single>(out, 1.0, components, modes.template vectors<float>());
        } else {
            apply_projected(std::get<Oram>(sign_), spectrum_->kernel(), modes, out, in);
        }
        combine_chiral(out, {-1, 1}, out, {1 + mass_, 1 + mass_}, in);
    }

private:
    using Sign = std::variant<LeastSquaresSign, Oram>;

    /// A solution can be 1 / mass times its source, and so can its rounding. On 12^4, 16 bits cost no further step at
    /// this mass, a third more steps at 0.002, and twice as many at 0.001.
    static constexpr double lightest_rounded = 0.003;

    [[nodiscard]] Single rounded_image(const LeastSquaresSign& series, const Single& in) const {
        const double factor = short_length / length(in);
        const auto source = stored_as<typename WilsonKernel<L>::RoughStorage>(in, factor);
        return stored_as<float>(series.image(spectrum_->kernel(), source), 1 / factor);
    }

    // The constants were chosen with those of wilson_preconditioner.hpp, and matter as little.
    static Sign sign_for(const SpectralRange& range, double mass, double z, double strictness) {
        constexpr double error_at_unit_mass = 0.7;
        const double error = std::max(std::clamp(error_at_unit_mass * std::sqrt(mass), 0.02, 0.3) / strictness, 1e-6);
        // Automatic ranges stay above this ratio on all but the roughest fields.
        constexpr double least_ratio = 0.008;
        if (range.low < least_ratio * range.high) return Oram({range, error});

        // Few modes lie near the range's bottom, and the lowest modes of D hardly contain them.
        constexpr double raised = 1.5;
        const double low = std::min(raised * range.low, 0.9 * range.high);
        const double order = std::log(error) / std::log((range.high - low) / (range.high + low));
        // The lighter the quarks, the more their lowest modes count.
        const double background = std::clamp(0.3 * mass, 0.003, 1.0);
        const auto weight = [&](double size) {
            return background + std::pow(1 + std::pow((size / z - 0.7) / 0.4, 2), -2);
        };
        return LeastSquaresSign({low, range.high}, static_cast<int>(order) + 1, weight);
    }

    const KernelSpectrum<L>* spectrum_;
    double mass_;
    Sign sign_;
    bool may_round_;
};

} // namespace gwhmc::detail
