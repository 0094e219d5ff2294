// Connected meson correlators. For the channel's matrix Gamma and G = g5 Gamma,
//
//   C(t) = sum over the time slice of Re tr G S(x, 0) G^+ S'(x, 0)^+,
//
// with Gamma = g5 (pseudoscalar), 1 (scalar), and the mean over the g_i (vector) or g_i g5 (axial) of space. S and S'
// are the propagators of the two quarks.
#pragma once

#include <gwhmc/measure/many_masses.hpp>
#include <gwhmc/measure/propagators.hpp>

namespace gwhmc {

struct Mesons {
    Correlator pseudoscalar;
    Correlator scalar;
    Correlator vector;
    Correlator axial;
};

namespace detail {

/// A matrix with one entry in each row: i^power, in the column `spin`.
template <int D>
using SpinMatrix = std::array<SpinPartner, D>;

/// g5^with_g5 g_mu, or without g_mu if mu is negative.
template <int D>
SpinMatrix<D> spin_matrix(bool with_g5, int mu) {
    SpinMatrix<D> matrix{};
    for (int row = 0; row < D / 2; ++row) {
        const auto [lower, power] = mu < 0 ? SpinPartner{row + D / 2, 0} : spin_partner<D>(mu, -1, row);
        matrix[row] = {mu < 0 ? row : lower, power};
        matrix[lower] = {mu < 0 ? lower : row, (with_g5 ? 6 : 4) - power % 4};
    }
    return matrix;
}

/// C(t) for these G, averaged. The columns of S and S' are at [spin * colours + colour].
template <class F>
std::vector<double> contract(const std::vector<F>& columns, const std::vector<F>& others,
                             const std::vector<SpinMatrix<F::Site::rows>>& matrices) {
    constexpr int spins = F::Site::rows;
    constexpr int colours = F::Site::columns;
    return sum_over_slices(columns.front(), [&](int block) {
        Vector<double> sum(0.0);
        for (const auto& g : matrices) {
            for (int k = 0; k < spins * spins * colours; ++k) {
                const int p = k % spins;
                const int q = k / spins % spins;
                const int source_colour = k / (spins * spins);
                const auto& turned = columns[g[q].spin * colours + source_colour][block];
                const auto& plain = others[q * colours + source_colour][block];
                auto product = Complex<double>::all(0.0);
                for (int colour = 0; colour < colours; ++colour)
                    add_product<true>(product, plain(p, colour), turned(g[p].spin, colour));
                const int power = (g[p].power - g[q].power + 8) % 4;
                sum += power == 0 ? product.re : power == 1 ? -product.im : power == 2 ? -product.re : product.im;
            }
        }
        return sum / Vector<double>(static_cast<double>(matrices.size()));
    });
}

} // namespace detail

/// A point source for each spin and colour, at [spin * colours + colour].
template <class L>
std::vector<typename L::template Spinor<double>> point_sources(const L& links,
                                                               const Coordinates<L::dimensions>& site = {}) {
    std::vector<typename L::template Spinor<double>> sources;
    for (int k = 0; k < L::dimensions * L::colours; ++k)
        sources.push_back(point_source(links, site, k / L::colours, k % L::colours));
    return sources;
}

/// From the columns of two propagators, in the order of point_sources(), with time counted from slice 0. The errors are
/// those that a relative `accuracy` of the columns allows.
template <class Site, class Lattice>
Mesons mesons(const std::vector<Field<Site, Lattice>>& columns, const std::vector<Field<Site, Lattice>>& others,
              double accuracy = 0) {
    constexpr int d = Site::rows;
    for (const auto* quark : {&columns, &others}) {
        detail::require(quark->size() == Site::size, "mesons need a column for each spin and colour, {} in all, not {}",
                        Site::size, quark->size());
        for (const auto& column : *quark) detail::require_same_lattice(column.lattice(), columns.front().lattice());
    }
    const auto channel = [&](bool with_g5, bool has_direction) {
        std::vector<detail::SpinMatrix<d>> matrices;
        for (int mu = 0; mu < (has_direction ? d - 1 : 1); ++mu)
            matrices.push_back(detail::spin_matrix<d>(with_g5, has_direction ? mu : -1));
        return detail::contract(columns, others, matrices);
    };
    const std::vector unit{detail::spin_matrix<d>(false, -1)};
    std::vector<double> norms = detail::contract(columns, columns, unit);
    std::ranges::transform(norms, detail::contract(others, others, unit), norms.begin(),
                           [](double first, double second) { return std::max(first, second); });
    const std::vector<double> errors = detail::correlator_errors(norms, accuracy);
    return {{channel(false, false), errors},
            {channel(true, false), errors},
            {channel(true, true), errors},
            {channel(false, true), errors}};
}

/// For two quarks of one mass.
template <class Site, class Lattice>
Mesons mesons(const std::vector<Field<Site, Lattice>>& columns, double accuracy = 0) {
    return mesons(columns, columns, accuracy);
}

} // namespace gwhmc
