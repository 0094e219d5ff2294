#include "io/test_files.hpp"
#include "support/catch.hpp"

#include <gwhmc/lattice/torus.hpp>

#include <chrono>
#include <ctime>
#include <map>
#include <optional>
#include <thread>

namespace threads_test {

using namespace gwhmc;
using namespace std::chrono_literals;

/// Sets or removes an environment variable for a while.
class Variable {
public:
    Variable(const char* name, const char* value) : name_(name) {
        if (const char* before = std::getenv(name)) before_ = before;
        set(value);
    }
    Variable(const Variable&) = delete;
    Variable& operator=(const Variable&) = delete;
    ~Variable() { set(before_ ? before_->c_str() : nullptr); }

private:
    void set(const char* value) const { value != nullptr ? ::setenv(name_, value, 1) : ::unsetenv(name_); }

    const char* name_;
    std::optional<std::string> before_;
};

/// The quota on a machine with this /proc/self/cgroup, and these files below /sys/fs/cgroup.
double quota_with(const std::string& groups, const std::map<std::string, std::string>& files) {
    const test_files::Folder root;
    const auto write = [&](const std::string& name, const std::string& text) {
        std::filesystem::create_directories((root / name).parent_path());
        std::ofstream(root / name) << text << '\n';
    };
    write("proc/self/cgroup", groups);
    for (const auto& [name, text] : files) write("sys/fs/cgroup/" + name, text);
    return detail::cpu_quota((root / "").string());
}

TEST_CASE("the CPU quota is the smallest of the control groups above the process, in either version") {
    CHECK(quota_with("0::/", {{"cpu.max", "200000 100000"}}) == 2);
    CHECK(quota_with("0::/pod/a:b", {{"pod/a:b/cpu.max", "max 100000"}, {"pod/cpu.max", "75000 50000"}}) == 1.5);
    CHECK(quota_with("0::/pod/job", {{"pod/job/cpu.max", "50000 100000"}, {"cpu.max", "800000 100000"}}) == 0.5);
    // Under version 1, a container is told its path on the host, but sees its own group at the top.
    const std::map<std::string, std::string> three{{"cpu/cpu.cfs_quota_us", "300000"},
                                                   {"cpu/cpu.cfs_period_us", "100000"}};
    CHECK(quota_with("5:cpuset:/docker/f0\n4:cpuacct,cpu:/docker/f0\n0::/", three) == 3);

    CHECK(std::isinf(quota_with("5:cpuset:/\n4:cpuacct:/", three)));
    CHECK(std::isinf(quota_with("1:cpu:/", {{"cpu/cpu.cfs_quota_us", "-1"}, {"cpu/cpu.cfs_period_us", "100000"}})));
    CHECK(std::isinf(quota_with("0::/other", {{"job/cpu.max", "100000 100000"}, {"cpu.max", "100000 0"}})));
    CHECK(std::isinf(quota_with("", {})));
}

#ifdef _OPENMP
TEST_CASE("the threads follow the quota, unless their number was chosen") {
    const int before = omp_get_max_threads();
    const int cores = omp_get_num_procs();
    const Variable unset("OMP_NUM_THREADS", nullptr);
    omp_set_num_threads(cores);
    CHECK(detail::available_threads(1, detail::no_cpu_quota) == cores);
    CHECK(detail::available_threads(1, 0.3) == 1);
    CHECK(detail::available_threads(1, 1.5) == std::min(cores, 2));
    CHECK(detail::available_threads(4, 4.0) == 1);
    {
        const Variable chosen("OMP_NUM_THREADS", std::to_string(cores).c_str());
        CHECK(detail::available_threads(1, 1.0) == cores);
    }
    omp_set_num_threads(cores + 1);
    CHECK(detail::available_threads(1, 1.0) == cores + 1);
    omp_set_num_threads(before);
}
#endif

TEST_CASE("idle threads sleep, both the members and their leader") {
    const Torus<2> lattice{{4, 4}, {.threads = 3}};
    for (const char* policy : {"PASSIVE", ""}) {
        const Variable set("OMP_WAIT_POLICY", policy);
        CHECK((detail::time_awake() == 0us) == (*policy != '\0'));
        for (const int busy : {0, 1}) {
            CAPTURE(policy, busy);
            const std::clock_t used = with_threads(lattice, [&] {
                const std::clock_t start = std::clock();
                detail::for_each_share(3, 3, [&](const detail::Share& share) {
                    if (share.thread == busy) std::this_thread::sleep_for(200ms);
                });
                return std::clock() - start;
            });
            CHECK(used < CLOCKS_PER_SEC / 25);
        }
    }
}

TEST_CASE("no loop is lost on threads that are just falling asleep") {
    const Variable passive("OMP_WAIT_POLICY", "passive");
    constexpr int loops = 3000;
    std::array<int, 3> done{};
    with_threads(Torus<2>{{4, 4}, {.threads = 3}}, [&] {
        for (int loop = 0; loop < loops; ++loop) {
            detail::for_each_share(3, 3, [&](const detail::Share& share) {
                const auto end = std::chrono::steady_clock::now() + (share.thread == loop % 3 ? loop % 40 : 0) * 1us;
                while (std::chrono::steady_clock::now() < end) continue;
                done[share.thread] += done[share.thread] == loop ? 1 : 0;
            });
        }
    });
    CHECK(done == std::array{loops, loops, loops});
}

} // namespace threads_test
