// Observables made of the quark propagator M^-1, for any Dirac operator.
#pragma once

#include <gwhmc/dirac/dirac_operator.hpp>
#include <gwhmc/lattice/digest.hpp>

namespace gwhmc {

/// 1 in one spin and colour at one site of the whole lattice, and 0 elsewhere.
template <class L>
typename L::template Spinor<double> point_source(const L& links, Coordinates<L::dimensions> site, int spin,
                                                 int colour) {
    const auto& lattice = links.lattice();
    detail::require(spin >= 0 && spin < L::dimensions && colour >= 0 && colour < L::colours,
                    "a source needs a spin in 0..{} and a colour in 0..{}, not {} and {}", L::dimensions - 1,
                    L::colours - 1, spin, colour);
    bool is_local = true;
    for (int mu = 0; mu < L::dimensions; ++mu) {
        detail::require(site[mu] >= 0 && site[mu] < lattice.extents()[mu],
                        "the source's coordinate {} is outside the extent {}", site[mu], lattice.extents()[mu]);
        site[mu] -= lattice.origin()[mu];
        is_local = is_local && site[mu] >= 0 && site[mu] < lattice.local_extents()[mu];
    }
    typename L::template Spinor<double> source(lattice);
    if (is_local) {
        typename decltype(source)::Values values{};
        values[spin * L::colours + colour] = 1;
        source.set(site, values);
    }
    return source;
}

/// The sum of |field|^2 over each time slice.
template <class F>
std::vector<double> time_slice_norms(const F& field) {
    constexpr int time = F::Lattice::dimensions - 1;
    const auto& lattice = field.lattice();
    const auto& layout = detail::layout_of<typename F::Real>(lattice);
    std::vector<double> sums(lattice.extents()[time]);
    for (int block = 0; block < field.blocks(); ++block) {
        const auto norms = detail::to_lanes(real_inner(field[block], field[block]));
        for (int lane = 0; lane < layout.distinct_lanes(); ++lane) {
            sums[lattice.origin()[time] + layout.site(block, lane)[time]] += norms[lane];
        }
    }
    lattice.ranks().sum(std::span(sums));
    return sums;
}

/// C(t): the sum over the time slice, and over all spins and colours, of |M^-1(x, 0)|^2.
template <DiracOperator Dirac>
std::vector<double> pion_correlator(const Dirac& dirac) {
    using L = typename Dirac::Links;
    std::vector<double> correlator(dirac.links().lattice().extents().back());
    typename Dirac::Spinor column(dirac.links().lattice());
    for (int k = 0; k < L::dimensions * L::colours; ++k) {
        dirac.solve(column, point_source(dirac.links(), {}, k / L::colours, k % L::colours), Accuracy::full);
        std::ranges::transform(correlator, time_slice_norms(column), correlator.begin(), std::plus{});
    }
    return correlator;
}

/// An unbiased estimate of Re tr M^-1 / volume from random unit vectors. Their noise follows from the seed and the
/// links, or else from the seed and `configuration` if that is not 0: then give each measurement its own number.
template <DiracOperator Dirac>
double condensate(const Dirac& dirac, int vectors, std::uint64_t seed, std::uint64_t configuration = 0) {
    detail::require(vectors >= 1 && vectors < 65535, "the condensate needs 1 to 65534 noise vectors, not {}", vectors);
    typename Dirac::Spinor source(dirac.links().lattice());
    auto solution = source;
    const Noise noise = detail::noise_for(detail::Purpose::measurement,
                                          configuration == 0 ? seed_for(dirac.links(), seed) : seed, configuration);
    double sum = 0;
    for (int k = 0; k < vectors; ++k) {
        fill_gaussian(source, noise.part(k));
        dirac.solve(solution, source, Accuracy::full);
        sum += inner(source, solution).real() / norm2(source);
    }
    return sum * Dirac::Spinor::Site::size / vectors;
}

} // namespace gwhmc
