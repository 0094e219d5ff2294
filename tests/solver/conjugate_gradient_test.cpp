#include "support/catch.hpp"
#include "support/fields.hpp"

#include <gwhmc/kernel/wilson_kernel.hpp>
#include <gwhmc/solver/conjugate_gradient.hpp>

namespace conjugate_gradient_test {

using namespace gwhmc;
using namespace support;

TEMPLATE_TEST_CASE("CG meets its true residual at any scale of the source", "", float, double) {
    const auto links = rough<Plane>({6, 10});
    const WilsonKernel h(links);
    const double tolerance = std::is_same_v<TestType, float> ? 1e-5 : 1e-12;
    const auto b = gaussian(links);
    auto x = convert<TestType>(b);
    for (const double factor : {1.0, 1e-20, 1e20}) {
        const SolveReport report = conjugate_gradient(Squared(h), x, convert<TestType>(b, factor), {tolerance});
        CHECK(report.residual <= tolerance);
        CHECK(distance(image(Squared(h), convert<double>(x, 1 / factor)), b) < 1.2 * tolerance);
    }
    conjugate_gradient(Squared(h), x, convert<TestType>(b, 0.0));
    CHECK(norm2(x) == 0);
}

TEST_CASE("multi-shift CG solves every shift, also for an operator with nothing but apply") {
    const auto links = rough<Plane>({6, 10}, 2, 0.9);
    const WilsonKernel h(links);
    const detail::OperatorFrom plain{[&](auto& out, const auto& in) { h.apply(out, image(h, in)); }};
    const std::vector<double> shifts{3.0, 0.0, 1e-3, 500.0};
    const auto b = gaussian(links);
    for (const auto& solutions : {multi_shift_cg(Squared(h), shifts, b), multi_shift_cg(plain, shifts, b)}) {
        for (std::size_t k = 0; k < shifts.size(); ++k) {
            auto result = image(plain, solutions[k]);
            add_scaled(result, shifts[k], solutions[k]);
            CHECK(distance(result, b) < 1.01e-10);
        }
    }
    CHECK(norm2(multi_shift_cg(plain, shifts, h.spinor())[1]) == 0);
}

TEST_CASE("a solve that fails says which it was and how far it got, and leaves its result alone") {
    auto links = rough<Plane>({6, 10});
    WilsonKernel h(links);
    auto b = gaussian(links);
    auto x = b;
    const std::string short_of =
        message_of<ConvergenceError>([&] { conjugate_gradient(Squared(h), x, b, {1e-10, 3}); });
    CHECK(mentions(short_of, "CG did not converge after 3 iterations: residual"));
    CHECK(mentions(message_of<ConvergenceError>([&] { conjugate_gradient(Squared(h), x, b, {1e-19}); }),
                   "true residual"));

    links[0].set({1, 1}, {std::nan("")});
    h.update(links);
    CHECK(mentions(message_of<ConvergenceError>([&] { multi_shift_cg(Squared(h), {1.0}, b); }),
                   "multi-shift CG met a NaN"));
    CHECK(distance(x, b) == 0);
    b.set({0, 0}, {std::nan(""), 0});
    CHECK(
        mentions(message_of<ConvergenceError>([&] { conjugate_gradient(Squared(h), x, b); }), "source is not finite"));
}

} // namespace conjugate_gradient_test
