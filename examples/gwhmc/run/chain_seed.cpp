#include "run/chain_seed.hpp"

#include "message.hpp"

#include <charconv>

namespace program {
namespace {

/// The state of the run that saved this file, if it still lies in that run's directory.
State state_of_origin(const std::filesystem::path& file) {
    const std::string name = file.filename().string();
    if (!name.starts_with("configuration_") && !name.starts_with("checkpoint_")) return {};
    std::error_code unlisted;
    for (const auto& entry : std::filesystem::directory_iterator(absolute(file).parent_path(), unlisted)) {
        if (!entry.path().filename().string().starts_with("checkpoint_")) continue;
        try {
            return parse_state(gwhmc::inspect_checkpoint(entry.path()).state);
        } catch (const gwhmc::InputError&) {
            continue; // All of a run's checkpoints hold the same seeds.
        }
    }
    return {};
}

bool began_with(const State& state, std::uint64_t start) {
    return state.contains("start") && state.at("start") == std::to_string(start);
}

} // namespace

State first_state(const Settings& settings, const Simulation& simulation) {
    if (!settings.starts_from_file()) return {};
    const std::uint64_t start = simulation.seed_for(settings.hmc.seed);
    // A run that accepted nothing hands on the links that it was given. Its own seed then tells the two runs apart.
    const State origin = world::is_root() ? state_of_origin(settings.hmc.start) : State{};
    const bool repeats = world::any(began_with(origin, start));
    const std::uint64_t seed = repeats ? simulation.seed_for(chain_seed(settings, origin)) : start;
    return {{"start", std::to_string(start)}, {"seed", std::to_string(seed)}};
}

std::uint64_t chain_seed(const Settings& settings, const State& state) {
    std::uint64_t seed = settings.hmc.seed;
    if (state.contains("seed")) {
        const std::string& text = state.at("seed");
        std::from_chars(text.data(), text.data() + text.size(), seed);
    }
    return seed;
}

bool has_first_links(const Settings& settings, const Simulation& simulation, const State& state) {
    return settings.starts_from_file() && began_with(state, simulation.seed_for(settings.hmc.seed));
}

} // namespace program
