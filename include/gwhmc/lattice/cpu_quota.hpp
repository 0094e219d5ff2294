// The processor time that Linux's control groups allow this process, as `docker --cpus` or Kubernetes set it.
// Such a quota hides no core, so OpenMP does not see it, and threads beyond it are stopped while the others wait.
#pragma once

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>

namespace gwhmc::detail {

inline constexpr double no_cpu_quota = std::numeric_limits<double>::infinity();

/// The quota of one group's folder, in cores. Version 2 writes "max" for none, and version 1 writes -1.
inline double cpu_quota_of_group(const std::string& folder) {
    long long time = 0;
    long long period = 0;
    if (std::ifstream both(folder + "/cpu.max"); both) {
        both >> time >> period;
    } else {
        std::ifstream(folder + "/cpu.cfs_quota_us") >> time;
        std::ifstream(folder + "/cpu.cfs_period_us") >> period;
    }
    return time > 0 && period > 0 ? static_cast<double>(time) / static_cast<double>(period) : no_cpu_quota;
}

/// The smallest quota on the way from this process's group up to the top, in cores. A container may see only the top,
/// which is then its own group. `root` is the folder that holds proc/ and sys/.
inline double cpu_quota(const std::string& root = "") {
    double quota = no_cpu_quota;
    std::ifstream groups(root + "/proc/self/cgroup");
    for (std::string number, controllers, group;
         std::getline(groups, number, ':') && std::getline(groups, controllers, ':') && std::getline(groups, group);) {
        const bool is_version_2 = controllers.empty();
        if (!is_version_2 && (',' + controllers + ',').find(",cpu,") == std::string::npos) continue;
        const std::string top = root + (is_version_2 ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu");
        for (std::size_t end = group.size(); end != std::string::npos; end = group.rfind('/')) {
            group.resize(end);
            quota = std::min(quota, cpu_quota_of_group(top + group));
        }
    }
    return quota;
}

} // namespace gwhmc::detail
