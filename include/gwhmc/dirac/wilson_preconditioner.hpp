// A cheap approximation of (D + m)^-1 for the overlap operator, in float:
//
//   (D + m)^-1 ~ z / (D_Wilson - m_c + z m / (1 + m / 2)) + 1/2,    z ~ 1 + s + m_c,    up to a factor.
//
// It is what D = W / (1 + W / 2) gives for W = (D_Wilson - m_c) / z, which is right for smooth modes and for the
// doublers. The critical mass m_c is estimated from the plaquette. The Wilson system 1 - kappa H is solved roughly, by
// a few minimal-residual steps on 1 - kappa^2 H^2: on the even sites if the layout has a checkerboard, else on all.
#pragma once

#include <gwhmc/kernel/wilson_kernel.hpp>

namespace gwhmc::detail {

template <class L>
class WilsonPreconditioner {
public:
    using Single = typename L::template Spinor<float>;

    /// `trust` scales the estimate of m_c. At 0 the Wilson system is positive on any links.
    WilsonPreconditioner(const WilsonKernel<L>& kernel, double mass, double trust)
        : hopping_(&kernel.template hopping<float>()), layout_(&layout_of<float>(kernel.lattice())),
          checkerboard_(layout_->has_checkerboard()), steps_(steps_for(mass)) {
        const double critical = trust * short_of_critical * critical_mass(kernel.roughness());
        const double z = normalisation * std::max(1 + kernel.settings().s + critical, least_distance);
        const double diagonal = L::dimensions + critical + z * mass / (1 + mass / 2);
        kappa_ = 0.5 / diagonal;
        weight_ = z / diagonal;
    }

    void operator()(Single& out, const Single& in) const {
        const std::optional<int> even = checkerboard_ ? std::optional(0) : std::nullopt;
        const std::optional<int> odd = checkerboard_ ? std::optional(1) : std::nullopt;
        Single in_odd = part(in, 1);
        Single residual = part(in, 0);
        Single x = blank_like(residual);
        Single hopped = blank_like(residual);
        Single image = blank_like(residual);
        x.set_zero();
        hop(residual, in_odd, kappa_, &residual, even);
        for (int step = 0; step < steps_; ++step) {
            hop(hopped, residual, kappa_, nullptr, odd);
            const double image_norm2 = hop(image, hopped, -kappa_, &residual, even, WithNorm::yes);
            if (!(image_norm2 > 1e-30)) {
                break;
            }
            const Scalar length = inner(image, residual) / image_norm2;
            const std::array<Term<Single, Scalar>, 4> terms{
                {{1.0, &x}, {length, &residual}, {1.0, &residual}, {-length, &image}}};
            const std::array<Combination<Single, Scalar>, 2> updates{
                {{&x, std::span(terms).first(2)}, {&residual, std::span(terms).last(2)}}};
            combine_all<Single, Scalar>(updates);
        }
        if (checkerboard_) {
            hop(in_odd, x, kappa_, &in_odd, odd);
        }
        for_each_block(out, [&](int block) {
            const Single& solution = checkerboard_ && layout_->parity(block) == 1 ? in_odd : x;
            out[block] = weight_ * solution[checkerboard_ ? block / 2 : block] + 0.5 * in[block];
        });
    }

private:
    using Scalar = std::complex<double>;
    // These three were chosen for the fewest kernel applications in solves on 8^4 SU(3) fields, smeared and not, at
    // masses 0.03 to 0.4. Changing one by a quarter changes that count by under 5%, except that past the true critical
    // mass the Wilson system is indefinite and costs far more.
    static constexpr int most_steps = 12;
    static constexpr double short_of_critical = 0.8;
    static constexpr double normalisation = 0.8;
    /// Keeps z positive on links so rough that -(1 + s) is not past the critical mass.
    static constexpr double least_distance = 0.3;

    /// Heavy quarks' systems converge sooner.
    static int steps_for(double mass) {
        constexpr double at_unit_mass = 3;
        constexpr double fewest = 4;
        return static_cast<int>(std::clamp(at_unit_mass / std::sqrt(mass), fewest, double{most_steps}));
    }

    /// From x = 1 - plaquette. The linear term is one-loop perturbation theory for SU(3) in 4D, and the quadratic one
    /// brings it to the known -0.82 of quenched fields at beta = 6. Rougher links than any in use count as x = 0.55.
    static double critical_mass(double roughness) {
        const double x = std::min(roughness, 0.55);
        return -L::dimensions / 4.0 * x * (1.3 + 1.8 * x);
    }

    [[nodiscard]] Single part(const Single& whole, int parity) const {
        if (!checkerboard_) {
            return whole;
        }
        Single half(whole.lattice(), Uninitialised{whole.blocks() / 2});
        for_each_block(half, [&](int pair) { half[pair] = whole[2 * pair + (layout_->parity(2 * pair) ^ parity)]; });
        return half;
    }

    /// out = factor H in + addend
    double hop(Single& out, const Single& in, double factor, const Single* addend, std::optional<int> parity,
               WithNorm with_norm = WithNorm::no) const {
        const ChiralTerm<Single> term{{1, 1}, addend};
        return hopping_->apply(out, in,
                               {{factor, factor}, std::span(&term, addend != nullptr ? 1 : 0), with_norm, parity});
    }

    const Hopping<float, L>* hopping_;
    const Layout<float, L::dimensions>* layout_;
    bool checkerboard_;
    int steps_;
    double kappa_ = 0;
    double weight_ = 0;
};

} // namespace gwhmc::detail
