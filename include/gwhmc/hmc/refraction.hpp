// What happens where an eigenvalue of the kernel crosses zero (Fodor, Katz and Szabo, hep-lat/0311010).
//
// There the weight falls by exp(-dS). With n the unit gradient of the eigenvalue and K_n the kinetic energy along it,
// the trajectory passes with K_n -> K_n - dS if K_n > dS, and else the momentum along n is reversed. Both keep the
// volume of links and momenta, and are their own inverse under time reversal.
//
// dS has two parts. A term that carries its pseudofermion across (crossing_mode.hpp) keeps its value and gives -log of
// its ratio of determinants, which the accept step must then add to dH. Any other gives the plain jump of its value.
#pragma once

#include <gwhmc/hmc/any_action.hpp>

namespace gwhmc {

/// What overlap quarks do where an eigenvalue of the kernel reaches zero.
enum class Topology : std::uint8_t {
    refract, ///< pass if the energy suffices, else reflect
    fixed,   ///< always reflect
    ignore   ///< nothing: the chain is exact too, but rejects nearly every trajectory with a crossing
};

} // namespace gwhmc

namespace gwhmc::detail {

struct CrossingCounts {
    int reflections = 0;
    int refractions = 0;
    int index_change = 0;
    /// dS of each crossing; to about 0.1 where it was clear that the trajectory reflects. Empty at fixed topology.
    std::vector<double> jumps;
};

template <class L>
class Refraction {
public:
    Refraction(const AnyActions<L>& actions, KernelSpectrum<L>& spectrum, Topology topology)
        : actions_(&actions), spectrum_(&spectrum), topology_(topology), weight_changes_(actions.size()) {
        for (const auto& action : actions) {
            if (!action->carrier) continue;
            respond_ = action->carrier->respond;
            for (const auto& [mass, power] : action->carrier->determinants) sea_[mass] += power;
        }
    }

    [[nodiscard]] KernelSpectrum<L>& spectrum() const { return *spectrum_; }
    [[nodiscard]] const CrossingCounts& counts() const { return counts_; }
    /// For each action, what the refractions have changed of its weight and not of its value, as -log.
    [[nodiscard]] const std::vector<double>& weight_changes() const { return weight_changes_; }

    /// The spectrum's mode of this number has been placed at zero, on the side that it comes from.
    void meet(int number, const L& links, L& momenta) {
        const auto& modes = spectrum_->modes();
        const CrossingMode<L> mode(modes.vectors()[number], modes.signs()[number], respond_);
        L normal(links.lattice());
        spectrum_->kernel().add_gradient(normal, 1.0, mode.vector(), mode.vector());
        to_algebra(normal, links);
        const double length = std::sqrt(link_inner(normal, normal));
        const double momentum = link_inner(normal, momenta) / length;
        const double energy = L::Group::kinetic_factor * momentum * momentum;

        const double jump = topology_ == Topology::refract ? jump_for(mode, links, energy) : unbounded;
        if (topology_ == Topology::refract) counts_.jumps.push_back(jump);
        if (std::isnan(jump)) throw ConvergenceError("the action's jump at a zero crossing is NaN");
        if (jump >= energy) {
            add_links(momenta, -2 * momentum / length, normal);
            ++counts_.reflections;
            return;
        }
        add_links(momenta, momentum * (std::sqrt(1 - jump / energy) - 1) / length, normal);
        pass(mode);
    }

private:
    /// dS, or an estimate if it is certain to be above `energy`: a reflection does not depend on its value.
    double jump_for(const CrossingMode<L>& mode, const L& links, double energy) {
        const double plain = plain_jump(mode, links);
        const auto [likely, least] = mode.estimate_jump(sea_);
        return plain + (plain + least > energy ? likely : mode.jump(sea_));
    }

    void place(const CrossingMode<L>& mode, double side) {
        spectrum_->place_at_zero(spectrum_->mode_at_zero(mode.vector()), side);
    }

    double plain_jump(const CrossingMode<L>& mode, const L& links) {
        const double side = mode.side();
        double jump = 0;
        for (const double now : {-side, side}) {
            place(mode, now);
            for (const auto& action : *actions_) {
                if (action->spectrum && !action->carrier) jump -= now * side * action->value(links);
            }
        }
        for (const auto& action : *actions_) jump += action->carrier ? 0.0 : index_jump(*action, side);
        return jump;
    }

    static double index_jump(const AnyAction<L>& action, double side) {
        return action.action_per_index ? side * action.action_per_index() : 0.0;
    }

    void pass(const CrossingMode<L>& mode) {
        for (std::size_t k = 0; k < actions_->size(); ++k) {
            const AnyAction<L>& action = *(*actions_)[k];
            weight_changes_[k] +=
                action.carrier ? mode.jump(action.carrier->determinants) : index_jump(action, mode.side());
            if (action.carrier) action.carrier->carry(mode);
        }
        place(mode, -mode.side());
        ++counts_.refractions;
        counts_.index_change += mode.side() > 0 ? 1 : -1;
    }

    const AnyActions<L>* actions_;
    KernelSpectrum<L>* spectrum_;
    Topology topology_;
    /// Of all carried terms together. Hasenbusch masses cancel in it.
    Determinants sea_;
    typename CrossingMode<L>::Respond respond_;
    CrossingCounts counts_;
    std::vector<double> weight_changes_;
};

} // namespace gwhmc::detail
