// A line on standard error for each trajectory, or a few a second if trajectories are faster than that.
#pragma once

#include "message.hpp"
#include "physics/simulation.hpp"
#include "stopwatch.hpp"

#include <cmath>

namespace program {

inline std::string duration_text(double seconds) {
    if (seconds < 100) return fmt::format("{:.0f} s", seconds);
    if (seconds < 6000) return fmt::format("{:.0f} min", seconds / 60);
    return seconds < 172800 ? fmt::format("{:.1f} h", seconds / 3600) : fmt::format("{:.1f} days", seconds / 86400);
}

class Progress {
public:
    explicit Progress(int total) : total_(total) {}

    void show(int number, const Update& update, double plaquette) {
        ++done_;
        counted_ += update.warmup ? 0 : 1;
        accepted_ += !update.warmup && update.accepted ? 1 : 0;
        rejected_in_a_row_ = update.accepted ? 0 : rejected_in_a_row_ + 1;
        if (rejected_in_a_row_ == 20) warn("20 rejections in a row: raise hmc.steps");
        if (done_ > 20 && number < total_ && since_last_line_.seconds() < 0.25) return;
        since_last_line_ = {};
        inform("{:>{}}/{}  {}  dH {:+8.4f}  plaquette {:.6f}  {:<15}  {:.3g} s  {} left", number,
               fmt::formatted_size("{}", total_), total_, update.accepted ? "accepted" : "rejected", update.delta_h,
               plaquette, update.warmup ? "warm-up" : fmt::format("acceptance {:3.0f}%", 100.0 * accepted_ / counted_),
               update.seconds, duration_text(clock_.seconds() / done_ * (total_ - number)));
    }

private:
    int total_;
    int done_ = 0;
    int counted_ = 0;
    int accepted_ = 0;
    int rejected_in_a_row_ = 0;
    Stopwatch clock_;
    Stopwatch since_last_line_;
};

} // namespace program
