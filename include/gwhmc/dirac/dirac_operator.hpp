// The Dirac operator policy: a massive operator M with g5 M g5 = M^+, so that Q = g5 M is Hermitian.
//
// An operator refers to its links, which must outlive it and stay where they are, and it notices when they change.
// Its copies share their work space, so they serve one calling thread.
#pragma once

#include <gwhmc/kernel/spin.hpp>
#include <gwhmc/solver/conjugate_gradient.hpp>

namespace gwhmc {

/// What a solve is for. A force may be rough, because the accept step corrects it.
enum class Accuracy : bool { full, force };

template <class Dirac>
concept DiracOperator =
    std::copyable<Dirac> && requires(const Dirac& dirac, typename Dirac::Links& gradient, typename Dirac::Spinor& out,
                                     const typename Dirac::Spinor& in) {
        { dirac.links() } -> std::same_as<const typename Dirac::Links&>;
        { dirac.mass() } -> std::convertible_to<double>;
        // M + (mass - dirac.mass()).
        { dirac.with_mass(1.0) } -> std::same_as<Dirac>;
        // out = M in.
        dirac.apply(out, in);
        // out = M^-1 in.
        dirac.solve(out, in, Accuracy::full);
        // gradient += weight * the gradient of Re y^+ Q x, for (gradient, weight, y, x).
        dirac.add_gradient(gradient, 1.0, in, in);
    };

namespace detail {

/// The library's own overlap operator.
template <class Dirac>
concept IsOverlap = std::same_as<typename Dirac::Itself, Dirac>;

/// It holds a kernel's spectrum itself: an Overlap, or a type derived from one.
template <class Dirac>
concept HasSpectrum = requires(const Dirac& dirac) { dirac.spectrum(); };

} // namespace detail

/// An operator of your own that is made of an Overlap says so with a member overlap(), which returns that. Its zero
/// crossings are then followed.
template <class Dirac>
concept WrapsOverlap =
    requires(const Dirac& dirac) { requires detail::HasSpectrum<std::remove_cvref_t<decltype(dirac.overlap())>>; };

namespace detail {

template <class Dirac>
concept HasSignFunction = HasSpectrum<Dirac> || WrapsOverlap<Dirac>;

template <HasSignFunction Dirac>
decltype(auto) overlap_within(const Dirac& dirac) {
    if constexpr (HasSpectrum<Dirac>) {
        return dirac;
    } else {
        return dirac.overlap();
    }
}

/// It may get Q^-2 b and Q^-1 b more cheaply by solve_twice() than by two solves.
template <class Dirac>
concept SolvesTwice = requires(const Dirac& dirac) { dirac.gains_by_solving_twice(); };

/// Q^-2 b and Q^-1 b.
template <class F>
struct SolutionPair {
    F twice;
    F once;
};

/// A quark action's gradient is that of  weight * Re y^+ Q x  at fixed y and x.
template <class F>
struct ForceFields {
    double weight;
    F x;
    /// Nothing if y is x.
    std::optional<F> other{};

    [[nodiscard]] const F& y() const { return other ? *other : x; }
};

inline void require_tolerance(double tolerance, std::string_view name) {
    require(tolerance >= 1e-14 && tolerance <= 0.1, "{} must lie in [1e-14, 0.1], not {}", name, tolerance);
}

} // namespace detail
} // namespace gwhmc
