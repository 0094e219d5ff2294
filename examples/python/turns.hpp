// How a call from Python runs: without the interpreter's lock, in turn with all others on the same links, and until
// Ctrl-C stops it.
#pragma once

#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <mutex>
#include <stdexcept>

namespace binding {

/// Python runs its signal handlers on this thread alone.
inline std::atomic<unsigned long> main_thread{0};

/// Throws what a signal handler raises. The caller does not hold the interpreter's lock.
inline void handle_signals() {
    // Another Python thread makes us wait up to 5 ms for that lock.
    constexpr std::chrono::milliseconds interval{100};
    if (PyThread_get_thread_ident() != main_thread) return;
    static std::chrono::steady_clock::time_point last;
    if (std::chrono::steady_clock::now() - last < interval) return;
    last = std::chrono::steady_clock::now();
    const pybind11::gil_scoped_acquire acquired;
    if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
}

/// Shared by all objects that refer to one gauge field.
class Turns {
public:
    /// Returns work(), which must touch no Python object.
    template <class Work>
    auto take(const Work& work) {
        if (holder_ == PyThread_get_thread_ident())
            throw std::runtime_error("a signal handler cannot use links that the interrupted call is working on");
        const pybind11::gil_scoped_release released;
        const Turn turn(*this);
        return work();
    }

private:
    class Turn {
    public:
        explicit Turn(Turns& turns) : turns_(&turns) {
            while (!turns.mutex_.try_lock_for(std::chrono::milliseconds(50))) handle_signals();
            turns.holder_ = PyThread_get_thread_ident();
        }
        Turn(const Turn&) = delete;
        Turn& operator=(const Turn&) = delete;
        ~Turn() {
            turns_->holder_ = 0;
            turns_->mutex_.unlock();
        }

    private:
        Turns* turns_;
    };

    std::timed_mutex mutex_;
    std::atomic<unsigned long> holder_{0};
};

} // namespace binding
