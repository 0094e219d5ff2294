// OpenMP threads that stay ready for loops. Opening a parallel region costs as much as a small kernel sweep, so a
// solve opens one, keeps its own thread in charge, and hands each loop to the others.
#pragma once

#include <gwhmc/lattice/waiting_room.hpp>

#ifdef _OPENMP
#include <omp.h>
#endif

#include <atomic>
#include <cstddef>
#include <exception>
#include <functional>

namespace gwhmc::detail {

/// A reference to a callable. The code that takes one is compiled once, and not anew for each loop of the library.
template <class... Arguments>
class Callback {
public:
    Callback() = default;
    template <class Function>
    explicit Callback(const Function* function)
        : function_(function), call_([](const void* address, Arguments... arguments) {
              (*static_cast<const Function*>(address))(arguments...);
          }) {}

    void operator()(Arguments... arguments) const { call_(function_, arguments...); }
    explicit operator bool() const { return call_ != nullptr; }

private:
    const void* function_ = nullptr;
    void (*call_)(const void*, Arguments...) = nullptr;
};

class Crew {
public:
    /// The calling thread's, if it is inside with_crew() and not inside one of its loops.
    static Crew*& current() {
        thread_local Crew* crew = nullptr;
        return crew;
    }

    /// Calls run(share) for share = 0 .. shares - 1, and returns when all are done.
    void dispatch(int shares, Callback<int> run) {
        order_.run = run;
        order_.shares = shares;
        const std::size_t number = announce();
        current() = nullptr;
        work(0);
        current() = this;
        leader_.wait_for(finished_, finished_after(number));
    }

    std::exception_ptr lead(int size, Callback<> task) {
        order_.size = size;
        current() = this;
        std::exception_ptr failure;
        try {
            task();
        } catch (...) {
            failure = std::current_exception();
        }
        current() = nullptr;
        order_.run = {};
        announce();
        return failure;
    }

    void serve(int member) {
        for (std::size_t number = 1;; ++number) {
            members_.wait_for(order_.number, number);
            if (!order_.run) return;
            work(member);
            const std::size_t all = finished_after(number);
            if (++finished_ == all) leader_.wake();
        }
    }

private:
    void work(int member) const {
        for (int share = member; share < order_.shares; share += order_.size) order_.run(share);
    }

    /// Gives the members the order, and returns its number.
    std::size_t announce() {
        const std::size_t number = ++order_.number;
        members_.wake();
        return number;
    }

    /// The value of finished_ once every member has carried out the order with this number.
    [[nodiscard]] std::size_t finished_after(std::size_t number) const { return number * (order_.size - 1); }

    struct alignas(128) Order {
        std::atomic<std::size_t> number{0};
        Callback<int> run;
        int shares = 0;
        int size = 1;
    };
    Order order_;
    alignas(128) std::atomic<std::size_t> finished_{0};
    WaitingRoom members_;
    WaitingRoom leader_;
};

/// Runs task(), with a Crew for the loops within it. The results are the same as without.
[[gnu::noinline]] inline void with_crew([[maybe_unused]] int threads, Callback<> task) {
#ifdef _OPENMP
    if (threads > 1 && Crew::current() == nullptr) {
        Crew crew;
        std::exception_ptr failure;
#pragma omp parallel num_threads(threads)
        if (omp_get_thread_num() == 0) {
            failure = crew.lead(omp_get_num_threads(), task);
        } else {
            crew.serve(omp_get_thread_num());
        }
        if (failure) std::rethrow_exception(failure);
        return;
    }
#endif
    task();
}

} // namespace gwhmc::detail
