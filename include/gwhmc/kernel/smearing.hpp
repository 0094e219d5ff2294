// The smearing of the quarks' links: which there are, and the policy that one step of any of them meets.
#pragma once

#include <gwhmc/lattice/links.hpp>

#include <string>

namespace gwhmc {

struct Stout {
    int steps = 0;
    double rho = 0.1;
};

/// nested_smearing.hpp defines them. HYP and APE links have no force for SU(N) with N > 2.
enum class SmearingKind : std::uint8_t { stout, hex, nhyp, hyp, ape };

namespace detail {

/// What settings can point to without knowing the links' type.
struct AnySmearingStep {
    virtual ~AnySmearingStep() = default;
    /// Stored fields are marked with it, so let it tell this step from every other, with its parameters.
    [[nodiscard]] virtual std::string name() const = 0;
};

} // namespace detail

/// One step of a smearing. Derive from this for a smearing of your own. It takes one virtual call a step.
template <class L>
struct SmearingStep : detail::AnySmearingStep {
    /// The result must be unitary, but need not be in the group.
    [[nodiscard]] virtual L smear(const L& links) const = 0;

    /// Turns the gradient with respect to smear(links) into that with respect to `links`. Measurements do not need it.
    virtual void pull_back(L& /*gradient*/, const L& /*links*/) const {
        throw InputError(fmt::format("the smearing \"{}\" has no force: give it a pull_back()", this->name()));
    }
};

struct Smearing {
    SmearingKind kind = SmearingKind::stout;
    int steps = 0;
    /// For stout links rho, and else an alpha for each level, outermost first. A level of weight 0 changes nothing.
    std::array<double, 3> weights{};
    /// If set, this SmearingStep takes the place of `kind` and `weights`. It must outlive all that uses it.
    const detail::AnySmearingStep* own = nullptr;
};

namespace detail {

inline Smearing smearing_of(const Stout& stout) {
    return {SmearingKind::stout, stout.steps, {stout.rho}};
}

inline std::string name_of(const Smearing& smearing) {
    constexpr std::array names{"stout", "hex", "nhyp", "hyp", "ape"};
    return smearing.own != nullptr ? smearing.own->name() : names.at(static_cast<std::size_t>(smearing.kind));
}

/// Whether the links may be made by a projection, which turns them very fast where it is nearly singular.
inline bool may_be_singular(const Smearing& smearing) {
    return smearing.steps > 0 && (smearing.own != nullptr || smearing.kind >= SmearingKind::nhyp);
}

/// The weight of one staple on this level, from 0.
inline double staple_weight(const Smearing& smearing, int level, int dimensions) {
    return smearing.weights[level] / (smearing.kind == SmearingKind::stout ? 1 : 2 * (dimensions - 1 - level));
}

inline void require_valid(const Smearing& smearing, int dimensions) {
    const auto& [kind, steps, weights, own] = smearing;
    const std::string name = name_of(smearing);
    require(steps >= 0 && steps <= 1000, "{} steps must lie in 0..1000, not {}", name, steps);
    if (own != nullptr) return;
    const bool is_flat = kind == SmearingKind::stout || kind == SmearingKind::ape || dimensions == 2;
    require(!is_flat || (weights[1] == 0 && weights[2] == 0), "{} smearing in {} dimensions takes one weight", name,
            dimensions);
    for (const double weight : weights) {
        require(std::isfinite(weight), "{} {} must be finite, not {}", name,
                kind == SmearingKind::stout ? "rho" : "weights", weight);
        require(!may_be_singular(smearing) || (weight >= 0 && weight <= 1), "{} weights must lie in [0, 1], not {}",
                name, weight);
    }
}

/// The projection into SU(N) takes a root of the determinant, unless that is real, as for SU(2).
template <class L>
bool takes_determinant_root(const Smearing& smearing) {
    return may_be_singular(smearing) && smearing.own == nullptr && smearing.kind != SmearingKind::nhyp &&
           is_special_unitary<typename L::Group> && L::colours > 2;
}

template <class L>
void require_force(const Smearing& smearing) {
    require(!takes_determinant_root<L>(smearing),
            "{} links have no force for {}, because their projection jumps where the determinant's phase is pi: use "
            "nhyp with the same weights, which differs only by that phase",
            name_of(smearing), L::Group::name());
}

} // namespace detail
} // namespace gwhmc
