// Molecular dynamics through zero crossings on a small, rough lattice, with all of its state in view.
#pragma once

#include "support/catch.hpp"
#include "support/dense.hpp"
#include "support/fields.hpp"

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/sign/rational.hpp>

namespace hmc_flow {

using namespace gwhmc;
using namespace support;

template <class L>
struct State {
    L links;
    L momenta;
    /// Of the terms that carry theirs.
    std::vector<typename L::template Spinor<double>> pseudofermions;
};

template <class L>
struct Outcome {
    State<L> end;
    detail::Evolution evolution;
    double delta_h;

    [[nodiscard]] const detail::CrossingCounts& counts() const { return evolution.crossings; }
};

enum class Sea { two_flavours, one_flavour, own_action };

/// An action of a user's, with dirac() and no map.
template <class Dirac>
struct OwnQuarks : TwoFlavours<Dirac> {
    using TwoFlavours<Dirac>::TwoFlavours;
};

struct Setup {
    Sea sea = Sea::two_flavours;
    int stout_steps = 0;
    /// Whether the gauge force has a level of its own, with a negative drift.
    bool nested = true;
    detail::MotionBounds caution{};
};

/// Trajectories on a small, rough lattice from one heat bath.
template <class L>
class Flow {
public:
    Flow(const Coordinates<L::dimensions>& extents, std::uint64_t seed, const Setup& chosen)
        : setup(chosen), links_(rough<L>(extents, seed, L::colours == 1 ? 1.2 : 0.85)), seed_(seed),
          start_{links_, detail::gaussian_momenta<L>(links_.lattice(), {seed}), {}} {
        start_.pseudofermions = pseudofermions_of(dynamics(1));
    }

    [[nodiscard]] const State<L>& start() const { return start_; }
    [[nodiscard]] int index(const State<L>& state) const {
        return DenseKernel(smeared(state.links, stout()), s).index();
    }

    /// A negative length runs backwards.
    Outcome<L> run(State<L> state, double length, int steps) {
        detail::Dynamics<L> held = dynamics(steps);
        links_ = state.links;
        for (std::size_t k = 0; k < state.pseudofermions.size(); ++k)
            *held.actions()[k]->carrier->pseudofermion = state.pseudofermions[k];
        const auto energy = [&] {
            double sum = detail::Dynamics<L>::kinetic_energy(state.momenta);
            for (const auto& action : held.actions()) sum += action->value(links_);
            return sum;
        };
        const double before = energy();
        const detail::Evolution evolution = held.evolve(links_, state.momenta, length);
        const double after =
            std::accumulate(evolution.weight_changes.begin(), evolution.weight_changes.end(), energy());
        return {{links_, state.momenta, pseudofermions_of(held)}, evolution, after - before};
    }

    void check_return(const Outcome<L>& outcome, double length, int steps) {
        CHECK(outcome.counts().index_change == index(outcome.end) - index(start_));
        const Outcome<L> back = run(outcome.end, -length, steps);
        CHECK(back.counts().reflections == outcome.counts().reflections);
        CHECK(back.counts().refractions == outcome.counts().refractions);
        CHECK(std::abs(back.delta_h + outcome.delta_h) < 1e-6);
        check_same(back.end, start_);
    }

    static void check_same(const State<L>& a, const State<L>& b) {
        CHECK(detail::largest_difference(a.links, b.links) < 1e-7);
        CHECK(detail::largest_difference(a.momenta, b.momenta) < 1e-7);
        for (std::size_t k = 0; k < a.pseudofermions.size(); ++k)
            CHECK(distance(a.pseudofermions[k], b.pseudofermions[k]) < 1e-7);
    }

    Setup setup;

private:
    static constexpr double s = L::colours == 1 ? 0 : 0.8;

    [[nodiscard]] Stout stout() const { return {setup.stout_steps, 0.08}; }

    /// After the heat bath on the first links.
    detail::Dynamics<L> dynamics(int steps) {
        const auto dirac = overlap<Oram>(
            links_, {.mass = 0.5, .s = s, .stout = stout(), .tolerance = 1e-12, .force_tolerance = 1e-12});
        detail::Dynamics<L> made(Topology::refract, setup.caution);
        made.add_level({Leapfrog::scheme(), steps});
        if (setup.sea == Sea::one_flavour) {
            made.add_action(OneFlavourRatio(dirac, 1.0, Chirality::positive));
            made.add_action(OneFlavour(dirac.with_mass(1.0), Chirality::negative));
        } else if (setup.sea == Sea::two_flavours) {
            made.add_action(MassRatio(dirac, 1.0));
            made.add_action(TwoFlavours(dirac.with_mass(1.0)));
        } else {
            made.add_action(MassRatio(dirac, 1.0));
            made.add_action(OwnQuarks<Overlap<Oram, L>>(dirac.with_mass(1.0)));
        }
        if (setup.nested) made.add_level({FourthOrder::scheme(), 1});
        made.add_action(wilson_gauge(0.5));
        links_ = start_.links;
        made.refresh(links_, {seed_, 1});
        return made;
    }

    static auto pseudofermions_of(const detail::Dynamics<L>& held) {
        std::vector<typename L::template Spinor<double>> fields;
        for (const auto& action : held.actions()) {
            if (action->carrier) fields.push_back(*action->carrier->pseudofermion);
        }
        return fields;
    }

    L links_;
    std::uint64_t seed_;
    State<L> start_;
};

} // namespace hmc_flow
