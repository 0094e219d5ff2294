// What defines the Wilson kernel, as one value.
//
// The settings of the overlap and Wilson operators have the same members by name, so that users can write them flat.
// This header alone lists those members. It binds all of them at once, so a new one does not compile until it is both
// copied and described.
#pragma once

#include <gwhmc/kernel/stout.hpp>

#include <string>

namespace gwhmc {

/// Of the quarks. They are periodic in space.
enum class TimeBoundary : bool { antiperiodic, periodic };

struct KernelSettings {
    double s = 0;
    TimeBoundary time_boundary = TimeBoundary::antiperiodic;
    Stout stout{};
};

/// An operator's `settings`, with those of this kernel. Wilson quarks have no s: their mass takes its place.
template <class Settings>
Settings with_kernel(Settings settings, const KernelSettings& kernel) {
    const auto& [s, time_boundary, stout] = kernel;
    if constexpr (requires { settings.s; }) settings.s = s;
    settings.time_boundary = time_boundary;
    settings.stout = stout;
    return settings;
}

namespace detail {

/// The kernel of an operator's `settings`, at this s.
template <class Settings>
KernelSettings kernel_at(double s, const Settings& settings) {
    KernelSettings kernel{.s = s};
    auto& [same_s, time_boundary, stout] = kernel;
    time_boundary = settings.time_boundary;
    stout = settings.stout;
    return kernel;
}

/// A line "name value" for each setting. Settings that give the same kernel give the same text. Files hold it.
inline std::string description(const KernelSettings& kernel) {
    const auto& [s, time_boundary, stout] = kernel;
    return fmt::format("s {}\ntime_boundary {}\nstout_steps {}\nstout_rho {}\n", s + 0.0,
                       time_boundary == TimeBoundary::periodic ? "periodic" : "antiperiodic", stout.steps,
                       stout.steps > 0 ? stout.rho : 0.0);
}

} // namespace detail
} // namespace gwhmc
