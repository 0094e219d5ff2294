#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/action/one_flavour.hpp>
#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/sign/polynomial.hpp>
#include <gwhmc/sign/rational.hpp>

namespace jump_test {

using namespace gwhmc;
using namespace support;

/// The lowest mode's sign is flipped by hand.
template <class Sign, class L>
void check_jump(const L& links, double s) {
    const auto dirac =
        overlap<Sign>(links, {.mass = 0.05, .s = s, .tolerance = 1e-12, .force_tolerance = 1e-11, .modes = 3});
    const auto check_term = [&](auto term) {
        auto& spectrum = *dirac.spectrum();
        spectrum.forget();
        const double before = term.refresh(links, {.seed = 3});
        const detail::CrossingMode<L> mode(
            spectrum.modes().vectors().front(), spectrum.modes().signs().front(),
            [&](double mass, const auto& v, double side, detail::Effort effort, const auto& known) {
                return detail::respond(dirac.with_mass(mass), dirac.precision(Accuracy::force).modes, v, side, effort,
                                       known);
            });
        const Dense sign = DenseKernel(links, s).sign();
        const Dense flipped =
            sign - 2 * mode.side() * flatten(mode.vector()).lazyProduct(flatten(mode.vector()).adjoint());
        double exact = 0;
        for (const auto& [mass, power] : term.determinants()) {
            const auto log_det = [&, m = mass](const Dense& of) {
                return hermitian_overlap<L>(of, m).eigenvalues().array().abs().log().sum();
            };
            exact -= power * (log_det(flipped) - log_det(sign));
        }
        CHECK(std::abs(mode.jump(term.determinants()) - exact) < 1e-8);
        const auto [likely, least] = mode.estimate_jump(term.determinants());
        CHECK((least <= exact && std::abs(likely - exact) < 0.1));

        term.carry(mode);
        spectrum.place_at_zero(0, -mode.side());
        CHECK(std::abs(term.value(links) / before - 1) < 1e-9);
    };
    check_term(TwoFlavours(dirac));
    check_term(MassRatio(dirac, 0.4));
    for (const Chirality chirality : {Chirality::positive, Chirality::negative}) {
        check_term(OneFlavour(dirac, chirality));
        check_term(OneFlavourRatio(dirac, 0.4, chirality));
    }
}

TEST_CASE("the jump is that of the dense determinants, and a carried pseudofermion keeps its action") {
    const auto links = links_with_crossing();
    for (const double offset : {1e-3, -1e-3}) check_jump<Oram>(links, s_near_crossing(links, 1e-6) + offset);
    check_jump<Fim>(links, 0.1);
}

TEST_CASE("the same holds for SU(3) in 4D", "[slow]") {
    check_jump<Oram>(rough<Qcd>({2, 2, 2, 2}, 1, 0.85), 0.8);
}

} // namespace jump_test
