// The links as the hopping term reads them: a site's directions side by side, and the quarks' boundary sign apart.
//
// The kernel waits for memory more than for arithmetic, so SU(2) and SU(3) leave out the last row, which the others
// fix. A twist or nHYP smearing takes their links into U(N). The determinant, a factor of that row, is then kept too.
#pragma once

#include <gwhmc/lattice/links.hpp>
#include <gwhmc/lattice/storage.hpp>

namespace gwhmc::detail {

template <class Stored, class L>
class PackedLinks {
    using Real = RealOf<Stored>;
    static constexpr int n = L::colours;
    static constexpr int d = L::dimensions;
    static constexpr bool compressed =
        std::is_same_v<typename L::Group, SU<2>> || std::is_same_v<typename L::Group, SU<3>>;
    static constexpr int rows = compressed ? n - 1 : n;

public:
    using Site = StoredMatrix<Stored, d * rows, n>;
    using Colours = Matrix<Real, 1, n>;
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
        determinants_.reset();
        if (compressed && !is_in_group) {
            auto determinants = blank<Determinants<double>>(lattice());
            for_each_link(links,
                          [&](int mu, int block) { determinants[block](mu, 0) = determinant(links[mu][block]); });
            determinants_ = convert<Real>(determinants);
        }
        for (int mu = 0; mu < d; ++mu) {
            const auto converted = convert<Real>(links[mu]);
            for_each_block(converted, [&](int block) {
                for (int k = 0; k < rows * n; ++k)
                    assign(sites_[block].entries[mu * rows * n + k], converted[block].entries[k]);
            });
        }
    }

    /// The same links, in this storage.
    void set(const PackedLinks<Real, L>& other) {
        sites_ = stored_as<Stored>(other.sites_);
        determinants_ = other.determinants_;
    }

    /// The whole links of each direction, without the boundary sign.
    [[nodiscard]] std::vector<LinkField> unpacked() const {
        std::vector<LinkField> links;
        for (int mu = 0; mu < d; ++mu) {
            LinkField& field = links.emplace_back(blank<LinkField>(lattice()));
            for_each_block(field, [&](int block) {
                for (int k = 0; k < rows * n; ++k)
                    assign(field[block].entries[k], value_of(sites_[block].entries[mu * rows * n + k]));
                if constexpr (compressed) {
                    Colours last;
                    find_missing_row(last, block, mu);
                    set_row(field[block], n - 1, last);
                }
            });
        }
        return links;
    }

    [[nodiscard]] const typename L::Lattice& lattice() const { return sites_.lattice(); }
    const Site& operator[](int block) const { return sites_[block]; }

    /// Finds the row of the link U_mu of this block that is not stored, if there is one.
    GWHMC_INLINE void find_missing_row(Colours& row, int block, int mu) const {
        if constexpr (compressed) {
            std::array<Complex<Real>, std::size_t{rows} * n> stored;
            GWHMC_UNROLL
            for (int k = 0; k < rows * n; ++k) assign(stored[k], in_registers(sites_[block](mu * rows + k / n, k % n)));
            GWHMC_UNROLL
            for (int k = 0; k < n; ++k) assign(row(0, k), missing_entry(stored.data(), k));
            if (determinants_) [[unlikely]] {
                GWHMC_UNROLL
                for (int k = 0; k < n; ++k) assign(row(0, k), (*determinants_)[block](mu, 0) * row(0, k));
            }
        }
    }

    /// The link U_mu of this block or its adjoint, with the boundary sign, times the colours colour(0), colour(1), ...
    template <int Mu, bool Adjoint, class Colour>
    [[nodiscard]] GWHMC_INLINE Colours transport(const Colour& colour, int block, const Colours& missing) const {
        const Site& site = in_memory(sites_[block]);
        const Colours& last_row = in_memory(missing);
        Colours result =
            row_product<Adjoint, Real, n>(colour, [&](int from, int to) GWHMC_INLINE_LAMBDA -> decltype(auto) {
                const int row = Adjoint ? from : to;
                const int column = Adjoint ? to : from;
                return row < rows ? site(Mu * rows + row, column) : last_row(0, column);
            });
        apply_sign<Mu>(result, block);
        return result;
    }

    /// Multiplies by the boundary sign of the link U_mu of this block.
    template <int Mu, class Value>
    GWHMC_INLINE void apply_sign(Value& value, int block) const {
        if (Mu == d - 1 && block >= first_signed_) value = signs_ * value;
    }

private:
    template <class, class>
    friend class PackedLinks;

    template <class Precision>
    using Determinants = Field<Matrix<Precision, d, 1>, typename L::Lattice>;

    /// As if the determinant were 1.
    GWHMC_INLINE static Complex<Real> missing_entry(const Complex<Real>* stored, int column) {
        if constexpr (n == 3) {
            // The conjugate of the cross product of the other rows.
            const Complex<Real>& a = stored[(column + 1) % 3];
            const Complex<Real>& b = stored[3 + (column + 2) % 3];
            const Complex<Real>& c = stored[(column + 2) % 3];
            const Complex<Real>& e = stored[3 + (column + 1) % 3];
            return {((a.re * b.re - a.im * b.im) - c.re * e.re) + c.im * e.im,
                    ((c.re * e.im + c.im * e.re) - a.re * b.im) - a.im * b.re};
        } else {
            const Complex<Real>& other = stored[n - 1 - column];
            return column == 0 ? Complex<Real>{-other.re, other.im} : conj(other);
        }
    }

    Field<Site, typename L::Lattice> sites_;
    std::optional<Determinants<Real>> determinants_;
    Vector<Real> signs_;
    int first_signed_;
};

} // namespace gwhmc::detail
