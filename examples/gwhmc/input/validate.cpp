#include "input/validate.hpp"

#include "message.hpp"

#include <gwhmc/io/gauge_file.hpp>

#include <algorithm>
#include <utility>

namespace program {
namespace {

void validate_operator(const Settings& settings) {
    const std::vector<double>& range = settings.sign.range;
    if (!range.empty() && (range.size() != 2 || range[0] >= range[1])) {
        refuse("sign.range must be [low, high] with low < high, not [{}]", fmt::join(range, ", "));
    }
    if (settings.quarks.stout_rho < 0) refuse("quarks.stout_rho must not be negative");
}

void validate_observables(const Settings& settings, const char* key, const std::vector<std::string>& names) {
    for (const std::string& name : names) {
        if (name.ends_with("mesons") || name == "chiral_condensate") {
            if (settings.quarks.dirac_operator == "wilson") {
                refuse("{} holds {}, which needs the overlap propagator, but quarks.operator is \"wilson\"", key, name);
            }
            const std::vector<double> masses = settings.valence_masses();
            if (masses.empty()) refuse("{} holds {}, which needs measure.masses or quarks.mass", key, name);
            if (std::ranges::min(masses) <= 0) refuse("{} holds {}, which needs a mass above 0", key, name);
        }
        if (name != "pion" && name != "condensate") continue;
        if (settings.quarks.dirac_operator == "none") {
            refuse("{} holds {}, which needs quarks, but quarks.operator is \"none\"", key, name);
        }
        if (!settings.first_mass()) refuse("{} holds {}, which needs quarks.mass", key, name);
    }
}

const char* mass_key(const Settings& settings) {
    return settings.quarks.masses ? "quarks.masses" : "quarks.mass";
}

void validate_quarks_for_hmc(const Settings& settings) {
    if (settings.quarks.dirac_operator == "none") return;
    const std::vector<double> sea = settings.sea();
    if (sea.empty()) {
        refuse("{} is {}; for no quarks, set quarks.operator = \"none\"", mass_key(settings),
               settings.quarks.masses ? "empty" : "missing");
    }
    double lighter = std::ranges::min(sea);
    if (settings.has_overlap() && lighter <= 0) {
        refuse("{} must be greater than 0 for an HMC with overlap quarks, not {}", mass_key(settings), lighter);
    }
    for (const double mass : sea) {
        if (settings.has_overlap() || std::ranges::count(sea, mass) % 2 == 0) continue;
        refuse("quarks.masses has an odd number of flavours of mass {}; Wilson quarks must come in pairs, because the "
               "determinant of one can be negative",
               mass);
    }
    if (settings.hmc.hasenbusch && settings.hmc.flavour_hasenbusch)
        refuse("hmc.hasenbusch and hmc.flavour_hasenbusch are both given; the first is one list for all flavours");
    for (const double mass : settings.hmc.hasenbusch.value_or(std::vector<double>{})) {
        if (mass <= lighter)
            refuse("hmc.hasenbusch must rise from {}, but {} follows {}", mass_key(settings), mass, lighter);
        lighter = mass;
    }
}

void complete_warmup(Settings& settings) {
    if (!settings.hmc.warmup) settings.hmc.warmup = settings.tunes_steps() ? 24 : settings.starts_from_file() ? 0 : 10;
    if (settings.tunes_steps() && *settings.hmc.warmup < 4) {
        refuse(R"(hmc.steps = "auto" lets the warm-up choose, so hmc.warmup must be at least 4, not {})",
               *settings.hmc.warmup);
    }
}

void complete_output_format(Settings& settings) {
    const bool others_can_read = settings.lattice.extents.size() == 4 && settings.colours() > 1;
    std::string& format = settings.output.format;
    if (format.empty()) format = others_can_read ? "nersc" : "npy";
    if (format != "npy" && !others_can_read) {
        refuse("output.format \"{}\" holds SU2 and SU3 in 4 dimensions only; use \"npy\"", format);
    }
}

} // namespace

void adopt_lattice(Settings& settings, const std::string& group, const std::vector<int>& extents,
                   const std::filesystem::path& file) {
    Settings::Lattice& given = settings.lattice;
    if (!given.group.empty() && given.group != group) {
        refuse("lattice.group is {}, but {} holds the group {}", given.group, file.string(), group);
    }
    if (!given.extents.empty() && given.extents != extents) {
        refuse("lattice.extents is [{}], but {} holds [{}]", fmt::join(given.extents, ", "), file.string(),
               fmt::join(extents, ", "));
    }
    if ((group != "U1" && group != "SU2" && group != "SU3") || (extents.size() != 2 && extents.size() != 4)) {
        refuse("{} holds the group {} in {} dimensions; this program has U1, SU2 and SU3 in 2 and 4", file.string(),
               group, extents.size());
    }
    given = {.group = group, .extents = extents};
}

std::string adopt_gauge_file(Settings& settings, const std::filesystem::path& file) {
    const gwhmc::GaugeFileInfo header = gwhmc::inspect_gauge_file(file, {.extents = settings.lattice.extents});
    adopt_lattice(settings, header.group, header.extents, file);
    return header.format;
}

void adopt_repeated_file(Settings& settings, const std::filesystem::path& file) {
    const std::vector<int> extents = std::exchange(settings.lattice.extents, {});
    if (extents.empty()) refuse("hmc.repeat_start needs lattice.extents, for the lattice to fill");
    if (const auto cause = refusal_of([&] { adopt_gauge_file(settings, file); })) {
        if (cause->find("holds no extents") == std::string::npos) refuse("{}", *cause);
        refuse("{0} does not state its extents, and with hmc.repeat_start lattice.extents are those of the lattice to "
               "fill. Start from a copy that states them: gwhmc convert {0} small.lime --set lattice.extents=ITS_OWN",
               file.string());
    }
    const std::vector<int> period = std::exchange(settings.lattice.extents, extents);
    if (!std::ranges::equal(extents, period, [](int large, int small) { return large % small == 0; })) {
        refuse("lattice.extents is [{}], which hmc.repeat_start cannot fill with the [{}] of {}",
               fmt::join(extents, ", "), fmt::join(period, ", "), file.string());
    }
}

void complete_for_hmc(Settings& settings) {
    if (settings.lattice.group.empty()) refuse("lattice.group is missing: give it, or a gauge file as hmc.start");
    if (const std::size_t count = settings.lattice.extents.size(); count != 2 && count != 4) {
        refuse("lattice.extents must have 2 or 4 entries, not {}", count);
    }
    if (!settings.gauge.beta) refuse("gauge.beta is missing");
    if (*settings.gauge.beta < 0) refuse("gauge.beta must not be negative");
    if (settings.fixes_topology() && settings.topology.mu <= 0) refuse("topology.mu must be greater than 0");
    validate_operator(settings);
    validate_quarks_for_hmc(settings);
    validate_observables(settings, "measure.online", settings.measure.online);
    complete_output_format(settings);
    complete_warmup(settings);
    if (settings.hmc.repeat_start && !settings.starts_from_file())
        refuse("hmc.repeat_start needs a gauge file as hmc.start");
}

void complete_for_measurement(Settings& settings) {
    validate_operator(settings);
    if (settings.has_overlap() && std::ranges::any_of(settings.sea(), [](double mass) { return mass < 0; })) {
        refuse("{} must not be negative for overlap quarks", mass_key(settings));
    }
    if (!settings.measure.observables) {
        auto& names = settings.measure.observables.emplace(1, "polyakov");
        if (settings.quarks.dirac_operator != "none") {
            names.insert(names.end(), {"kernel", "index"});
            if (settings.first_mass()) {
                names.emplace_back("pion");
            } else {
                inform("note: the pion correlator is left out, because quarks.mass is not given");
            }
        }
    }
    validate_observables(settings, "measure.observables", *settings.measure.observables);
}

} // namespace program
