#include "memory.hpp"

#include "message.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>

namespace program {
namespace {

bool asks_for(const Settings& settings, Work work, const char* observable) {
    const std::vector<std::string> names =
        work == Work::hmc ? settings.measure.online : settings.measure.observables.value_or(std::vector<std::string>{});
    return std::ranges::count(names, observable) > 0;
}

/// A search for this many modes holds them in both precisions, a block with guards, and its Lanczos vectors.
double spinors_for_modes(int modes) {
    return modes == 0 ? 0 : 25 + 4.5 * modes;
}

double spinors_for_measurements(const Settings& settings, Work work, int modes) {
    const auto asks = [&](const char* observable) { return asks_for(settings, work, observable); };
    const auto masses = static_cast<double>(settings.valence_masses().size());
    const int eigenvalues = settings.measure.eigenvalues;
    const bool needs_overlap_modes = asks("overlap_low") || asks("overlap_modes") || asks("chiral_condensate");
    // The eigenvalues of D have Lanczos vectors in float on one chirality. The index keeps a few sets of kernel modes.
    const bool needs_index =
        asks("index") || (work == Work::hmc && (settings.has_overlap() || settings.fixes_topology()));
    const double on_chirality = needs_overlap_modes ? 70 + 5.0 * eigenvalues : needs_index ? 35 : 0;
    const double others =
        std::max(asks("kernel") ? spinors_for_modes(eigenvalues) : 0.0,
                 asks("mesons") || asks("mixed_mesons")
                     ? static_cast<double>(settings.lattice.extents.size()) * settings.colours() * (masses + 2)
                     : 0.0);
    return std::max(on_chirality, others) + (work == Work::hmc && needs_index ? 1.5 * modes : 0.0);
}

/// Counts of fields in double precision, from the peak memory of runs.
double bytes_per_site(const Settings& settings, Work work, int modes) {
    const auto dimensions = static_cast<double>(settings.lattice.extents.size());
    const double spinor = 16 * dimensions * settings.colours();
    const double links = spinor * settings.colours();
    const double tables = 64;
    if (work == Work::files) return tables + 3 * links;
    const double measuring = spinors_for_measurements(settings, work, modes) + spinors_for_modes(modes);
    if (settings.quarks.dirac_operator == "none" && !settings.fixes_topology() && measuring == 0)
        return tables + 6 * links;
    // A pseudofermion and its copy for a rerun, for up to three terms a flavour.
    const auto flavours = static_cast<double>(work == Work::hmc ? settings.sea().size() : 0);
    const double solving =
        settings.has_overlap() ? (settings.sign.method == "oram" ? 60 : 45) + 4 * flavours : 10 + flavours;
    // Each step of the smearing keeps its links. Inner levels and a clover term need more while they are made.
    const Settings::Quarks& quarks = settings.quarks;
    const bool is_nested = quarks.smearing_weights.value_or(std::vector<double>{}).size() > 1;
    const double kernels =
        quarks.stout_steps + quarks.smearing_steps.value_or(0) + (is_nested ? 10 : 0) + (quarks.clover != 0 ? 5 : 0);
    // A warm-up that chooses the Hasenbusch masses keeps the force of each term.
    const bool chooses_masses = settings.tunes_steps() && settings.has_overlap() && !settings.hmc.hasenbusch &&
                                !settings.hmc.flavour_hasenbusch;
    const double term_forces = chooses_masses && flavours > 0 ? 2 * flavours + 4 : 0;
    const double link_fields = kernels + term_forces + (settings.follows_crossings() && work == Work::hmc ? 16 : 10);
    return tables + link_fields * links + (solving + measuring) * spinor;
}

/// The smallest limit on the way from this process's control group up to the root. Batch systems set these.
double control_group_limit() {
    double limit = 1e30;
    std::ifstream groups("/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) {
        const bool is_version_2 = line.starts_with("0::");
        if (!is_version_2 && line.find(":memory:") == std::string::npos) continue;
        const std::string root = is_version_2 ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
        std::string group = line.substr(line.find(':', line.find(':') + 1) + 1);
        while (true) {
            std::ifstream file(root + group + (is_version_2 ? "/memory.max" : "/memory.limit_in_bytes"));
            if (double bytes = 0; file >> bytes) limit = std::min(limit, bytes);
            if (group.find('/') == std::string::npos) break;
            group.erase(group.rfind('/'));
        }
    }
    return limit;
}

double bytes_on_this_machine(int ranks) {
    const double physical = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    rlimit address_space{.rlim_cur = RLIM_INFINITY, .rlim_max = RLIM_INFINITY};
    getrlimit(RLIMIT_AS, &address_space);
    return std::min({physical, control_group_limit(), ranks * static_cast<double>(address_space.rlim_cur)});
}

} // namespace

void require_memory(const Settings& settings, Work work, int modes) {
    const int ranks_here = world::ranks_on_this_machine();
    double needed = bytes_per_site(settings, work, modes) * ranks_here / world::size();
    for (const int extent : settings.lattice.extents) needed *= extent;
    const double available = settings.job.memory_gb ? 1e9 * *settings.job.memory_gb : bytes_on_this_machine(ranks_here);
    // Ranks that went on while others refused would meet in different collective calls.
    if (world::any(needed > available)) {
        if (needed <= available) {
            refuse(
                "the lattice {} does not fit into the memory of another rank's machine; this one needs about {:.3g} GB",
                fmt::join(settings.lattice.extents, "x"), needed / 1e9);
        }
        refuse(
            "the lattice {} needs about {:.3g} GB of memory on this machine{}, and {} {:.3g} GB",
            fmt::join(settings.lattice.extents, "x"), needed / 1e9,
            modes > 0
                ? fmt::format(" with {} low modes of the kernel, which sign.modes and sign.mode_threshold limit", modes)
                : "",
            settings.job.memory_gb ? "job.memory_gb allows" : "it has", available / 1e9);
    }
}

void require_memory_for_modes(const Simulation& simulation, const Settings& settings, Work work) {
    const auto asks = [&](const char* observable) { return asks_for(settings, work, observable); };
    const bool solves = settings.has_overlap() && (work == Work::hmc || asks("pion") || asks("condensate"));
    const bool has_own_modes =
        (work == Work::hmc && settings.fixes_topology()) ||
        std::ranges::any_of(
            std::array{"index", "overlap_low", "overlap_modes", "mesons", "mixed_mesons", "chiral_condensate"}, asks);
    if (solves || has_own_modes) require_memory(settings, work, simulation.expected_modes(solves));
}

} // namespace program
