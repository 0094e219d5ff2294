// Eigenvalues of the kernel and of the overlap operator, and the index.
//
// On chirality sigma, B = P D P = P (1 - sigma sign(h)) P is Hermitian and equals D^+ D / 2. Its eigenvalues between 0
// and 2 are the same for both chiralities, so the index, -tr sign(h) / 2, is the count for sigma = -1 less the count
// for sigma = +1 below any common cut.
#pragma once

#include <gwhmc/dirac/overlap.hpp>

namespace gwhmc {

/// The `count` eigenvalues of h nearest to zero, with their signs, by rising size. Fewer if h has no more.
template <class L>
std::vector<double> kernel_eigenvalues(const WilsonKernel<L>& kernel, int count) {
    detail::require(count >= 0, "the number of eigenvalues must not be negative, but it is {}", count);
    detail::LowModes<typename WilsonKernel<L>::Spinor> modes(kernel.lattice());
    modes.update(kernel, {kernel.upper_bound(), std::numeric_limits<double>::infinity(), count, 1e-8});
    std::vector<double> values = modes.values();
    std::ranges::sort(values, {}, [](double value) { return std::abs(value); });
    return values;
}

/// The largest |eigenvalue| of h.
template <class L>
double kernel_max(const WilsonKernel<L>& kernel) {
    return detail::largest_magnitude(kernel);
}

namespace detail {

/// The lowest eigenvalues of B on one chirality. The other chirality is put at the top of the spectrum, at 2.
template <class Sign, class L>
std::vector<double> chiral_eigenvalues(const Overlap<Sign, L>& dirac, int sigma, EigenRequest request,
                                       double sign_tolerance) {
    dirac.spectrum()->prepare(sign_tolerance);
    const Chiral inside = sigma > 0 ? Chiral{1, 0} : Chiral{0, 1};
    const OperatorFrom block{[&]<class F>(F& out, const F& in) {
        F chiral = blank_like(in);
        combine_chiral(chiral, inside, in, {0, 0}, in);
        dirac.sign_function().apply_accurately(out, chiral,
                                               std::is_same_v<typename F::Real, float> ? 4e-6 : sign_tolerance);
        combine_chiral(out, {-inside.plus, inside.minus}, out, {2 - inside.plus, 2 - inside.minus}, in);
    }};
    Eigensolver<typename Overlap<Sign, L>::Spinor> solver(dirac.links().lattice());
    request.noise = 4 * sign_tolerance;
    solver.solve(block, request);
    return {solver.values().begin(), solver.values().end()};
}

inline constexpr double chiral_block_bound = 2.05;

} // namespace detail

/// -tr sign(h) / 2: the zero modes of D with negative chirality less those with positive.
template <class Sign, class L>
int topological_index(const Overlap<Sign, L>& dirac) {
    constexpr double window = 4e-4;
    const detail::EigenRequest request{detail::chiral_block_bound, window, 1000, 3e-3};
    const std::vector<double> minus = detail::chiral_eigenvalues(dirac, -1, request, 1e-7);
    const std::vector<double> plus = detail::chiral_eigenvalues(dirac, +1, request, 1e-7);

    // The cut goes into the widest gap, so that rounding cannot put the partners of a pair on its two sides.
    std::vector<double> all{0.0, window};
    all.insert(all.end(), minus.begin(), minus.end());
    all.insert(all.end(), plus.begin(), plus.end());
    std::ranges::sort(all);
    std::size_t widest = 1;
    for (std::size_t k = 2; k < all.size() && all[k] <= window; ++k) {
        widest = all[k] - all[k - 1] > all[widest] - all[widest - 1] ? k : widest;
    }
    const auto below_cut = [&](double value) { return value < (all[widest] + all[widest - 1]) / 2; };
    return static_cast<int>(std::ranges::count_if(minus, below_cut) - std::ranges::count_if(plus, below_cut));
}

/// The `count` smallest |eigenvalues| of the massless D, ascending. Those that are not zero come in pairs.
template <class Sign, class L>
std::vector<double> overlap_eigenvalues(const Overlap<Sign, L>& dirac, int count) {
    detail::require(count >= 0, "the number of eigenvalues must not be negative, but it is {}", count);
    constexpr double sign_tolerance = 1e-11;
    const detail::EigenRequest request{detail::chiral_block_bound, std::numeric_limits<double>::infinity(), count,
                                       1e-5};
    std::vector<double> sizes;
    for (const int sigma : {-1, +1}) {
        for (const double value : detail::chiral_eigenvalues(dirac, sigma, request, sign_tolerance)) {
            sizes.push_back(value < 10 * sign_tolerance ? 0.0 : std::sqrt(2 * value));
        }
    }
    std::ranges::sort(sizes);
    sizes.resize(sizes.size() / 2);
    return sizes;
}

} // namespace gwhmc
