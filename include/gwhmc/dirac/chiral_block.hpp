// The massless overlap operator on one chirality sigma.
//
// B = P D P = P (1 - sigma sign(h)) P is Hermitian and equals D^+ D / 2. Its eigenvalues between 0 and 2 are the same
// for both chiralities. An error e of the sign function moves no eigenvalue by more than e.
#pragma once

#include <gwhmc/dirac/overlap_precision.hpp>
#include <gwhmc/dirac/sign_function.hpp>
#include <gwhmc/sign/polynomial.hpp>

namespace gwhmc::detail {

/// The components of one chirality.
template <class L, class Real = double>
using ChiralSpinor = Field<Matrix<Real, L::dimensions / 2, L::colours>, typename L::Lattice>;

template <class L, class Real>
typename L::template Spinor<Real> with_chirality(int sigma, const ChiralSpinor<L, Real>& half) {
    typename L::template Spinor<Real> whole(half.lattice());
    const auto offset = sigma > 0 ? 0 : ChiralSpinor<L, Real>::Site::size;
    for_each_block(half, [&](int block) { std::ranges::copy(half[block].entries, &whole[block].entries[offset]); });
    return whole;
}

/// A spectrum of the same kernel that shares no state or setting, and projects as many modes as suit massless quarks.
template <class L>
std::shared_ptr<KernelSpectrum<L>> massless_spectrum(const std::shared_ptr<KernelSpectrum<L>>& spectrum) {
    return std::make_shared<KernelSpectrum<L>>(spectrum->links(),
                                               with_kernel(OverlapSettings{}, spectrum->kernel().settings()));
}

/// B, with a polynomial for the sign function: that is linear, as the eigensolver needs, however rough it is.
template <class L>
class ChiralBlock {
public:
    /// Above the spectrum, with room for the sign function's error.
    static constexpr double upper = 2.05;

    /// `tolerance` is that of the sign function, as far as the field's precision allows.
    ChiralBlock(const std::shared_ptr<KernelSpectrum<L>>& spectrum, int sigma, double tolerance)
        : sign_(spectrum, {}), sigma_(sigma), tolerance_(tolerance) {
        spectrum->prepare(std::min(mode_error_share * tolerance, 3e-5));
    }

    template <class Half>
    void apply(Half& out, const Half& in) const {
        const auto image = whole_image(in);
        const auto offset = sigma_ > 0 ? 0 : Half::Site::size;
        for_each_block(out, [&](int block) {
            std::copy_n(&image[block].entries[offset], Half::Site::size, out[block].entries.begin());
        });
    }

    /// D in, on both chiralities.
    template <class Half>
    [[nodiscard]] auto whole_image(const Half& in) const {
        using Real = typename Half::Real;
        const auto whole = with_chirality<L, Real>(sigma_, in);
        auto image = blank_like(whole);
        sign_.apply_overlap(image, whole, 0.0,
                            std::is_same_v<Real, float> ? std::max(tolerance_, float_tolerance) : tolerance_);
        return image;
    }

private:
    static constexpr double float_tolerance = 1e-6;

    mutable SignFunction<Chebyshev, L> sign_;
    int sigma_;
    double tolerance_;
};

} // namespace gwhmc::detail
