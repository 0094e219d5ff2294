#include "input/kernel_keys.hpp"

#include "message.hpp"

#include <algorithm>

namespace program {
namespace {

std::vector<double> usual_weights(const std::string& smearing) {
    if (smearing == "hex") return {0.95, 0.76, 0.38};
    return smearing == "ape" ? std::vector{0.5} : std::vector{0.75, 0.6, 0.3};
}

void normalise_stout(Settings::Quarks& quarks, const Entries& entries) {
    const bool has_short_form = quarks.stout_steps > 0;
    if (quarks.smearing_weights) {
        const double rho = quarks.smearing_weights->front();
        if (has_short_form && entries.contains("quarks.stout_rho") && rho != quarks.stout_rho)
            refuse("quarks.smearing_weights is [{}], but its short form quarks.stout_rho is {}", rho, quarks.stout_rho);
        quarks.stout_rho = rho;
        if (!has_short_form && !entries.contains("quarks.stout_steps")) quarks.stout_steps = 1;
    }
    if (has_short_form && quarks.smearing_steps.value_or(quarks.stout_steps) != quarks.stout_steps) {
        refuse("quarks.smearing_steps is {}, but its short form quarks.stout_steps is {}", *quarks.smearing_steps,
               quarks.stout_steps);
    }
    quarks.stout_steps = quarks.smearing_steps.value_or(quarks.stout_steps);
}

} // namespace

void normalise_kernel(Settings::Quarks& quarks, const Entries& entries) {
    const auto is_zero = [](double number) { return number == 0; };
    if (quarks.twist && std::ranges::all_of(*quarks.twist, is_zero)) quarks.twist.reset();

    const std::size_t most = quarks.smearing == "stout" || quarks.smearing == "ape" ? 1 : 3;
    if (const auto& weights = quarks.smearing_weights;
        weights && (weights->empty() || weights->size() > most || std::ranges::min(*weights) < 0)) {
        refuse("{}: quarks.smearing_weights needs {} for \"{}\", none negative, not [{}]",
               entries.at("quarks.smearing_weights").origin, most == 1 ? "one weight" : "one to three weights",
               quarks.smearing, fmt::join(*weights, ", "));
    }
    if (quarks.smearing == "stout") {
        normalise_stout(quarks, entries);
    } else if (quarks.stout_steps > 0) {
        refuse("quarks.stout_steps is for stout links, but quarks.smearing is \"{}\": use quarks.smearing_steps",
               quarks.smearing);
    } else if (quarks.smearing_steps != 0) {
        quarks.smearing_steps = quarks.smearing_steps.value_or(1);
        quarks.smearing_weights = quarks.smearing_weights.value_or(usual_weights(quarks.smearing));
        return;
    }
    quarks.smearing = "stout";
    quarks.smearing_steps.reset();
    quarks.smearing_weights.reset();
}

} // namespace program
