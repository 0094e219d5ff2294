// The seed that a chain draws from. Every run counts its trajectories from 1, so runs that each begin on the last one's
// links would repeat their momenta if they all drew from hmc.seed. A run from a file therefore mixes its first links
// into that seed, and keeps the result in its state. Every function is collective.
#pragma once

#include "physics/simulation.hpp"
#include "run/state.hpp"

namespace program {

/// The state of a new run, whose simulation holds the first links.
State first_state(const Settings& settings, const Simulation& simulation);

/// That of the state, or else hmc.seed.
std::uint64_t chain_seed(const Settings& settings, const State& state);

/// Whether a run from a file still holds the links that it began with.
bool has_first_links(const Settings& settings, const Simulation& simulation, const State& state);

} // namespace program
