// A cheap approximation of (D + m)^-1 for the overlap operator, on fields of 16 bits where those are faster:
//
//   (D + m)^-1 ~ z / (D_Wilson + C - m_c + z m / (1 + m / 2)) + 1/2,    z ~ 1 + s + m_c,    up to a factor.
//
// It is what D = W / (1 + W / 2) gives for W = (D_Wilson + C - m_c) / z, which is right for smooth modes and for the
// doublers. With the clover term C, the lowest modes of W are near those of D too. The critical mass m_c is estimated
// from the plaquette. With H the hopping term, the system  (diagonal + C - H / 2) x = b  is solved roughly by
//
//   x_{k+1} = (1 - omega) x_{k-1} + omega (b + H x_k / 2 - C x_{k-1}) / diagonal.
//
// If the layout has a checkerboard, the x_k lie on the even and the odd sites in turn: that is over-relaxation. The
// sweeps take no inner product, and their number is fixed, so the preconditioner is linear up to rounding.
#pragma once

#include <gwhmc/kernel/wilson_kernel.hpp>

namespace gwhmc::detail {

template <class L>
class WilsonPreconditioner {
public:
    using Single = typename L::template Spinor<float>;

    /// `trust` lies between 0 and 1, and scales C, m_c and the over-relaxation. At 0 the sweeps converge on any links.
    WilsonPreconditioner(const WilsonKernel<L>& kernel, double mass, double trust)
        : hopping_(&kernel.template hopping<Stored>()), layout_(&layout_of<float>(kernel.lattice())), trust_(trust),
          sweeps_(sweeps_for(mass)) {
        hopping_->clover();
        const double critical = trust * critical_mass(kernel.roughness());
        z_ = normalisation * std::max(1 + kernel.settings().s + critical, least_distance);
        diagonal_ = L::dimensions + critical + z_ * mass / (1 + mass / 2);
        // The eigenvalues of H / (2 diagonal) lie within an ellipse of these half axes, as those of free quarks do.
        const double real = std::min(L::dimensions / diagonal_, 1.0);
        const double imaginary = std::min(std::sqrt(L::dimensions) / diagonal_, 1.0);
        const double best = 2 / (1 + std::sqrt(1 - real * real + imaginary * imaginary));
        const double unstable = 2 / (1 + imaginary);
        omega_ = 1 + trust * std::min(best - 1, share_of_stable * (unstable - 1));
    }

    /// Where the low modes of D lie in the spectrum of |h|, roughly.
    [[nodiscard]] double z() const { return z_; }

    void operator()(Single& out, const Single& in, double in_length) const {
        using Spinor = StoredField<Stored, Single>;
        const double factor = short_length / in_length;
        const bool has_checkerboard = layout_->has_checkerboard();
        const int shift = has_checkerboard ? 1 : 0;
        const auto block_of = [&](int site, int parity) {
            return has_checkerboard ? 2 * site + (layout_->parity(2 * site) ^ parity) : site;
        };
        const Uninitialised size{in.blocks() >> shift};
        // The source and the solution, on the even and on the odd sites.
        std::array<Spinor, 2> b{Spinor(in.lattice(), size), Spinor(in.lattice(), size)};
        std::array<Spinor, 2> x{blank_like(b[0]), blank_like(b[0])};
        Spinor next = blank_like(b[0]);
        x[1].set_zero();
        for_each_block(next, [&](int site) {
            for (const int parity : {0, 1}) assign_scaled(b[parity][site], factor, in[block_of(site, parity)]);
            assign_scaled(x[0][site], 1 / diagonal_, b[0][site]);
        });
        for (int sweep = 1; sweep <= sweeps_; ++sweep) {
            const int parity = sweep % 2;
            // The last sweep leaves no residual on its sites.
            const double omega = sweep == sweeps_ ? 1.0 : omega_;
            const double weight = omega / diagonal_;
            const std::array<ChiralTerm<Spinor>, 2> terms{
                {{{1 - omega, 1 - omega}, &x[parity]}, {{weight, weight}, &b[parity]}}};
            hopping_->apply(next, x[1 - parity],
                            {{weight / 2, weight / 2},
                             terms,
                             WithNorm::no,
                             has_checkerboard ? std::optional(parity) : std::nullopt,
                             {{-trust_ * weight, -trust_ * weight}, &x[parity]}});
            swap(x[parity], next);
        }
        for_each_block(out, [&](int block) {
            assign_scaled(out[block], z_ / factor, x[has_checkerboard ? layout_->parity(block) : 0][block >> shift]);
            out[block] += 0.5 * in[block];
        });
    }

private:
    using Stored = typename WilsonKernel<L>::RoughStorage;

    // These were chosen for the fewest kernel applications on smeared 12^4 fields and on 8^4 fields with and without
    // smearing, at masses from 0.005 to 0.5. Changing one by a quarter changes that count by about 5%.
    static constexpr double normalisation = 0.8;
    static constexpr double share_of_stable = 0.6;
    /// Keeps z positive on links so rough that -(1 + s) is not past the critical mass.
    static constexpr double least_distance = 0.3;

    /// The sweeps reach down to eigenvalues of about their inverse number, and GCR does the rest. The sum of both costs
    /// is least for a number that grows as 1 / sqrt(mass). It is even.
    static int sweeps_for(double mass) {
        constexpr double pairs_at_unit_mass = 3.5;
        constexpr double fewest = 3;
        constexpr double most = 80;
        return 2 * static_cast<int>(std::clamp(pairs_at_unit_mass / std::sqrt(mass), fewest, most));
    }

    /// From x = 1 - plaquette. For Wilson quarks, the linear term is one-loop perturbation theory for SU(3) in 4D, and
    /// the quadratic one brings it to the known -0.82 of quenched fields at beta = 6. The clover term takes a third off
    /// that, and a margin a little more: past the true critical mass the sweeps diverge.
    static double critical_mass(double roughness) {
        constexpr double share_of_wilson = 0.55;
        constexpr double roughest_in_use = 0.55;
        const double x = std::min(roughness, roughest_in_use);
        return -share_of_wilson * L::dimensions / 4.0 * x * (1.3 + 1.8 * x);
    }

    const Hopping<Stored, L>* hopping_;
    const Layout<float, L::dimensions>* layout_;
    double trust_;
    int sweeps_;
    double z_ = 0;
    double diagonal_ = 0;
    double omega_ = 1;
};

} // namespace gwhmc::detail
