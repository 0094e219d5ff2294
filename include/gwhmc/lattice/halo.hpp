// The values that one step out of this rank's box reaches, in the slots that the neighbour table names.
//
// Every rank packs the same blocks, sends them against the step and receives along it. Where the direction is also
// spread over lanes, only some lanes of a slot are the other rank's, and the rest are taken from this rank's own pack.
#pragma once

#include <gwhmc/lattice/field.hpp>

namespace gwhmc::detail {

template <class Site, Geometry Lattice>
class Halo {
public:
    using Real = typename Site::Real;

    /// Only for a step whose Boundary has sources.
    Halo(const Lattice& lattice, int step)
        : step_(step), boundary_(&layout_of<Real>(lattice).boundary(step)),
          outgoing_(lattice, Uninitialised{static_cast<int>(boundary_->sources.size())}),
          incoming_(blank_like(outgoing_)) {}

    /// Packs pack(source block) and starts the exchange: of all slots, or of the sources of one parity.
    template <class Pack>
    void start(const Pack& pack, std::optional<int> parity = {}) {
        count_ = parity ? outgoing_.blocks() / 2 : outgoing_.blocks();
        first_ = parity.value_or(0) * count_;
        const Lattice& lattice = outgoing_.lattice();
        for_each_slot([&](int slot) { outgoing_[slot] = pack(boundary_->sources[slot]); });
        const auto& ranks = lattice.state().neighbour_ranks;
        lattice.ranks().start_exchange(std::as_bytes(std::span(&outgoing_[first_], count_)), ranks[step_ ^ 1],
                                       std::as_writable_bytes(std::span(&incoming_[first_], count_)), ranks[step_],
                                       step_);
    }

    /// To be called after the ranks' finish_exchanges().
    void finish() {
        if (!boundary_->all_remote) {
            const Vector<Real> local = Vector<Real>(Real{1}) - boundary_->remote;
            for_each_slot(
                [&](int slot) { incoming_[slot] = boundary_->remote * incoming_[slot] + local * outgoing_[slot]; });
        }
    }

    /// The whole exchange, for a caller that has nothing to do meanwhile.
    template <class Pack>
    void fetch(const Pack& pack) {
        start(pack);
        outgoing_.lattice().ranks().finish_exchanges();
        finish();
    }

    const Site& operator[](int slot) const { return incoming_[slot]; }

private:
    template <class Body>
    void for_each_slot(const Body& body) const {
        for_each_share(outgoing_.lattice().threads(), count_, [&](const Share& share) {
            for (auto k = static_cast<int>(share.begin); k < share.end; ++k) {
                body(first_ + k);
            }
        });
    }

    int step_;
    const Boundary<Real>* boundary_;
    Field<Site, Lattice> outgoing_;
    Field<Site, Lattice> incoming_;
    int first_ = 0;
    int count_ = 0;
};

} // namespace gwhmc::detail
