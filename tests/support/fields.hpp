// Small fields for tests, and ways to compare them.
#pragma once

#include <gwhmc/lattice/links.hpp>
#include <gwhmc/lattice/shifted.hpp>

#include <string>

namespace support {

using Plane = gwhmc::Links<gwhmc::U1, gwhmc::Torus<2>>;
using Qcd = gwhmc::Links<gwhmc::SU<3>, gwhmc::Torus<4>>;

template <class L>
L rough(const gwhmc::Coordinates<L::dimensions>& extents, std::uint64_t seed = 1, double spread = 0.5) {
    return gwhmc::random_links<typename L::Group>(typename L::Lattice{extents}, seed, spread);
}

/// U(1) links with `quanta` of flux, spread evenly over the plane.
inline Plane constant_flux(const gwhmc::Coordinates<2>& extents, int quanta) {
    auto links = gwhmc::unit_links<gwhmc::U1>(gwhmc::Torus<2>{extents});
    const double field = 2 * std::numbers::pi * quanta / (extents[0] * extents[1]);
    for (int t = 0; t < extents[1]; ++t) {
        for (int x = 0; x < extents[0]; ++x) {
            links[0].set({x, t}, {std::polar(1.0, -field * t)});
            if (t == extents[1] - 1) links[1].set({x, t}, {std::polar(1.0, field * extents[1] * x)});
        }
    }
    return links;
}

/// A random gauge transformation of the links.
template <class L>
L transformed(L links, std::uint64_t seed) {
    const auto rotation = gwhmc::random_links<typename L::Group>(links.lattice(), seed)[0];
    for (int mu = 0; mu < L::dimensions; ++mu) {
        const gwhmc::Shifted ahead(rotation, mu, +1);
        gwhmc::for_each_block(rotation, [&](int block) {
            links[mu][block] = times_adjoint(rotation[block] * links[mu][block], ahead[block]);
        });
    }
    return links;
}

/// A quark field under a gauge transformation.
template <class Rotation, class F>
F rotated(const Rotation& rotation, const F& psi) {
    constexpr int n = F::Site::columns;
    F result(psi.lattice());
    gwhmc::for_each_block(psi, [&](int block) {
        for (int k = 0; k < F::Site::size * n; ++k) {
            gwhmc::detail::add_product<false>(result[block].entries[k / n], rotation[block](k / n % n, k % n),
                                              psi[block](k / (n * n), k % n));
        }
    });
    return result;
}

template <class L>
typename L::template Spinor<double> gaussian(const L& links, std::uint64_t seed = 1) {
    typename L::template Spinor<double> field(links.lattice());
    gwhmc::fill_gaussian(field, {.seed = seed});
    return field;
}

/// |a - b| / |b|
template <class F>
double distance(F a, const F& b) {
    gwhmc::add_scaled(a, -1.0, b);
    return std::sqrt(gwhmc::norm2(a) / gwhmc::norm2(b));
}

template <class Operator, class F>
F image(const Operator& op, const F& in) {
    F out(in.lattice());
    op.apply(out, in);
    return out;
}

/// The message of the exception of this type that `body` throws; empty if it throws none.
template <class Exception = gwhmc::InputError, class Body>
std::string message_of(const Body& body) {
    try {
        body();
    } catch (const Exception& error) {
        return error.what();
    }
    return "";
}

inline bool mentions(const std::string& text, const std::string& part) {
    return text.find(part) != std::string::npos;
}

} // namespace support
