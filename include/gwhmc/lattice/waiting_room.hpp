// How a thread waits for another. It spins, because within a solve the next loop comes in microseconds. Then it yields,
// in case there are more threads than cores, and at last it sleeps, so that an idle thread costs nothing.
#pragma once

#include <algorithm>
#include <atomic>
#include <cctype>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdlib>
#include <mutex>
#include <string_view>
#include <thread>

namespace gwhmc::detail {

/// How long a waiter stays awake after its spins. Waking takes up to about 0.1 ms, which is little beside this.
/// With OMP_WAIT_POLICY=passive it sleeps at once.
inline std::chrono::microseconds time_awake() {
    constexpr std::chrono::microseconds patience{2000};
    const char* policy = std::getenv("OMP_WAIT_POLICY");
    const auto lower = [](char letter) { return std::tolower(static_cast<unsigned char>(letter)); };
    const bool is_passive =
        policy != nullptr && std::ranges::equal(std::string_view(policy), std::string_view("passive"), {}, lower);
    return is_passive ? std::chrono::microseconds{0} : patience;
}

/// Where threads wait for one atomic count. The count itself lies with the data that it announces, in one cache line.
class alignas(128) WaitingRoom {
public:
    void wait_for(const std::atomic<std::size_t>& count, std::size_t value) {
        const auto is_reached = [&] { return count.load() == value; };
        for (int spin = 0; spin < spins; ++spin) {
            if (is_reached()) return;
        }
        const auto bedtime = std::chrono::steady_clock::now() + time_awake_;
        while (std::chrono::steady_clock::now() < bedtime) {
            if (is_reached()) return;
            std::this_thread::yield();
        }
        std::unique_lock lock(mutex_);
        ++sleepers_;
        bell_.wait(lock, is_reached);
        --sleepers_;
    }

    /// Call this after changing the count. All these atomic operations are sequentially consistent, so either a waiter
    /// sees the new count, or this sees the waiter, whose mutex is free only once it sleeps.
    void wake() {
        if (sleepers_.load() == 0) return;
        const std::scoped_lock lock(mutex_);
        bell_.notify_all();
    }

private:
    /// These take some microseconds, which covers the gap between two loops of a solve.
    static constexpr int spins = 20000;

    std::atomic<int> sleepers_{0};
    std::chrono::microseconds time_awake_ = time_awake();
    std::mutex mutex_;
    std::condition_variable bell_;
};

} // namespace gwhmc::detail
