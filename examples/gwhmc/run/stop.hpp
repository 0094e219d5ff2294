// Decides when a run stops early: on SIGTERM, SIGINT or SIGUSR1, or before it would pass its wall time.
#pragma once

#include <chrono>
#include <optional>
#include <string>

namespace program {

class Stopwatch {
public:
    [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point start_ = Clock::now();
};

class StopRule {
public:
    /// Starts the clock and catches the signals. A second SIGINT ends the process at once.
    explicit StopRule(std::optional<double> wall_time);

    /// Why to stop now, or nothing. `longest` is the most seconds that a trajectory has taken. Collective.
    [[nodiscard]] std::optional<std::string> reason(double longest) const;

private:
    std::optional<double> wall_time_;
    Stopwatch clock_;
};

} // namespace program
