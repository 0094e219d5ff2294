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
