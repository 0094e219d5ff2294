// The kernel once more, site by site with explicit gamma matrices, and what a dense diagonalisation makes of it.
// It shares nothing with the library's kernel but the definition.
#pragma once

#include "support/fields.hpp"

#include <gwhmc/kernel/wilson_kernel.hpp>
#include <gwhmc/solver/subspace.hpp>

namespace support {

using Dense = Eigen::MatrixXcd;

inline Dense kronecker(const Dense& a, const Dense& b) {
    Dense product(4, 4);
    product << a(0, 0) * b, a(0, 1) * b, a(1, 0) * b, a(1, 1) * b;
    return product;
}

/// g_0 .. g_{d-1}, then g5.
inline std::vector<Dense> gammas(int d) {
    const std::complex<double> i(0, 1);
    std::vector<Dense> pauli(3, Dense(2, 2));
    pauli[0] << 0, 1, 1, 0;
    pauli[1] << 0, -i, i, 0;
    pauli[2] << 1, 0, 0, -1;
    if (d == 2) return {pauli[0], pauli[1], -i * pauli[0].lazyProduct(pauli[1])};
    std::vector<Dense> g;
    for (const Dense& sigma : pauli) g.push_back(kronecker(pauli[1], sigma));
    g.push_back(kronecker(pauli[0], Dense::Identity(2, 2)));
    g.emplace_back(Dense(g[0].lazyProduct(g[1])).lazyProduct(Dense(g[2].lazyProduct(g[3]))));
    return g;
}

template <class F>
Dense flatten(const F& field) {
    Dense column(field.lattice().volume() * F::Site::size, 1);
    for (std::int64_t site = 0; site < field.lattice().volume(); ++site) {
        std::ranges::copy(field.get(gwhmc::detail::site_of(site, field.lattice().extents())),
                          column.data() + site * F::Site::size);
    }
    return column;
}

/// Calls entry(row, column, value) for the parts of h. In the basis `g`, g5 must be diagonal.
template <class L, class Entry>
void for_each_kernel_entry(const L& links, double s, bool antiperiodic, const Entry& entry,
                           const std::vector<Dense>& g = gammas(L::dimensions)) {
    constexpr int d = L::dimensions;
    constexpr int n = L::colours;
    const auto& extents = links.lattice().extents();
    for (std::int64_t x = 0; x < links.lattice().volume(); ++x) {
        for (int k = 0; k < d * n; ++k) entry(x * d * n + k, x * d * n + k, (1 + s - d) * g[d](k / n, k / n));
        for (int mu = 0; mu < d; ++mu) {
            auto site = gwhmc::detail::site_of(x, extents);
            const auto link = links[mu].get(site);
            site[mu] = (site[mu] + 1) % extents[mu];
            const std::int64_t y = gwhmc::detail::index_of(site, extents);
            const double half = antiperiodic && mu == d - 1 && site[mu] == 0 ? -0.5 : 0.5;
            for (int k = 0; k < d * n * d * n; ++k) {
                const int row = k / (d * n);
                const int column = k % (d * n);
                const auto factor = half * g[d](row / n, row / n);
                const double one = row / n == column / n ? 1 : 0;
                const auto gamma = g[mu](row / n, column / n);
                entry(x * d * n + row, y * d * n + column, factor * (one - gamma) * link[row % n * n + column % n]);
                entry(y * d * n + row, x * d * n + column,
                      factor * (one + gamma) * std::conj(link[column % n * n + row % n]));
            }
        }
    }
}

template <class L>
Dense scalar_kernel_times(const L& links, double s, bool antiperiodic, const Dense& in) {
    Dense out = Dense::Zero(in.rows(), 1);
    for_each_kernel_entry(links, s, antiperiodic,
                          [&](auto row, auto column, auto value) { out(row, 0) += value * in(column, 0); });
    return out;
}

class DenseKernel {
public:
    template <class L>
    DenseKernel(const L& links, double s, bool antiperiodic = true,
                const std::vector<Dense>& g = gammas(L::dimensions)) {
        const auto size = links.lattice().volume() * L::dimensions * L::colours;
        Dense h = Dense::Zero(size, size);
        for_each_kernel_entry(
            links, s, antiperiodic, [&](auto row, auto column, auto value) { h(row, column) += value; }, g);
        const Eigen::SelfAdjointEigenSolver<Dense> solver(h);
        values_.assign(solver.eigenvalues().begin(), solver.eigenvalues().end());
        vectors_ = solver.eigenvectors();
    }

    /// The eigenvalues by rising size.
    [[nodiscard]] std::vector<double> by_size() const {
        std::vector<double> values = values_;
        std::ranges::sort(values, {}, [](double value) { return std::abs(value); });
        return values;
    }

    [[nodiscard]] int index() const {
        return static_cast<int>(std::ranges::count_if(values_, [](double value) { return value < 0; }) -
                                std::ssize(values_) / 2);
    }

    [[nodiscard]] Dense sign_times(const Dense& in) const {
        Dense components = vectors_.adjoint().lazyProduct(in);
        components.topRows(index() + std::ssize(values_) / 2) *= -1;
        return vectors_.lazyProduct(components);
    }

    [[nodiscard]] Dense sign() const { return sign_times(Dense::Identity(vectors_.rows(), vectors_.rows())); }

private:
    std::vector<double> values_;
    Dense vectors_;
};

/// g5 times a matrix whose rows are quark fields' entries.
template <class L>
Dense gamma5_times(Dense matrix) {
    constexpr int half = L::dimensions * L::colours / 2;
    for (int row = 0; row < matrix.rows(); ++row) matrix.row(row) *= row / half % 2 == 0 ? 1.0 : -1.0;
    return matrix;
}

/// Of Q = (1 + mass) g5 - sign.
template <class L>
Eigen::SelfAdjointEigenSolver<Dense> hermitian_overlap(const Dense& sign, double mass) {
    return Eigen::SelfAdjointEigenSolver<Dense>(
        Dense(gamma5_times<L>((1 + mass) * Dense::Identity(sign.rows(), sign.rows())) - sign));
}

/// The |eigenvalues| of D, ascending. They are those of g5 D.
template <class L>
std::vector<double> overlap_sizes(const DenseKernel& kernel) {
    const Eigen::VectorXd values = hermitian_overlap<L>(kernel.sign(), 0).eigenvalues().cwiseAbs();
    std::vector<double> sizes(values.begin(), values.end());
    std::ranges::sort(sizes);
    return sizes;
}

/// The first rough U(1) field whose index depends on s.
inline Plane links_with_crossing() {
    for (std::uint64_t seed = 1;; ++seed) {
        auto links = rough<Plane>({5, 6}, seed, 1.1);
        if (DenseKernel(links, -0.5).index() != DenseKernel(links, 0.5).index()) return links;
    }
}

/// The s in (low, high) at which the index changes, less `offset`, which is then about an eigenvalue of the kernel.
template <class L>
double s_near_crossing(const L& links, double offset, double low = -0.5, double high = 0.5) {
    const int first = DenseKernel(links, low).index();

    while (high - low > 0.01 * offset) {
        const double middle = (low + high) / 2;
        (DenseKernel(links, middle).index() == first ? low : high) = middle;
    }
    return low - offset;
}

} // namespace support
