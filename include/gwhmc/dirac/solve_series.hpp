// Solves M x = b for many sources in turn. For overlap quarks, each solve hands the lowest modes and the settings
// that its preconditioner has found to the next, which then converges as if the quarks were heavier.
//
// Each result meets the tolerance of a single solve. Within that, it depends on the sources before it.
#pragma once

#include <gwhmc/dirac/inner_level.hpp>
#include <gwhmc/lattice/digest.hpp>
#include <gwhmc/solver/recycling.hpp>

namespace gwhmc {

template <DiracOperator Dirac>
class SolveSeries {
public:
    using Spinor = typename Dirac::Spinor;

    explicit SolveSeries(Dirac dirac) : dirac_(std::move(dirac)) {}

    /// As the operator's own solve(). When its links change, the series starts anew.
    auto solve(Spinor& x, const Spinor& b, Accuracy accuracy = Accuracy::full) {
        if constexpr (detail::IsOverlap<Dirac>) {
            return dirac_.solve(x, b, dirac_.precision(accuracy), &memory());
        } else {
            return dirac_.solve(x, b, accuracy);
        }
    }

    /// For the library's own use: as Overlap::solve_from().
    SolveReport solve_from(Spinor& x, const Spinor& residual, const Spinor& b) {
        return dirac_.solve_from(x, &residual, b, dirac_.precision(Accuracy::full), &memory());
    }

private:
    /// This leaves half of a solve's kept directions for new ones. On 12^4, 16 would do as well.
    static constexpr std::size_t lowest_modes = 24;
    /// On fields with fewer entries, the dense algebra of condensing costs more than it saves.
    static constexpr double least_dimension = 4096;

    detail::SolveMemory<typename Dirac::Links>& memory() {
        const std::uint64_t digest = detail::digest(dirac_.links());
        if (std::exchange(digest_, digest) != digest) memory_ = {};
        auto& space = memory_.space;
        if (!space.images.empty() && detail::dimension_of(space.images.front()) >= least_dimension)
            with_threads(dirac_.links().lattice(), [&] { detail::keep_lowest(space, lowest_modes); });
        return memory_;
    }

    Dirac dirac_;
    detail::SolveMemory<typename Dirac::Links> memory_;
    std::uint64_t digest_ = 0;
};

} // namespace gwhmc
