// The index, -tr sign(h) / 2, as the net number of eigenvalues of h(s) that fall through zero while s rises from below
// -1, where the index is 0; a clover term puts that start lower. It needs the kernel's low modes at a few s, roughly,
// and no sign function.
//
// Let P and P' project on the positive modes at two values of s. The eigenvalues of P (1 - P') P between 0 and 1 are
// those of (1 - P) P' (1 - P); each fall adds a 1 to the first, and each rise to the second. So for any f with f(0) = 0
// and f(1) = 1, the traces of f of the two differ by the net number of falls. No eigenvalue of h moves by more than s
// does. So if a step is shorter than the window of low modes, and f vanishes for small values, those modes suffice.
#pragma once

#include <gwhmc/dirac/kernel_spectrum.hpp>

namespace gwhmc::detail {

/// The low modes of the kernel at one s, by their sign.
template <class L>
struct ModeWindow {
    using Single = typename L::template Spinor<float>;

    /// `is_last` asks that the sign of a mode very near zero be right. Elsewhere an error cancels between two steps.
    ModeWindow(const L& links, const KernelSettings& settings, bool is_last) : s(settings.s) {
        const WilsonKernel<L> kernel(links, settings);
        LowModes<typename L::template Spinor<double>> modes(links.lattice());
        modes.update(kernel, {kernel.upper_bound(), threshold, rough_residual});
        if (is_last && modes.size() > 0 && std::abs(modes.values().front()) < rough_residual) {
            modes.update(kernel, {kernel.upper_bound(), threshold, fine_residual});
        }
        width = modes.size() > 0 ? modes.rest_estimate() : modes.rest_bound();
        gap = modes.size() > 0 ? std::abs(modes.values().front()) - rough_residual : width;
        for (int k = 0; k < modes.size(); ++k) {
            const Single& v = modes.template vectors<float>()[k];
            Side& side = modes.signs()[k] > 0 ? positive : negative;
            side.vectors.push_back(v);
            side.approaches.push_back(-inner(v, gamma5(v)).real() / modes.values()[k]);
        }
    }

    double s;
    /// No |eigenvalue| lies below `gap`, and all below `width` are here.
    double gap;
    double width;
    struct Side {
        std::vector<Single> vectors;
        /// -(dl/ds) / l: one over the change of s after which the mode would be at zero.
        std::vector<double> approaches;
    };
    Side positive;
    Side negative;

private:
    static constexpr double rough_residual = 3e-3;
    static constexpr double fine_residual = 1e-9;

    /// A wider window allows longer steps, and costs as many more kernel applications. This one is the fastest on 8^4.
    static double threshold(int k) { return 0.27 / std::sqrt(1 + k / 12.0); }
};

/// The descending eigenvalues of A B A on the span of `a`, for the projectors on two sets of orthonormal vectors.
template <class F>
std::vector<double> shared_weights(const std::vector<F>& a, const std::vector<F>& b) {
    if (a.empty() || b.empty()) return {};
    const auto overlaps = block_products<F>(a, b);
    const std::size_t size = a.size();
    std::vector<std::complex<double>> matrix(size * size);
    for (std::size_t entry = 0; entry < matrix.size(); ++entry) {
        for (std::size_t column = 0; column < overlaps.size(); column += size) {
            matrix[entry] += overlaps[column + entry % size] * std::conj(overlaps[column + entry / size]);
        }
    }
    const std::vector<double> ascending = hermitian_eigenpairs(matrix).values;
    return {ascending.rbegin(), ascending.rend()};
}

/// Whether each mode of `from` that would reach zero within this step is mostly among the modes of `to`. One that is
/// not may have crossed with too little weight to be counted.
template <class L>
bool keeps_approaching_modes(const ModeWindow<L>& from, const ModeWindow<L>& to, double step) {
    for (const auto* side : {&from.positive, &from.negative}) {
        for (std::size_t k = 0; k < side->vectors.size(); ++k) {
            if (step * side->approaches[k] < 1) continue;
            double kept = 0;
            for (const auto* other : {&to.positive, &to.negative}) {
                for (const auto z : inner_products(std::span(other->vectors), side->vectors[k])) kept += std::norm(z);
            }
            if (kept < 0.5) return false;
        }
    }
    return true;
}

/// The net number of falls, from the descending weights of the falling and the rising modes. Each weight must either
/// be nearly whole, or have a partner of nearly its size on the other side. If one does neither, there is no answer.
inline std::optional<int> net_falls(std::vector<double> falling, std::vector<double> rising) {
    // The windows' edges take this much from a weight, at most.
    constexpr double least_whole = 0.7;
    constexpr double most_mismatch = 0.2;
    const auto sum = [](const std::vector<double>& weights) {
        return std::accumulate(weights.begin(), weights.end(), 0.0);
    };
    const auto is_whole = [](double weight) { return weight > least_whole; };
    const auto net =
        static_cast<int>(std::ranges::count_if(falling, is_whole) - std::ranges::count_if(rising, is_whole));
    std::erase_if(falling, is_whole);
    std::erase_if(rising, is_whole);
    falling.resize(std::max(falling.size(), rising.size()));
    rising.resize(falling.size());
    const auto are_partners = [](double a, double b) { return std::abs(a - b) < most_mismatch; };
    const bool is_clear =
        std::ranges::equal(falling, rising, are_partners) && std::abs(sum(falling) - sum(rising)) < 0.5;
    return is_clear ? std::optional(net) : std::nullopt;
}

/// The net number of falls between two windows, unless they are too far apart to tell.
template <class L>
std::optional<int> falls_between(const ModeWindow<L>& from, const ModeWindow<L>& to) {
    // A mode nearer to a window's edge than this may have much of its weight beyond.
    constexpr double trusted = 0.9;
    const double step = to.s - from.s;
    if (step < from.gap + to.gap) return 0;
    if (step - to.gap > trusted * from.width || step - from.gap > trusted * to.width) return std::nullopt;
    if (!keeps_approaching_modes(from, to, step) || !keeps_approaching_modes(to, from, -step)) return std::nullopt;
    return net_falls(shared_weights(from.positive.vectors, to.negative.vectors),
                     shared_weights(from.negative.vectors, to.positive.vectors));
}

/// On the links as they are now. It neither uses nor changes the spectrum's modes.
template <class L>
int index_of_kernel(KernelSpectrum<L>& spectrum) {
    // D_Wilson has no negative Hermitian part, so the kernel has a gap from here down.
    const double first_s = -1.05 - spectrum.current_kernel().clover_bound();
    constexpr double share_of_gap = 0.95;
    constexpr double share_of_width = 0.8;
    constexpr double shortest_step = 1e-4;
    const KernelSettings& settings = spectrum.kernel().settings();
    const auto window_at = [&](double s) {
        return ModeWindow<L>(spectrum.links(), kernel_at(s, settings), s == settings.s);
    };

    int index = 0;
    ModeWindow<L> reached = window_at(first_s);
    // The nearest comes last.
    std::vector<ModeWindow<L>> ahead;
    while (reached.s < settings.s) {
        if (ahead.empty()) {
            const double step = std::max(share_of_gap * reached.gap, share_of_width * reached.width);
            ahead.push_back(window_at(std::min(reached.s + step, settings.s)));
        }
        if (const std::optional<int> falls = falls_between(reached, ahead.back())) {
            index += *falls;
            reached = std::move(ahead.back());
            ahead.pop_back();
        } else if (ahead.back().s - reached.s > shortest_step) {
            ahead.push_back(window_at((reached.s + ahead.back().s) / 2));
        } else {
            throw ConvergenceError(
                fmt::format("the kernel's zero crossings near s = {} could not be counted", reached.s));
        }
    }
    return index;
}

} // namespace gwhmc::detail
