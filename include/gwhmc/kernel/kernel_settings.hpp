// What defines the Wilson kernel, as one value.
//
// The settings of the overlap and Wilson operators have the same members by name, so that users can write them flat.
// This header alone lists those members. It binds all of them at once, so a new one does not compile until it is both
// copied and described.
#pragma once

#include <gwhmc/kernel/smearing.hpp>

namespace gwhmc {

/// Of the quarks. They are periodic in space, but for a twist.
enum class TimeBoundary : bool { antiperiodic, periodic };

/// An angle for each direction, in units of pi:  psi(x + L) = exp(i pi angle) psi(x),  beside the time boundary's sign.
using Twist = std::array<double, 4>;

struct KernelSettings {
    double s = 0;
    TimeBoundary time_boundary = TimeBoundary::antiperiodic;
    /// The short form of `smearing` for stout links. At most one of the two may have steps.
    Stout stout{};
    Smearing smearing{};
    /// The coefficient c_SW of the clover term.
    double clover = 0;
    Twist twist{};
};

/// An operator's `settings`, with those of this kernel. Wilson quarks have no s: their mass takes its place.
template <class Settings>
Settings with_kernel(Settings settings, const KernelSettings& kernel) {
    const auto& [s, time_boundary, stout, smearing, clover, twist] = kernel;
    if constexpr (requires { settings.s; }) settings.s = s;
    settings.time_boundary = time_boundary;
    settings.stout = stout;
    settings.smearing = smearing;
    settings.clover = clover;
    settings.twist = twist;
    return settings;
}

namespace detail {

/// The kernel of an operator's `settings`, at this s.
template <class Settings>
KernelSettings kernel_at(double s, const Settings& settings) {
    KernelSettings kernel{.s = s};
    auto& [same_s, time_boundary, stout, smearing, clover, twist] = kernel;
    time_boundary = settings.time_boundary;
    stout = settings.stout;
    smearing = settings.smearing;
    clover = settings.clover;
    twist = settings.twist;
    return kernel;
}

/// In whichever form it was given.
inline Smearing smearing_of(const KernelSettings& kernel) {
    return kernel.smearing.steps != 0 ? kernel.smearing : smearing_of(kernel.stout);
}

inline void require_valid(const KernelSettings& kernel, int dimensions) {
    require(std::isfinite(kernel.s), "the kernel's s must be finite, not {}", kernel.s);
    require(kernel.stout.steps == 0 || kernel.smearing.steps == 0,
            "both `stout` and `smearing` have steps; the first is only a short form of the second");
    require_valid(smearing_of(kernel), dimensions);
    require(std::isfinite(kernel.clover), "the clover coefficient must be finite, not {}", kernel.clover);
    for (int mu = 0; mu < std::ssize(kernel.twist); ++mu) {
        require(std::isfinite(kernel.twist[mu]) && (mu < dimensions || kernel.twist[mu] == 0),
                "the twist needs a finite angle for each of the {} directions and no more, not [{}]", dimensions,
                fmt::join(kernel.twist, ", "));
    }
}

/// A line "name value" for each setting. Settings that give the same kernel give the same text. Files hold it.
inline std::string description(const KernelSettings& kernel) {
    const auto& [s, time_boundary, short_form, long_form, clover, twist] = kernel;
    const Smearing smearing = smearing_of(kernel);
    const bool is_stout = smearing.kind == SmearingKind::stout && smearing.own == nullptr;
    const Stout stout = is_stout && smearing.steps > 0 ? Stout{smearing.steps, smearing.weights[0]} : Stout{0, 0.0};
    // Adding 0 turns -0 into 0.
    const auto plain = [](auto numbers) {
        for (double& number : numbers) number += 0.0;
        return fmt::format("{}", fmt::join(numbers, " "));
    };
    std::string other = fmt::format("{} {} {}", name_of(smearing), smearing.steps, plain(smearing.weights));
    std::ranges::replace(other, '\n', ' ');
    return fmt::format("s {}\ntime_boundary {}\nstout_steps {}\nstout_rho {}\nother_smearing {}\nclover {}\ntwist {}\n",
                       s + 0.0, time_boundary == TimeBoundary::periodic ? "periodic" : "antiperiodic", stout.steps,
                       stout.rho, is_stout ? "none" : other, clover + 0.0, plain(twist));
}

} // namespace detail
} // namespace gwhmc
