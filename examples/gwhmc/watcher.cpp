#include "watcher.hpp"

#include "world.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

namespace program {
namespace {

// The first line comes when a user starts to wonder. The gaps then double, up to one that keeps a log short.
constexpr double seconds_to_first_line = 3;
constexpr double longest_gap = 60;
/// The thread looks this often, so that short work need not wake it.
constexpr std::chrono::milliseconds look_interval{250};

} // namespace

Watcher::Watcher(std::function<double()> applications, bool is_shown) : applications_(std::move(applications)) {
    if (is_shown && world::is_root()) thread_ = std::thread([this] { watch(); });
}

Watcher::~Watcher() {
    {
        const std::scoped_lock lock(mutex_);
        closing_ = true;
    }
    wake_.notify_one();
    if (thread_.joinable()) thread_.join();
}

void Watcher::begin(std::string name) {
    const std::scoped_lock lock(mutex_);
    name_ = std::move(name);
    clock_ = {};
    applications_before_ = applications_();
    next_line_ = seconds_to_first_line;
}

void Watcher::watch() {
    std::unique_lock lock(mutex_);
    while (!wake_.wait_for(lock, look_interval, [&] { return closing_; })) {
        const double seconds = clock_.seconds();
        if (name_.empty() || seconds < next_line_) continue;
        next_line_ = seconds + std::min(seconds, longest_gap);
        const std::string line = fmt::format("  working on {}: {:.0f} s, {:.0f} kernel applications\n", name_, seconds,
                                             applications_() - applications_before_);
        std::fputs(line.c_str(), stderr);
    }
}

} // namespace program
