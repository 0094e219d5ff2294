// The sea quarks as terms of H. Equal masses pair up, and each pair or single flavour is split at heavier masses:
//
//   det(m) = det(m) / det(m_1)  *  det(m_1) / det(m_2)  * ... *  det(m_n),    with a pseudofermion for each factor.
#pragma once

#include <gwhmc/action/one_flavour.hpp>
#include <gwhmc/hmc/refraction.hpp>
#include <gwhmc/hmc/splitting_tuner.hpp>

namespace gwhmc::detail {

/// A pair of flavours, or a single one.
struct SeaQuark {
    double mass;
    bool is_pair;
};

/// By rising mass. One term for two flavours costs less than two chiral ones, whose solves must be more accurate.
inline std::vector<SeaQuark> paired(std::vector<double> masses) {
    for (const double mass : masses) require(std::isfinite(mass), "a sea quark's mass must be finite, not {}", mass);
    std::ranges::sort(masses);
    std::vector<SeaQuark> quarks;
    for (const double mass : masses) {
        const bool has_partner = !quarks.empty() && quarks.back().mass == mass && !quarks.back().is_pair;
        has_partner ? void(quarks.back().is_pair = true) : quarks.push_back({mass, false});
    }
    return quarks;
}

/// For overlap quarks of this mass, in a sea whose lightest mass is `lightest`.
///
/// A zero mode of D makes a ratio oscillate at a frequency that is proportional to its ratio of masses. So where the
/// index changes, the masses rise geometrically, up to the typical eigenvalue of D. That last one takes a quarter off
/// the noise in the force between low modes, which limits the step there. In a fixed sector, mostly that of index 0,
/// one mass is cheaper.
inline std::vector<double> default_hasenbusch_masses(double mass, double lightest, Topology topology) {
    constexpr double needs_none = 0.1;
    constexpr double at_fixed_topology = 0.4;
    constexpr double typical_eigenvalue = 1.5;
    constexpr double largest_ratio = 4;
    // A whole heavier flavour would be noisier than all the light terms together, so it takes their masses from this
    // ratio on. Shared masses share their solves at a crossing.
    constexpr double least_ratio = 1.5;
    if (topology != Topology::refract)
        return mass < needs_none ? std::vector{at_fixed_topology} : std::vector<double>{};
    if (!(lightest > 0 && lightest < needs_none)) return {};
    const double terms = std::ceil(std::log(typical_eigenvalue / lightest) / std::log(largest_ratio));
    std::vector<double> masses;
    for (int k = 1; k <= terms; ++k) {
        const double heavy = lightest * std::pow(typical_eigenvalue / lightest, k / terms);
        if (heavy >= least_ratio * mass) masses.push_back(heavy);
    }
    return masses;
}

/// Adds the ratios for these Hasenbusch masses, and the heaviest determinant.
template <template <class> class Ratio, template <class> class Whole, class Dirac>
void add_split(AnyActions<typename Dirac::Links>& terms, Dirac dirac, const std::vector<double>& heavier) {
    using L = typename Dirac::Links;
    for (const double mass : heavier) {
        terms.push_back(std::make_unique<HeldAction<L, Ratio<Dirac>>>(Ratio<Dirac>(dirac, mass)));
        dirac = dirac.with_mass(mass);
    }
    terms.push_back(std::make_unique<HeldAction<L, Whole<Dirac>>>(Whole<Dirac>(dirac)));
}

/// Quark by quark, and for each from its lightest term to its heaviest.
template <class Dirac>
AnyActions<typename Dirac::Links> sea_terms(const Dirac& dirac, const std::vector<SeaQuark>& quarks,
                                            const Splitting& splitting) {
    require(splitting.size() == quarks.size(),
            "the sea needs {} lists of Hasenbusch masses, one for each pair of equal masses and each single flavour, "
            "not {}",
            quarks.size(), splitting.size());
    AnyActions<typename Dirac::Links> terms;
    for (std::size_t k = 0; k < quarks.size(); ++k) {
        const auto [mass, is_pair] = quarks[k];
        require(mass > 0 || !HasSpectrum<Dirac>, "dynamical overlap quarks need mass > 0, not {}", mass);
        const Dirac flavour = mass == dirac.mass() ? dirac : dirac.with_mass(mass);
        if (is_pair) {
            add_split<MassRatio, TwoFlavours>(terms, flavour, splitting[k]);
        } else if constexpr (IsOverlap<Dirac>) {
            add_split<OneFlavourRatio, OneFlavour>(terms, flavour, splitting[k]);
        } else {
            throw InputError(fmt::format("the flavour of mass {} has no partner of equal mass, and only overlap quarks "
                                         "can be single: another determinant, like Wilson's, can be negative",
                                         mass));
        }
    }
    return terms;
}

} // namespace gwhmc::detail
