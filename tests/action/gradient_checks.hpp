// Every action's gradient against a finite difference, for one group and dimension and every approximant.
#pragma once

#include "support/catch.hpp"
#include "support/fields.hpp"
#include "support/kernels.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/dirac/wilson.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/sign/polynomial.hpp>
#include <gwhmc/sign/rational.hpp>

namespace gradient_checks {

using namespace gwhmc;
using namespace support;

inline constexpr OverlapSettings tight{.mass = 0.2, .s = 0.3, .tolerance = 1e-13, .force_tolerance = 1e-11};

template <class Term, class L>
void check_gradient(Term action, L& links, double step = 1e-3) {
    INFO(action.name());
    CHECK(gradient_error(action, links, 1, step) < 1e-6);
    // The heat bath's value is the action's.
    const double drawn = action.refresh(links, {.seed = 2});
    CHECK(std::abs(action.value(links) / drawn - 1) < 1e-9);
}

template <class Dirac, class L>
void check_single_flavours(const Dirac& dirac, L& links) {
    for (const Chirality chirality : {Chirality::positive, Chirality::negative}) {
        CAPTURE(chirality);
        check_gradient(OneFlavour(dirac, chirality), links);
        check_gradient(OneFlavourRatio(dirac, 0.5, chirality), links);
    }
}

template <class Sign, class L>
void check_overlap(L& links, OverlapSettings settings) {
    for (const int modes : {0, 3}) {
        settings.modes = modes;
        check_gradient(TwoFlavours(overlap<Sign>(links, settings)), links);
    }
}

template <class Group, int D>
void check_all_actions(const Coordinates<D>& extents) {
    using L = Links<Group, Torus<D>>;
    auto links = rough<L>(extents, 1, 0.35);
    for (const GaugeAction& gauge : {wilson_gauge(5.0), symanzik(4.0), iwasaki(2.0), dbw2(1.0)})
        check_gradient(gauge, links);
    for (const Stout stout : {Stout{}, Stout{2, 0.11}}) {
        CAPTURE(stout.steps);
        const auto plain = wilson(links, {0.1, TimeBoundary::antiperiodic, stout, 1e-13, 1e-11});
        check_gradient(TwoFlavours(plain), links);
        check_gradient(MassRatio(plain, 0.5), links);
        check_gradient(TopologyFixing(links, {0.3, {.s = 0.3, .stout = stout}, 1e-13, 1e-11}), links);

        OverlapSettings settings = tight;
        settings.stout = stout;
        check_gradient(MassRatio(overlap<Oram>(links, settings), 0.5), links);
        check_gradient(TwoFlavours(overlap<Oram>(links, as_in_paper(settings))), links);
        check_single_flavours(overlap<Oram>(links, settings), links);
        check_overlap<Oram>(links, settings);
        check_overlap<Fim>(links, settings);
        check_overlap<FimStored>(links, settings);
        check_overlap<Chebyshev>(links, settings);
    }
    for (const KernelSettings& kernel : kernels_with_each_part(D)) {
        if (detail::takes_determinant_root<L>(kernel.smearing)) continue;
        INFO(detail::description(kernel));
        const WilsonSettings quarks{.mass = 0.1, .solver_tolerance = 1e-13, .force_tolerance = 1e-11};
        check_gradient(TwoFlavours(wilson(links, with_kernel(quarks, kernel))), links);
    }
    OverlapSettings settings = with_kernel(tight, kernel_with_all_parts(D));
    settings.modes = 2;
    check_gradient(OneFlavour(overlap<Oram>(links, settings)), links);
    check_gradient(TwoFlavours(overlap<Chebyshev>(links, settings)), links);
}

} // namespace gradient_checks
