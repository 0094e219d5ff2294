// The kernel's loop written out for SU(3) in four dimensions alone, with no policy, halo, checkerboard or fused term.
// It is the yardstick for what the library's generality costs.
#pragma once

#include "support.hpp"

namespace benchmarks {

class PlainKernel {
public:
    using Spinor = Links::Spinor<double>;

    /// For s = 0 and periodic time.
    explicit PlainKernel(const Links& links)
        : layout_(&gwhmc::detail::layout_of<double>(links.lattice())), links_(links.lattice()) {
        gwhmc::for_each_link(
            links, [&](int mu, int b) { std::copy_n(links[mu][b].entries.begin(), 6, &links_[b](2 * mu, 0)); });
    }

    void apply(Spinor& out, const Spinor& in) const {
        gwhmc::for_each_block(out, [&](int block) {
            auto sum = Spinor::Site::diagonal(0.0);
            // The upper spins 0 and 1 pair with these lower spins, times these powers of i.
            hop<0, 3, 1, 2, 1>(sum, in, block);
            hop<1, 3, 3, 2, 3>(sum, in, block);
            hop<2, 3, 0, 2, 2>(sum, in, block);
            hop<3, 3, 2, 2, 0>(sum, in, block);
            hop<4, 2, 1, 3, 3>(sum, in, block);
            hop<5, 2, 3, 3, 1>(sum, in, block);
            hop<6, 2, 2, 3, 2>(sum, in, block);
            hop<7, 2, 0, 3, 0>(sum, in, block);
            GWHMC_UNROLL
            for (int k = 0; k < 12; ++k) {
                const gwhmc::Vector<double> half(k < 6 ? 0.5 : -0.5);
                const gwhmc::Vector<double> diagonal(k < 6 ? -3.0 : 3.0);
                out[block].entries[k] = half * sum.entries[k] + diagonal * in[block].entries[k];
            }
        });
    }

private:
    /// Entry k of the matrix whose first two rows these are.
    GWHMC_INLINE static gwhmc::Complex<double> link(const gwhmc::Complex<double>* rows, int k) {
        if (k < 6) return rows[k];
        auto cross = rows[(k + 2) % 3] * rows[3 + (k + 1) % 3];
        const auto& a = rows[(k + 1) % 3];
        const auto& b = rows[3 + (k + 2) % 3];
        return {(a.re * b.re - cross.re) - a.im * b.im, (cross.im - a.re * b.im) - a.im * b.re};
    }

    template <int Step, int Spin0, int Power0, int Spin1, int Power1>
    GWHMC_INLINE void hop(Spinor::Site& sum, const Spinor& in, int block) const {
        using namespace gwhmc::detail;
        constexpr bool backward = Step % 2 == 1;
        const Neighbour next = layout_->neighbours(block)[Step];
        const auto& psi = in[next.index];
        const gwhmc::Complex<double>* rows = &links_[backward ? static_cast<int>(next.index) : block](Step / 2 * 2, 0);
        gwhmc::Matrix<double, 2, 3> half;
        GWHMC_UNROLL
        for (int c = 0; c < 3; ++c) {
            half(0, c) = add_rotated<Power0>(psi(0, c), psi(Spin0, c));
            half(1, c) = add_rotated<Power1>(psi(1, c), psi(Spin1, c));
        }
        if (!backward && next.permuted) half = permute(half, layout_->boundary(Step).permutation);
        GWHMC_UNROLL
        for (int c = 0; c < 3; ++c) {
            gwhmc::Matrix<double, 2, 1> moved;
            GWHMC_UNROLL
            for (int s = 0; s < 2; ++s) {
                moved(s, 0) = product<backward>(link(rows, backward ? c : 3 * c), half(s, 0));
                add_product<backward>(moved(s, 0), link(rows, backward ? 3 + c : 3 * c + 1), half(s, 1));
                add_product<backward>(moved(s, 0), link(rows, backward ? 6 + c : 3 * c + 2), half(s, 2));
            }
            if (backward && next.permuted) moved = permute(moved, layout_->boundary(Step).permutation);
            sum(0, c) = sum(0, c) + moved(0, 0);
            sum(1, c) = sum(1, c) + moved(1, 0);
            sum(Spin0, c) = add_rotated<4 - Power0>(sum(Spin0, c), moved(0, 0));
            sum(Spin1, c) = add_rotated<4 - Power1>(sum(Spin1, c), moved(1, 0));
        }
    }

    const gwhmc::detail::Layout<double, 4>* layout_;
    gwhmc::Field<gwhmc::Matrix<double, 8, 3>, gwhmc::Torus<4>> links_;
};

} // namespace benchmarks
