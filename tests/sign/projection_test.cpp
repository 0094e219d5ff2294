#include "support/catch.hpp"
#include "support/fields.hpp"

#include <gwhmc/sign/projection.hpp>
#include <gwhmc/sign/rational.hpp>

namespace projection_test {

using namespace gwhmc;
using namespace support;

TEST_CASE("the rational sign function converges however much of a projected mode is left in its source") {
    using Scalars = Plane::LinkField;
    const Torus<2> lattice{{6, 6}};
    Scalars diagonal(lattice);
    Scalars exact(lattice);
    Scalars ones(lattice);
    std::vector<Scalars> modes(1, Scalars(lattice));
    modes[0].set({0, 0}, {1.0});
    diagonal.set({0, 0}, {0.01});
    for (int k = 1; k < 36; ++k) {
        const double sign = k % 2 == 0 ? 1 : -1;
        diagonal.set({k % 6, k / 6}, {sign * (1 + k / 18.0)});
        exact.set({k % 6, k / 6}, {sign});
        ones.set({k % 6, k / 6}, {1.0});
    }
    const detail::OperatorFrom h{[&](Scalars& out, const Scalars& in) {
        for_each_block(out, [&](int block) { out[block] = diagonal[block] * in[block]; });
    }};
    const detail::HighPart<decltype(h), Scalars, false> high{&h, modes, {}, 0};
    const Oram sign({.range = {1, 3}, .tolerance = 1e-12, .max_iterations = 80});
    for (int k = 0; k < 60; ++k) {
        const double left = 1e-3 * std::pow(0.8, k);
        CAPTURE(left);
        Scalars source = ones;
        add_scaled(source, left, modes[0]);
        Scalars image(lattice);
        sign.apply(high, image, source);
        high.purify(image);
        add_scaled(image, -1.0, exact);
        CHECK(norm2(image) < 1e-24 * norm2(source));
    }
}

} // namespace projection_test
