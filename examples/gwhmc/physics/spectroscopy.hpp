// The overlap operator's eigenpairs, mesons and chiral condensate, with the fields that measure.keep stores and reuses.
#pragma once

#include "physics/correlators.hpp"
#include "physics/kept_fields.hpp"
#include "physics/translation.hpp"

#include <set>

namespace program {

/// The zero modes, and measure.eigenvalues more.
template <class Dirac, class Links>
auto low_modes(const Dirac& dirac, const Settings& settings, const KeptFields<Links>& kept, double tolerance) {
    const int count = settings.measure.eigenvalues;
    const std::string ending = fmt::format(".modes_{}.npy", count);
    if (const auto path = kept.find("modes", ending)) return gwhmc::load_modes(dirac, *path);
    // Stored modes may serve any purpose later.
    auto modes = gwhmc::zero_and_low_modes(dirac, count, kept.keeps("modes") ? 1e-8 : tolerance);
    kept.store("modes", ending, [&](const auto& path) { gwhmc::write_modes(dirac, modes, path); });
    return modes;
}

template <class Links>
Record modes_record(const gwhmc::OverlapModes<Links>& modes, int count) {
    std::vector<double> real;
    std::vector<double> imaginary;
    std::vector<double> chirality;
    for (int k = 0; k < std::min<int>(count, std::ssize(modes.values)); ++k) {
        real.push_back(modes.values[k].real());
        imaginary.push_back(modes.values[k].imag());
        chirality.push_back(modes.chiralities[k]);
    }
    return {
        {"overlap_modes.real", real}, {"overlap_modes.imaginary", imaginary}, {"overlap_modes.chirality", chirality}};
}

/// From point sources at the origin, for each valence mass.
template <class Dirac, class Links>
auto point_propagators(const Dirac& dirac, const Settings& settings, const KeptFields<Links>& kept) {
    const std::string name = "points at the origin";
    const auto sources = gwhmc::point_sources(dirac.links());
    const std::vector<double> masses = settings.valence_masses();
    const auto ending = [](double mass) { return fmt::format(".propagator_{}.npy", mass); };
    std::map<double, std::vector<typename Dirac::Spinor>> columns;
    std::vector<double> missing;
    for (const double mass : std::set(masses.begin(), masses.end())) {
        if (const auto path = kept.find("propagators", ending(mass))) {
            columns[mass] = gwhmc::load_propagator(dirac.with_mass(mass), name, *path, sources);
        } else {
            missing.push_back(mass);
        }
    }
    auto solved = gwhmc::chiral_propagators(dirac, missing, sources);
    for (std::size_t k = 0; k < missing.size(); ++k) {
        kept.store("propagators", ending(missing[k]), [&](const auto& path) {
            gwhmc::write_propagator(dirac.with_mass(missing[k]), solved[k], name, path);
        });
        columns[missing[k]] = std::move(solved[k]);
    }
    return columns;
}

/// For "mesons" both quarks have each valence mass in turn. For "mixed_mesons" one of them keeps the first.
template <class Dirac, class Links>
Measurement meson_measurement(const Dirac& dirac, const Settings& settings, const std::string& name,
                              const KeptFields<Links>& kept) {
    const auto columns = point_propagators(dirac, settings, kept);
    const double accuracy = dirac.settings().solver_tolerance.value_or(0) + dirac.settings().tolerance;
    const std::vector<double> masses = settings.valence_masses();
    std::array<Table, 4> channels;
    gwhmc::Correlator steepest;
    for (const double mass : masses) {
        const gwhmc::Mesons found =
            gwhmc::mesons(columns.at(name == "mesons" ? mass : masses.front()), columns.at(mass), accuracy);
        channels[0].push_back(found.pseudoscalar.values);
        channels[1].push_back(found.scalar.values);
        channels[2].push_back(found.vector.values);
        channels[3].push_back(found.axial.values);
        if (mass == std::ranges::max(masses)) steepest = found.pseudoscalar;
    }
    return correlator_measurement(name,
                                  {{name + ".pseudoscalar", channels[0]},
                                   {name + ".scalar", channels[1]},
                                   {name + ".vector", channels[2]},
                                   {name + ".axial", channels[3]}},
                                  steepest, settings);
}

template <class Links>
Measurement spectroscopy(const Links& links, const Settings& settings, const std::string& name, int number,
                         const KeptFields<Links>& kept) {
    gwhmc::OverlapSettings quarks = overlap_settings(settings);
    if (name == "overlap_modes") {
        // An eigenvalue errs by about the square of this.
        const auto modes = low_modes(gwhmc::overlap<gwhmc::Oram>(links, quarks), settings, kept, 1e-4);
        return {.values = modes_record(modes, settings.measure.eigenvalues)};
    }
    const std::vector<double> masses = settings.valence_masses();
    quarks.mass = std::ranges::min(masses);
    return with_overlap(links, settings.sign.method, quarks, [&](const auto& dirac) -> Measurement {
        if (name.ends_with("mesons")) return meson_measurement(dirac, settings, name, kept);
        // The condensate errs by the square of the modes' error.
        const auto modes = low_modes(dirac, settings, kept, 1e-5);
        return {.values = {{name, gwhmc::chiral_condensate(dirac, masses, modes, settings.measure.noise_vectors,
                                                           settings.hmc.seed, number)}}};
    });
}

} // namespace program
