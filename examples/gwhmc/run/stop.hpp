// Decides when a run stops early: on SIGTERM, SIGINT or SIGUSR1, or before it would pass its wall time.
#pragma once

#include "stopwatch.hpp"

#include <optional>
#include <string>

namespace program {

class StopRule {
public:
    static constexpr const char* out_of_time = "to keep job.wall_time";

    /// Starts the clock and catches the signals. A second SIGINT ends the process at once.
    explicit StopRule(std::optional<double> wall_time);

    /// Why to stop now, or nothing. `longest` is the most seconds that a trajectory has taken. Collective.
    [[nodiscard]] std::optional<std::string> reason(double longest) const;

private:
    std::optional<double> wall_time_;
    Stopwatch clock_;
};

} // namespace program
