#include "run/stop.hpp"

#include "world.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <string_view>

namespace program {
namespace {

std::atomic<bool> signal_received{false};
std::atomic<bool> announces_signal{false};

void note_signal(int /*number*/) {
    constexpr std::string_view notice = "stopping after this trajectory\n";
    if (!signal_received.exchange(true) && announces_signal) {
        [[maybe_unused]] const auto written = ::write(STDERR_FILENO, notice.data(), notice.size());
    }
}

} // namespace

StopRule::StopRule(std::optional<double> wall_time) : wall_time_(wall_time) {
    announces_signal = world::is_root();
    for (const int number : {SIGTERM, SIGINT, SIGUSR1}) {
        struct sigaction action{};
        action.sa_handler = note_signal;
        action.sa_flags = SA_RESTART | (number == SIGINT ? static_cast<int>(SA_RESETHAND) : 0);
        ::sigaction(number, &action, nullptr);
    }
    std::signal(SIGPIPE, SIG_IGN);
}

std::optional<std::string> StopRule::reason(double longest) const {
    if (world::any(signal_received)) return "on a signal";
    if (wall_time_ && world::any(clock_.seconds() + 1.5 * longest >= *wall_time_)) return out_of_time;
    return std::nullopt;
}

} // namespace program
