// Sources for quark propagators, and their smearing. Coordinates are those of the whole lattice.
#pragma once

#include <gwhmc/lattice/links.hpp>
#include <gwhmc/lattice/shifted.hpp>

namespace gwhmc {
namespace detail {

/// 1 in one spin and colour at each site of the box from `first` with these extents, and 0 elsewhere.
template <class L>
typename L::template Spinor<double> box_source(const L& links, const Coordinates<L::dimensions>& first,
                                               const Coordinates<L::dimensions>& extents, int spin, int colour) {
    const auto& lattice = links.lattice();
    require(spin >= 0 && spin < L::dimensions && colour >= 0 && colour < L::colours,
            "a source needs a spin in 0..{} and a colour in 0..{}, not {} and {}", L::dimensions - 1, L::colours - 1,
            spin, colour);
    for (int mu = 0; mu < L::dimensions; ++mu) {
        require(first[mu] >= 0 && first[mu] < lattice.extents()[mu],
                "the source's coordinate {} is outside the extent {}", first[mu], lattice.extents()[mu]);
    }
    typename L::template Spinor<double> source(lattice);
    typename decltype(source)::Values values{};
    values[spin * L::colours + colour] = 1;
    for (std::int64_t index = 0; index < volume_of(extents); ++index) {
        auto site = translated(site_of(index, extents), first);
        bool is_local = true;
        for (int mu = 0; mu < L::dimensions; ++mu) {
            site[mu] -= lattice.origin()[mu];
            is_local = is_local && site[mu] >= 0 && site[mu] < lattice.local_extents()[mu];
        }
        if (is_local) source.set(site, values);
    }
    return source;
}

/// sum += weight * U psi, or U^+ psi, with U acting on colour.
template <bool Adjoint, int Spins, int N>
void add_transported(Matrix<double, Spins, N>& sum, double weight, const Matrix<double, N>& link,
                     const Matrix<double, Spins, N>& psi) {
    const Matrix<double, N> factor = weight * link;
    for (int k = 0; k < Spins * N; ++k) {
        for (int other = 0; other < N; ++other) {
            add_product<Adjoint>(sum.entries[k], Adjoint ? factor(other, k % N) : factor(k % N, other),
                                 psi(k / N, other));
        }
    }
}

} // namespace detail

/// 1 in one spin and colour at one site, and 0 elsewhere.
template <class L>
typename L::template Spinor<double> point_source(const L& links, Coordinates<L::dimensions> site, int spin,
                                                 int colour) {
    Coordinates<L::dimensions> one_site;
    one_site.fill(1);
    return detail::box_source(links, site, one_site, spin, colour);
}

/// The same at every site of a time slice. It is not gauge covariant.
template <class L>
typename L::template Spinor<double> wall_source(const L& links, int time, int spin, int colour) {
    Coordinates<L::dimensions> first{};
    Coordinates<L::dimensions> extents = links.lattice().extents();
    first.back() = time;
    extents.back() = 1;
    return detail::box_source(links, first, extents, spin, colour);
}

/// A random phase in every entry. Of all noises with <eta eta^+> = 1, it gives a trace the least variance.
template <class L>
typename L::template Spinor<double> noise_source(const L& links, const Noise& noise) {
    typename L::template Spinor<double> source(links.lattice());
    fill_gaussian(source, noise);
    for_each_block(source, [&](int block) {
        for (auto& entry : source[block].entries)
            entry = (Vector<double>(1.0) / detail::square_root(norm(entry))) * entry;
    });
    return source;
}

/// (1 + width^2 / (4 steps) * the covariant Laplacian of space)^steps field. On unit links a point becomes about
/// exp(-x^2 / width^2). Pass smeared links for a smoother result.
template <class L>
typename L::template Spinor<double> gaussian_smeared(const L& links, typename L::template Spinor<double> field,
                                                     double width) {
    constexpr int space = L::dimensions - 1;
    detail::require_same_lattice(links.lattice(), field.lattice());
    detail::require(width >= 0 && width <= 1000, "the smearing width must lie in [0, 1000], not {}", width);
    // The fewest steps for which each is a positive operator.
    const int steps = static_cast<int>(std::ceil(space * width * width));
    for (int step = 0; step < steps; ++step) {
        const double weight = width * width / (4 * steps);
        auto next = convert<double>(field, 1 - 2 * space * weight);
        for (int mu = 0; mu < space; ++mu) {
            const Shifted ahead(field, mu, +1);
            const Shifted behind(field, mu, -1);
            const Shifted link_behind(links[mu], mu, -1);
            for_each_block(next, [&](int block) {
                detail::add_transported<false>(next[block], weight, links[mu][block], ahead[block]);
                detail::add_transported<true>(next[block], weight, link_behind[block], behind[block]);
            });
        }
        field = std::move(next);
    }
    return field;
}

} // namespace gwhmc
