// How a call from Python runs: without the interpreter's lock, in turn with all others on the same links, and until
// Ctrl-C stops it.
#pragma once

#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <mutex>
#include <stdexcept>
#include <thread>

namespace binding {

/// Python runs its signal handlers on this thread alone.
inline std::atomic<unsigned long> main_thread{0};

/// Throws what a signal handler raises. The caller does not hold the interpreter's lock.
inline void handle_signals() {
    // That lock is free at once, unless another Python thread is busy. Waiting for it may take this share of the time.
    constexpr int work_per_wait = 50;
    using Clock = std::chrono::steady_clock;
    if (PyThread_get_thread_ident() != main_thread) return;
    static Clock::time_point next;
    const Clock::time_point now = Clock::now();
    if (now < next) return;
    const pybind11::gil_scoped_acquire acquired;
    next = now + std::min<Clock::duration>(work_per_wait * (Clock::now() - now), std::chrono::milliseconds(250));
    if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
}

/// Gives up the interpreter's lock while it lives.
class Released {
public:
    Released() : state_(PyEval_SaveThread()) {}
    Released(const Released&) = delete;
    Released& operator=(const Released&) = delete;
    ~Released() {
        try {
            PyEval_RestoreThread(state_);
        } catch (...) {
            // The interpreter is ending, and unwinds this daemon thread. No destructor above may run without the lock.
            while (true) std::this_thread::sleep_for(std::chrono::hours(1));
        }
    }

private:
    PyThreadState* state_;
};

/// Shared by all objects that refer to one gauge field.
class Turns {
public:
    /// Returns work(), which must touch no Python object.
    template <class Work>
    auto take(const Work& work) {
        if (holder_ == PyThread_get_thread_ident())
            throw std::runtime_error("a signal handler cannot use links that the interrupted call is working on");
        const Released released;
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
