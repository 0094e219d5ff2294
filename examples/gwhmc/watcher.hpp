// Shows on standard error that long work goes on: what it is, its seconds and its kernel applications so far.
// A thread on rank 0 does that. It only reads a counter and calls no MPI, so the work itself knows nothing of it.
#pragma once

#include "stopwatch.hpp"

#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>
#include <thread>

namespace program {

class Watcher {
public:
    /// `applications` is called from another thread. Unless the watcher `is_shown`, there is none.
    Watcher(std::function<double()> applications, bool is_shown);
    Watcher(const Watcher&) = delete;
    Watcher& operator=(const Watcher&) = delete;
    ~Watcher();

    /// Returns work(). Such calls do not nest.
    template <class Work>
    auto during(std::string name, const Work& work) {
        struct Ending {
            Watcher* watcher;
            ~Ending() { watcher->begin(""); }
        };
        begin(std::move(name));
        const Ending ending{this};
        return work();
    }

private:
    /// An empty name means that nothing runs.
    void begin(std::string name);
    void watch();

    std::function<double()> applications_;
    std::mutex mutex_;
    std::condition_variable wake_;
    // The mutex guards these.
    std::string name_;
    Stopwatch clock_;
    double applications_before_ = 0;
    double next_line_ = 0;
    bool closing_ = false;

    std::thread thread_;
};

} // namespace program
