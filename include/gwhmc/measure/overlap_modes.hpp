// The lowest eigenpairs of the massless overlap operator D.
//
// They are found on the chirality sigma that has the more zero modes (chiral_block.hpp). The opposite one has |index|
// fewer, and is searched only if that leaves any. Each other eigenvector u, with B u = b u, has a partner u' of the
// opposite chirality, and the two give a complex conjugate pair:
//
//   D u = b u + c u',    D u' = b u' - c u,    c^2 = b (2 - b),    D (u -+ i u') = (b +- i c) (u -+ i u').
//
// So |lambda| = |D u|, which keeps its digits where b = |lambda|^2 / 2 has lost them.
#pragma once

#include <gwhmc/dirac/chiral_block.hpp>
#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/dirac/spectral_flow.hpp>

namespace gwhmc {

/// Orthonormal eigenvectors of D, by rising |eigenvalue|.
template <class L>
struct OverlapModes {
    std::vector<std::complex<double>> values;
    std::vector<typename L::template Spinor<double>> vectors;
    /// +1 or -1 for an eigenvalue 0 or 2, and else 0.
    std::vector<int> chiralities;
};

namespace detail {

inline void require_eigenvalue_count(int count) {
    require(count >= 0, "the number of eigenvalues must not be negative, but it is {}", count);
}

/// Float gives this at no extra cost.
inline constexpr double loosest_mode_tolerance = 1e-4;

inline void require_mode_tolerance(double tolerance) {
    require(tolerance >= 1e-10 && tolerance <= loosest_mode_tolerance,
            "the modes' tolerance must lie in [1e-10, 1e-4], not {}", tolerance);
}

/// The eigenvectors of B on the chirality sigma that hold the `count` lowest modes of D.
template <class L>
class ChiralModes {
public:
    using Spinor = typename L::template Spinor<double>;

    /// `tolerance` is that of overlap_modes(). Without it, the vectors are only as accurate as their values need.
    /// With `beside_zero_modes`, `count` leaves out the zero modes.
    ChiralModes(const std::shared_ptr<KernelSpectrum<L>>& shared, int count, std::optional<double> tolerance,
                bool beside_zero_modes = false)
        : spectrum_(massless_spectrum(shared)), index_(index_of_kernel(*shared)), sigma_(index_ > 0 ? -1 : 1) {
        const int unpaired = std::abs(index_);
        set_count(beside_zero_modes ? unpaired : 0, count);
        // The index alone gives these values.
        if (!tolerance && count_ <= unpaired) return;
        search(tolerance);
        if (!beside_zero_modes || zeros() == unpaired) return;
        // Only the search shows the zero modes that cancel in the index. They have taken the places of further modes.
        set_count(2 * zeros() - unpaired, count);
        if (count > 0) search(tolerance);
    }

    [[nodiscard]] std::vector<double> sizes() const {
        std::vector<double> all(std::abs(index_), 0.0);
        for (std::size_t k = std::abs(index_); k < sizes_.size(); ++k) all.insert(all.end(), 2, sizes_[k]);
        // The opposite chirality has as many unpaired modes at 2.
        all.resize(count_, 2.0);
        return all;
    }

    [[nodiscard]] OverlapModes<L> modes() const {
        OverlapModes<L> modes;
        for (int k = 0; k < zeros(); ++k) add_mode(modes, 0.0, vectors_[k], sigma_);
        add_opposite(modes, zeros() - std::abs(index_), 0.0);
        for (std::size_t k = zeros(); k < sizes_.size(); ++k) {
            Spinor partner = images_[k];
            combine_chiral(partner, sigma_ > 0 ? Chiral{0, 1} : Chiral{1, 0}, partner, {0, 0}, partner);
            const double c = length(partner);
            const double b = sizes_[k] * sizes_[k] / 2;
            if (b > 1 && c < resolution) {
                add_mode(modes, 2.0, vectors_[k], sigma_);
                continue;
            }
            for (const double side : {1.0, -1.0}) {
                Spinor vector = convert<double>(vectors_[k], std::sqrt(0.5));
                add_scaled(vector, {0.0, -side * std::sqrt(0.5) / c}, partner);
                add_mode(modes, {b, side * c}, std::move(vector), 0);
            }
        }
        add_opposite(modes, count_ - static_cast<int>(modes.values.size()), 2.0);
        return modes;
    }

private:
    static constexpr double sign_tolerance = 2e-12;
    /// The error of b is the square of this over a gap.
    static constexpr double enough_for_values = 1e-6;
    /// A c below this needs the vectors as accurate as they can be.
    static constexpr double small = 0.02;
    /// And below this it is their error.
    static constexpr double resolution = 1e-9;

    /// One more vector than is needed shows whether the last is part of a cluster. Those whose b is too small for B to
    /// tell them apart are all taken, so that D can.
    static Thresholds with_pairs(int unpaired, int count) {
        constexpr double unresolved = 2e-6;
        const int vectors = unpaired + (count - unpaired + 1) / 2 + 1;
        return [=](int k) { return k < vectors ? unbounded : unresolved; };
    }

    void set_count(int zero_modes, int further) {
        const double wanted = static_cast<double>(zero_modes) + further;
        count_ = static_cast<int>(std::min<double>(wanted, dimension_of(spectrum_->kernel().spinor())));
    }

    /// The number of zero modes that were found on this chirality.
    [[nodiscard]] int zeros() const { return static_cast<int>(std::ranges::count(sizes_, 0.0)); }

    void search(std::optional<double> tolerance) {
        const int unpaired = std::abs(index_);
        const ChiralBlock<L> block(spectrum_, sigma_, sign_tolerance);
        EigenRequest request{ChiralBlock<L>::upper, with_pairs(unpaired, std::max(count_, unpaired)),
                             std::min(tolerance.value_or(1) / 32, enough_for_values)};
        request.is_costly = true;
        Eigensolver<ChiralSpinor<L>> solver(spectrum_->links().lattice());
        solver.solve(block, request);

        // Only the vectors up to the last that needs it are refined. The others guard them.
        const std::size_t found = solver.values().size();
        double finest = request.tolerance;
        int refined = 0;
        for (std::size_t k = unpaired; k < found; ++k) {
            const double needed = needed_tolerance(solver.values().subspan(unpaired), k - unpaired, tolerance);
            if (needed < request.tolerance) refined = static_cast<int>(k) + 1;
            finest = std::min(finest, needed);
        }
        if (refined > 0) {
            request.threshold = lowest(refined);
            request.tolerance = std::max(finest, 2 * sign_tolerance);
            solver.refine(block, request);
        }
        with_threads(spectrum_->links().lattice(), [&] { take_images(block, solver.block().first(found)); });
    }

    /// For vector k of those with these b. Its partner is divided by c, and its value's error by |lambda|. Within a
    /// cluster, that error is the residual itself.
    static double needed_tolerance(std::span<const double> values, std::size_t k, std::optional<double> tolerance) {
        const double c = std::sqrt(std::max(values[k] * (2 - values[k]), 0.0));
        const bool ends_cluster = k > 0 && values[k] - values[k - 1] < 10 * enough_for_values;
        const double wanted = std::min(tolerance.value_or(1), ends_cluster ? resolution : 1.0);
        return c < small ? 0.0 : wanted * c / ChiralBlock<L>::upper;
    }

    void take_images(const ChiralBlock<L>& block, std::span<const ChiralSpinor<L>> halves) {
        vectors_.clear();
        images_.clear();
        for (const auto& half : halves) {
            vectors_.push_back(with_chirality<L, double>(sigma_, half));
            images_.push_back(block.whole_image(half));
        }
        // Rayleigh-Ritz for D^+ D: on all, and then on ever smaller values, which the rounding of larger ones mixes.
        sizes_.resize(vectors_.size());
        for (std::size_t count = vectors_.size(); count > 0;) {
            const auto images = std::span(images_).first(count);
            const auto vectors = std::span(vectors_).first(count);
            const auto squares =
                rayleigh_ritz(block_products<Spinor>(images, images), block_products<Spinor>(vectors, vectors));
            multiply_block<Spinor>(images, images, squares.vectors.data());
            multiply_block<Spinor>(vectors, vectors, squares.vectors.data());
            for (std::size_t k = 0; k < count; ++k) sizes_[k] = length(images_[k]);
            const double largest = sizes_[count - 1];
            while (count > 0 && !(sizes_[count - 1] < 1e-3 * largest)) --count;
        }
        for (std::size_t k = 0; k < sizes_.size(); ++k) {
            if (std::cmp_less(k, std::abs(index_)) || sizes_[k] < resolution) sizes_[k] = 0;
        }
    }

    void add_mode(OverlapModes<L>& modes, std::complex<double> value, Spinor vector, int chirality) const {
        if (std::ssize(modes.values) == count_) return;
        modes.values.push_back(value);
        modes.vectors.push_back(std::move(vector));
        modes.chiralities.push_back(chirality);
    }

    /// Modes of the opposite chirality at 0 or 2. Where c vanishes, D does not lead to them.
    void add_opposite(OverlapModes<L>& modes, int count, double value) const {
        count = std::min(count, count_ - static_cast<int>(modes.values.size()));
        if (count <= 0) return;
        const ChiralBlock<L> block(spectrum_, -sigma_, sign_tolerance);
        EigenRequest request{ChiralBlock<L>::upper, lowest(value == 0 ? count : std::numeric_limits<int>::max()),
                             2 * sign_tolerance};
        request.is_costly = true;
        Eigensolver<ChiralSpinor<L>> solver(spectrum_->links().lattice());
        solver.solve(block, request);
        for (const auto& half : solver.vectors().last(count)) {
            add_mode(modes, value, with_chirality<L, double>(-sigma_, half), -sigma_);
        }
    }

    std::shared_ptr<KernelSpectrum<L>> spectrum_;
    int index_;
    int sigma_;
    int count_ = 0;
    // The u, the D u and their lengths, ascending.
    std::vector<Spinor> vectors_;
    std::vector<Spinor> images_;
    std::vector<double> sizes_;
};

/// Whether the modes are orthonormal eigenpairs of the exact D on the operator's links and kernel, whatever its own
/// approximant is. One sign function on the sum of the vectors shows a fault in any of them.
template <class Sign, class L>
bool are_eigenpairs(const Overlap<Sign, L>& dirac, const OverlapModes<L>& modes) {
    if (modes.vectors.empty()) return true;
    // The test's own error is small beside the error that it allows.
    constexpr double sign_tolerance = 0.01 * loosest_mode_tolerance;
    auto sum = dirac.spinor();
    auto residual = dirac.spinor();
    for (const auto& vector : modes.vectors) add_scaled(sum, 1.0, vector);
    dirac.spectrum()->prepare(std::min(dirac.precision(Accuracy::full).modes, mode_error_share * sign_tolerance));
    SignFunction<Chebyshev, L> sign(dirac.spectrum(), {});
    with_threads(sum.lattice(), [&] { sign.apply_overlap(residual, sum, 0.0, sign_tolerance); });
    for (std::size_t k = 0; k < modes.values.size(); ++k) add_scaled(residual, -modes.values[k], modes.vectors[k]);
    const auto count = static_cast<double>(modes.values.size());
    const double allowed = loosest_mode_tolerance * std::sqrt(count);
    return length(residual) <= allowed && std::abs(norm2(sum) - count) <= allowed * count;
}

} // namespace detail

/// The `count` eigenpairs of the massless D that are nearest to zero, with |D v - lambda v| about `tolerance` at most.
/// Of a complex conjugate pair, that with the positive imaginary part comes first.
template <class Sign, class L>
OverlapModes<L> overlap_modes(const Overlap<Sign, L>& dirac, int count, double tolerance = 1e-8) {
    detail::require_eigenvalue_count(count);
    detail::require_mode_tolerance(tolerance);
    if (count == 0) return {};
    return detail::ChiralModes<L>(dirac.spectrum(), count, tolerance).modes();
}

/// All zero modes of both chiralities, and `count` further ones.
template <class Sign, class L>
OverlapModes<L> zero_and_low_modes(const Overlap<Sign, L>& dirac, int count, double tolerance = 1e-8) {
    detail::require_eigenvalue_count(count);
    detail::require_mode_tolerance(tolerance);
    return detail::ChiralModes<L>(dirac.spectrum(), count, tolerance, true).modes();
}

} // namespace gwhmc
