#include "memory.hpp"

#include "message.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

namespace program {
namespace {

/// Counts of fields in double precision, from the peak memory of runs with the default settings.
double bytes_per_site(const Settings& settings, Work work) {
    const auto dimensions = static_cast<double>(settings.lattice.extents.size());
    const double spinor = 16 * dimensions * settings.colours();
    const double links = spinor * settings.colours();
    const double tables = 64;
    if (work == Work::files) return tables + 3 * links;
    if (settings.quarks.dirac_operator == "none" && !settings.fixes_topology()) return tables + 6 * links;
    const double for_overlap = (settings.sign.method == "oram" ? 60 : 35) + settings.sign.modes.value_or(0);
    const double spinors = settings.has_overlap() ? for_overlap : 12;
    return tables + (10 + settings.quarks.stout_steps) * links + spinors * spinor;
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

void require_memory(const Settings& settings, Work work) {
    const int ranks_here = world::ranks_on_this_machine();
    double needed = bytes_per_site(settings, work) * ranks_here / world::size();
    for (const int extent : settings.lattice.extents) needed *= extent;
    const double available = settings.job.memory_gb ? 1e9 * *settings.job.memory_gb : bytes_on_this_machine(ranks_here);
    if (needed > available) {
        refuse("the lattice {} needs about {:.3g} GB of memory on this machine, and {} {:.3g} GB",
               fmt::join(settings.lattice.extents, "x"), needed / 1e9,
               settings.job.memory_gb ? "job.memory_gb allows" : "it has", available / 1e9);
    }
}

} // namespace program
