// Observables made of the quark propagator M^-1, for any Dirac operator.
//
// A solve is accurate relative to the whole solution, not to each time slice. A correlator that falls by more than the
// square of that accuracy holds only the solver's error on its far slices.
#pragma once

#include <gwhmc/dirac/solve_series.hpp>
#include <gwhmc/dirac/wilson.hpp>
#include <gwhmc/measure/sources.hpp>

#include <numeric>

namespace gwhmc {

namespace detail {

/// The sum over each time slice of body(block), which returns a Vector of the field's precision.
template <class F, class Body>
std::vector<double> sum_over_slices(const F& field, const Body& body) {
    constexpr int time = F::Lattice::dimensions - 1;
    const auto& lattice = field.lattice();
    const auto& layout = layout_of<typename F::Real>(lattice);
    std::vector<double> sums(lattice.extents()[time]);
    for (int block = 0; block < field.blocks(); ++block) {
        const auto values = to_lanes<typename F::Real>(body(block));
        for (int lane = 0; lane < layout.distinct_lanes(); ++lane) {
            sums[lattice.origin()[time] + layout.site(block, lane)[time]] += values[lane];
        }
    }
    lattice.ranks().sum(std::span(sums));
    return sums;
}

/// That of the measurement with this number, or for 0 that of these links.
template <class L>
Noise measurement_noise(const L& links, int vectors, std::uint64_t seed, std::uint64_t configuration) {
    require(vectors >= 1 && vectors < 65535, "the condensate needs 1 to 65534 noise vectors, not {}", vectors);
    return noise_for(Purpose::measurement, configuration == 0 ? seed_for(links, seed) : seed, configuration);
}

} // namespace detail

/// The sum of |field|^2 over each time slice.
template <class F>
std::vector<double> time_slice_norms(const F& field) {
    return detail::sum_over_slices(field, [&](int block) { return real_inner(field[block], field[block]); });
}

/// A value for each time slice, and an estimate of the most that the solver's error adds to it.
struct Correlator {
    std::vector<double> values;
    std::vector<double> errors;

    /// The slices whose error may exceed this share of their value.
    [[nodiscard]] std::vector<int> unresolved(double share = 1e-3) const {
        std::vector<int> slices;
        for (int t = 0; t < std::ssize(values); ++t) {
            if (!(errors[t] <= share * std::abs(values[t]))) slices.push_back(t);
        }
        return slices;
    }
};

namespace detail {

/// The errors of any correlator x^+ G x with a unitary G, if x has these norms on its slices and |dx| = accuracy |x|.
/// All of dx may lie on one slice, so there it adds up to 2 |x_t| |dx| + |dx|^2.
inline std::vector<double> correlator_errors(std::vector<double> norms, double accuracy) {
    const double error = accuracy * std::sqrt(std::accumulate(norms.begin(), norms.end(), 0.0));
    std::ranges::transform(norms, norms.begin(), [&](double norm) { return (2 * std::sqrt(norm) + error) * error; });
    return norms;
}

template <class Dirac>
concept HasSignTolerance = requires(const Dirac& dirac) { std::optional<double>(dirac.settings().tolerance); };

/// Makes the solution x = M^-1 b good as far down the slices as is affordable. Returns an estimate of |dx| / |x|.
template <DiracOperator Dirac>
double refine_for_correlator(const Dirac& dirac, typename Dirac::Spinor& x, const typename Dirac::Spinor& b) {
    auto residual = blank_like(b);
    dirac.apply(residual, x);
    add_scaled(residual, -1.0, b);
    double accuracy = std::max(std::sqrt(norm2(residual) / norm2(b)), std::numeric_limits<double>::epsilon());
    if constexpr (HasSignTolerance<Dirac>) {
        accuracy += std::optional<double>(dirac.settings().tolerance).value_or(0);
    } else if constexpr (std::is_same_v<Dirac, Wilson<typename Dirac::Links>>) {
        // This operator is local, so the residual's rounding is small on each slice beside x there, and a second solve
        // multiplies the accuracies. A sign function spreads its error over all slices, and would gain nothing.
        const std::vector<double> norms = time_slice_norms(x);
        if (!Correlator{norms, correlator_errors(norms, accuracy)}.unresolved().empty()) {
            auto excess = blank_like(b);
            accuracy *= dirac.solve(excess, residual).residual;
            add_scaled(x, -1.0, excess);
        }
    }
    return accuracy;
}

} // namespace detail

/// C(t): the sum over the time slice, and over all spins and colours, of |M^-1(x, 0)|^2.
template <DiracOperator Dirac>
Correlator pion_with_errors(const Dirac& dirac) {
    using L = typename Dirac::Links;
    const std::vector<double> zeros(dirac.links().lattice().extents().back());
    Correlator pion{zeros, zeros};
    typename Dirac::Spinor column(dirac.links().lattice());
    SolveSeries series(dirac);
    for (int k = 0; k < L::dimensions * L::colours; ++k) {
        const auto source = point_source(dirac.links(), {}, k / L::colours, k % L::colours);
        series.solve(column, source);
        const double accuracy = detail::refine_for_correlator(dirac, column, source);
        const std::vector<double> norms = time_slice_norms(column);
        std::ranges::transform(pion.values, norms, pion.values.begin(), std::plus{});
        std::ranges::transform(pion.errors, detail::correlator_errors(norms, accuracy), pion.errors.begin(),
                               std::plus{});
    }
    return pion;
}

/// The values alone.
template <DiracOperator Dirac>
std::vector<double> pion_correlator(const Dirac& dirac) {
    return pion_with_errors(dirac).values;
}

/// An unbiased estimate of Re tr M^-1 / volume from random unit vectors. Their noise follows from the seed and the
/// links, or else from the seed and `configuration` if that is not 0: then give each measurement its own number.
template <DiracOperator Dirac>
double condensate(const Dirac& dirac, int vectors, std::uint64_t seed, std::uint64_t configuration = 0) {
    typename Dirac::Spinor source(dirac.links().lattice());
    auto solution = source;
    const Noise noise = detail::measurement_noise(dirac.links(), vectors, seed, configuration);
    SolveSeries series(dirac);
    double sum = 0;
    for (int k = 0; k < vectors; ++k) {
        fill_gaussian(source, noise.part(k));
        series.solve(solution, source);
        sum += inner(source, solution).real() / norm2(source);
    }
    return sum * Dirac::Spinor::Site::size / vectors;
}

} // namespace gwhmc
