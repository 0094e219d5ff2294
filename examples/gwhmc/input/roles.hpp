// What each key has to do with the results, and which keys each observable uses. description.hpp joins the two.
#pragma once

#include <string>
#include <vector>

namespace program {

/// Keys that are used together.
enum class Topic {
    lattice,
    gauge,
    /// The quarks' operator and their masses.
    quarks,
    /// All of the kernel that Wilson and overlap quarks share.
    kernel,
    /// quarks.s, which Wilson quarks do not use.
    kernel_mass,
    sign,
    solver,
    valence,
    eigenvalues,
    noise,
    flow,
    topology,
    /// What the error of a trajectory depends on, beside the ensemble and the steps.
    dynamics,
    /// What is done and where, but not how.
    job
};

/// What a key does to a result that uses it.
enum class Effect {
    /// With another value the result is another quantity.
    defines,
    /// That holds if sign.order is set. Otherwise the key acts within the tolerance.
    defines_at_fixed_order,
    /// The quantity stays, and its value changes within its accuracy or its noise.
    approximates,
    none
};

struct Role {
    Topic topic;
    Effect effect = Effect::defines;
};

struct Observable {
    std::string name;
    /// Beside the lattice. The measurement sees no key of another topic.
    std::vector<Topic> topics;
};

/// Those that measure.observables may name.
inline const std::vector<Observable>& all_observables() {
    using enum Topic;
    static const std::vector<Observable> observables{
        {"polyakov", {}},
        {"flow", {flow}},
        {"scale", {flow}},
        {"kernel", {kernel, kernel_mass, eigenvalues}},
        {"index", {kernel, kernel_mass}},
        {"overlap_low", {kernel, kernel_mass, eigenvalues}},
        {"overlap_modes", {kernel, kernel_mass, eigenvalues}},
        {"condensate", {quarks, kernel, kernel_mass, sign, solver, noise}},
        {"pion", {quarks, kernel, kernel_mass, sign, solver}},
        {"mesons", {valence, kernel, kernel_mass, sign, solver}},
        {"mixed_mesons", {valence, kernel, kernel_mass, sign, solver}},
        {"chiral_condensate", {valence, kernel, kernel_mass, sign, solver, noise, eigenvalues}}};
    return observables;
}

} // namespace program
