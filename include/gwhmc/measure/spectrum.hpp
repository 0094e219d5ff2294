// Eigenvalues of the kernel and of the overlap operator, and the index.
#pragma once

#include <gwhmc/measure/overlap_modes.hpp>

namespace gwhmc {

/// The `count` eigenvalues of h nearest to zero, with their signs, by rising size. Fewer if h has no more.
template <class L>
std::vector<double> kernel_eigenvalues(const WilsonKernel<L>& kernel, int count) {
    // An eigenvalue errs by this at most, in a level that is split by less, and else by about its square.
    constexpr double residual = 3e-10;
    detail::require_eigenvalue_count(count);
    if (count == 0) return {};
    detail::LowModes<typename WilsonKernel<L>::Spinor> modes(kernel.lattice());
    modes.update(kernel, {kernel.upper_bound(), detail::lowest(count), residual});
    return modes.values();
}

/// The largest |eigenvalue| of h.
template <class L>
double kernel_max(const WilsonKernel<L>& kernel) {
    return detail::largest_magnitude(kernel);
}

/// -tr sign(h) / 2: the zero modes of D with negative chirality less those with positive.
template <class Sign, class L>
int topological_index(const Overlap<Sign, L>& dirac) {
    return detail::index_of_kernel(*dirac.spectrum());
}

/// The `count` smallest |eigenvalues| of the massless D, ascending, each to 1e-9 or so. Those that are not zero come
/// in pairs. One below 1e-9 is given as 0.
template <class Sign, class L>
std::vector<double> overlap_eigenvalues(const Overlap<Sign, L>& dirac, int count) {
    detail::require_eigenvalue_count(count);
    if (count == 0) return {};
    return detail::ChiralModes<L>(dirac.spectrum(), count, std::nullopt).sizes();
}

} // namespace gwhmc
