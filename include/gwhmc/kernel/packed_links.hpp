// The links as the hopping term reads them: a site's directions side by side, and the quarks' boundary sign apart.
//
// The kernel waits for memory more than for arithmetic, so SU(2) and SU(3) leave out the last row, which the others
// fix. A twist or nHYP smearing takes their links into U(N). The phase of the determinant is then kept apart.
#pragma once

#include <gwhmc/group/polar.hpp>
#include <gwhmc/kernel/spin.hpp>
#include <gwhmc/lattice/links.hpp>

namespace gwhmc::detail {

template <class Real, class L>
class PackedLinks {
    static constexpr int n = L::colours;
    static constexpr int d = L::dimensions;
    static constexpr bool compressed =
        std::is_same_v<typename L::Group, SU<2>> || std::is_same_v<typename L::Group, SU<3>>;
    static constexpr int rows = compressed ? n - 1 : n;

public:
    using Site = Matrix<Real, d * rows, n>;
    using LinkField = typename L::LinkField::template WithPrecision<Real>;

    PackedLinks(const typename L::Lattice& lattice, bool antiperiodic)
        : sites_(blank<Field<Site, typename L::Lattice>>(lattice)) {
        const auto& layout = layout_of<Real>(lattice);
        const int last = lattice.extents()[d - 1] - 1 - lattice.origin()[d - 1];
        Lanes<Real> signs;
        for (int lane = 0; lane < lanes<Real>; ++lane) {
            signs[lane] = layout.site(layout.blocks() - 1, lane)[d - 1] == last ? -1 : 1;
        }
        signs_ = from_lanes(signs.data());
        first_signed_ = layout.blocks() - (antiperiodic ? layout.blocks() / layout.cell()[d - 1] : 0);
    }

    /// The links must be unitary.
    void set(const L& links, bool is_in_group) {
        phases_.clear();
        for (int mu = 0; mu < d; ++mu) {
            const auto converted = compressed && !is_in_group ? split_off_phase(links[mu]) : convert<Real>(links[mu]);
            for_each_block(converted, [&](int block) {
                std::copy_n(converted[block].entries.begin(), rows * n, &sites_[block](mu * rows, 0));
            });
        }
    }

    /// The whole links of each direction, without the boundary sign.
    [[nodiscard]] std::vector<LinkField> unpacked() const {
        std::vector<LinkField> links;
        static_for<d>([&](auto mu) {
            LinkField& field = links.emplace_back(blank<LinkField>(lattice()));
            for_each_block(field, [&](int block) {
                for (int k = 0; k < n * n; ++k)
                    field[block].entries[k] = entry<decltype(mu)::value>(sites_[block], k / n, k % n);
                if (!phases_.empty()) field[block] = phases_[mu][block](0, 0) * field[block];
            });
        });
        return links;
    }

    [[nodiscard]] const typename L::Lattice& lattice() const { return sites_.lattice(); }
    const Site& operator[](int block) const { return sites_[block]; }

    /// U_mu(row, column), without the boundary sign and the phase.
    template <int Mu>
    GWHMC_INLINE static Complex<Real> entry(const Site& site, int row, int column) {
        constexpr int first = Mu * rows;
        if (row < rows) return site(first + row, column);
        if constexpr (compressed && n == 3) {
            // The conjugate of the cross product of the other rows.
            const Complex<Real>& a = site(first, (column + 1) % 3);
            const Complex<Real>& b = site(first + 1, (column + 2) % 3);
            const Complex<Real>& c = site(first, (column + 2) % 3);
            const Complex<Real>& e = site(first + 1, (column + 1) % 3);
            return {((a.re * b.re - a.im * b.im) - c.re * e.re) + c.im * e.im,
                    ((c.re * e.im + c.im * e.re) - a.re * b.im) - a.im * b.re};
        } else {
            const Complex<Real>& other = site(first, n - 1 - column);
            return column == 0 ? Complex<Real>{-other.re, other.im} : conj(other);
        }
    }

    /// Multiplies by the boundary sign of the link U_mu of this block.
    template <int Mu, class Value>
    GWHMC_INLINE void apply_sign(Value& value, int block) const {
        if (Mu == d - 1 && block >= first_signed_) value = signs_ * value;
    }

    /// Multiplies by all that entry() leaves out of the link U_mu of this block, or of its adjoint.
    template <int Mu, bool Adjoint, class Value>
    GWHMC_INLINE void apply_scalars(Value& value, int block) const {
        apply_sign<Mu>(value, block);
        if (compressed && !phases_.empty()) [[unlikely]] {
            const Complex<Real>& phase = phases_[Mu][block](0, 0);
            GWHMC_UNROLL
            for (int k = 0; k < Value::size; ++k) assign(value.entries[k], product<Adjoint>(phase, value.entries[k]));
        }
    }

private:
    /// Appends the root of the determinant to the phases, and returns the rest.
    LinkField split_off_phase(typename L::LinkField links) {
        auto phases = blank<Field<Matrix<double, 1>, typename L::Lattice>>(lattice());
        for_each_block(links, [&](int block) {
            phases[block](0, 0) = determinant_root(links[block]);
            links[block] = conj(phases[block](0, 0)) * links[block];
        });
        phases_.push_back(convert<Real>(phases));
        return convert<Real>(links);
    }

    Field<Site, typename L::Lattice> sites_;
    /// For each direction, or none.
    std::vector<Field<Matrix<Real, 1>, typename L::Lattice>> phases_;
    Vector<Real> signs_;
    int first_signed_;
};

} // namespace gwhmc::detail
