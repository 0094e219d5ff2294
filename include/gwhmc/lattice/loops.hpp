// Wilson loops: products of links along a path, and the averages Re tr / N of the smallest ones.
#pragma once

#include <gwhmc/lattice/links.hpp>
#include <gwhmc/lattice/shifted.hpp>

namespace gwhmc {

/// One link of a path: along direction mu (sense +1) or against it (-1).
struct PathStep {
    int mu;
    int sense;
};

/// At each site, the ordered product of the links along the path that starts there.
template <class Group, class Lattice>
typename Links<Group, Lattice>::LinkField path_product(const Links<Group, Lattice>& links,
                                                       const std::vector<PathStep>& path) {
    using LinkField = typename Links<Group, Lattice>::LinkField;
    auto product = detail::blank<LinkField>(links.lattice());
    auto longer = detail::blank<LinkField>(links.lattice());
    for_each_block(product, [&](int block) { product[block] = LinkField::Site::diagonal(1.0); });
    for (auto step = path.rbegin(); step != path.rend(); ++step) {
        const Shifted rest(product, step->mu, step->sense);
        const LinkField& link = links[step->mu];
        if (step->sense > 0) {
            for_each_block(link, [&](int block) { longer[block] = link[block] * rest[block]; });
        } else {
            const Shifted behind(link, step->mu, -1);
            for_each_block(link, [&](int block) { longer[block] = adjoint_times(behind[block], rest[block]); });
        }
        swap(product, longer);
    }
    return product;
}

namespace detail {

template <class F>
double mean_trace(const F& field) {
    const double sum = sum_over_sites(field, [&](int block) { return trace(field[block]).re; });
    return sum / (static_cast<double>(field.lattice().volume()) * F::Site::rows);
}

/// In the plane of the links `along` mu and `across`, along nu.
template <class F>
double mean_plaquette(const F& along, const F& across, int mu, int nu) {
    const Shifted far_side(along, nu, +1);
    const Shifted far_end(across, mu, +1);
    const double sum = sum_over_sites(
        along, [&](int block) { return real_inner(along[block] * far_end[block], across[block] * far_side[block]); });
    return sum / (static_cast<double>(along.lattice().volume()) * F::Site::rows);
}

} // namespace detail

/// The mean of Re tr / N over the 1 x 1 loops.
template <class Group, class Lattice>
double plaquette(const Links<Group, Lattice>& links) {
    constexpr int d = Lattice::dimensions;
    double sum = 0;
    for (int mu = 1; mu < d; ++mu) {
        for (int nu = 0; nu < mu; ++nu) sum += detail::mean_plaquette(links[mu], links[nu], mu, nu);
    }
    return 2 * sum / (d * (d - 1));
}

/// The mean of Re tr / N over the 2 x 1 loops.
template <class Group, class Lattice>
double rectangle(const Links<Group, Lattice>& links) {
    constexpr int d = Lattice::dimensions;
    double sum = 0;
    for (int mu = 0; mu < d; ++mu) {
        for (int nu = 0; nu < d; ++nu) {
            if (nu == mu) continue;
            sum +=
                detail::mean_trace(path_product(links, {{mu, +1}, {mu, +1}, {nu, +1}, {mu, -1}, {mu, -1}, {nu, -1}}));
        }
    }
    return sum / (d * (d - 1));
}

/// The mean of Re tr / N over the links.
template <class Group, class Lattice>
double link_trace(const Links<Group, Lattice>& links) {
    double sum = 0;
    for (int mu = 0; mu < Lattice::dimensions; ++mu) {
        sum += detail::mean_trace(links[mu]);
    }
    return sum / Lattice::dimensions;
}

} // namespace gwhmc
