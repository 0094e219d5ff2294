// Loops over threads. Work is cut into a fixed number of contiguous shares and partial sums are added in order,
// so that a result depends on the number of shares alone and repeats bit for bit.
#pragma once

#include <gwhmc/lattice/cpu_quota.hpp>
#include <gwhmc/lattice/crew.hpp>

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdlib>

namespace gwhmc::detail {

inline constexpr int thread_limit = 256;

/// What a message layer knows about a process's threads.
struct ThreadRights {
    bool may_use_threads = true;
    /// The processes on this machine, which share its CPU quota.
    int processes = 1;
};

template <class Ranks>
concept StatesThreadRights = requires(const Ranks& ranks) {
    { ranks.thread_rights() } -> std::same_as<ThreadRights>;
};

/// OpenMP's number of threads. Unless the user has chosen that, it is cut to this process's part of a quota of cores
/// that so many `processes` share. A fraction of a core gets a thread.
inline int available_threads([[maybe_unused]] int processes = 1, [[maybe_unused]] double quota = cpu_quota()) {
#ifdef _OPENMP
    const int threads = omp_get_max_threads();
    const char* chosen = std::getenv("OMP_NUM_THREADS");
    if ((chosen != nullptr && *chosen != '\0') || threads != omp_get_num_procs()) return threads;
    return static_cast<int>(std::min<double>(threads, std::ceil(quota / processes)));
#else
    return 1;
#endif
}

/// The items [begin, end) of one thread.
struct Share {
    int thread;
    std::ptrdiff_t begin;
    std::ptrdiff_t end;
};

inline Share share_of(int thread, int threads, std::ptrdiff_t items) {
    return {thread, items * thread / threads, items * (thread + 1) / threads};
}

[[gnu::noinline]] inline void run_shares(int threads, std::ptrdiff_t items, Callback<const Share&> body) {
    // A single thread never enters the OpenMP runtime.
    if (threads == 1) return body({0, 0, items});
    const auto run = [=](int thread) { body(share_of(thread, threads, items)); };
    if (Crew* crew = Crew::current()) return crew->dispatch(threads, Callback<int>(&run));
#ifdef _OPENMP
#pragma omp parallel for num_threads(threads) schedule(static, 1)
#endif
    for (int thread = 0; thread < threads; ++thread) {
        run(thread);
    }
}

/// Calls body(Share) once for each thread. The body must not throw.
template <class Body>
void for_each_share(int threads, std::ptrdiff_t items, const Body& body) {
    run_shares(threads, items, Callback<const Share&>(&body));
}

/// The sum of body(Share) over the threads.
template <class Body>
double sum_over_shares(int threads, std::ptrdiff_t items, const Body& body) {
    std::array<double, thread_limit> partial;
    for_each_share(threads, items, [&](const Share& share) { partial[share.thread] = body(share); });
    double sum = 0;
    for (int thread = 0; thread < threads; ++thread) {
        sum += partial[thread];
    }
    return sum;
}

} // namespace gwhmc::detail
