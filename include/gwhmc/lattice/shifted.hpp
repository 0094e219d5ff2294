// A field seen one step away:  Shifted(f, mu, sense)[block] = f(x + sense mu),  for sense = +1 or -1.
//
// Making the view is collective and fetches the halo; nothing else is copied. The field must outlive the view and
// stay unchanged while it is read.
#pragma once

#include <gwhmc/lattice/halo.hpp>

namespace gwhmc {

template <class F>
class Shifted {
public:
    Shifted(const F& field, int mu, int sense)
        : field_(&field), layout_(&detail::layout_of<typename F::Real>(field.lattice())),
          step_(detail::step_number(mu, sense)) {
        detail::require(mu >= 0 && mu < Lattice::dimensions && (sense == 1 || sense == -1),
                        "a shift needs a direction in 0..{} and a sense of +1 or -1, not {} and {}",
                        Lattice::dimensions - 1, mu, sense);
        if constexpr (Lattice::distributed) {
            if (!layout_->boundary(step_).sources.empty())
                halo_.emplace(field.lattice(), step_).fetch([&](int block) { return field[block]; });
        }
    }
    Shifted(const F&& field, int mu, int sense) = delete;

    typename F::Site operator[](int block) const {
        typename F::Site spare;
        return at(block, spare);
    }

    /// For the library's own use: the same without a copy, unless the lanes must be permuted into `spare`.
    GWHMC_INLINE const typename F::Site& at(int block, typename F::Site& spare) const {
        const detail::Neighbour next = layout_->neighbours(block)[step_];
        const auto& site = Lattice::distributed && next.in_halo && halo_ ? (*halo_)[next.index] : (*field_)[next.index];
        if (!next.permuted) return site;
        spare = detail::permute(site, layout_->boundary(step_).permutation);
        return spare;
    }

private:
    using Lattice = typename F::Lattice;

    const F* field_;
    const detail::Layout<typename F::Real, Lattice::dimensions>* layout_;
    int step_;
    std::optional<detail::Halo<typename F::Site, Lattice>> halo_;
};

} // namespace gwhmc
