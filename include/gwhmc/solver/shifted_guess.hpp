// A guess for (A + mass) x = b from the solutions x_j at other masses. Since (A + mass) x_j = b + (mass - m_j) x_j, the
// combination of them with the least residual costs no application of A.
#pragma once

#include <gwhmc/lattice/linear_algebra.hpp>

namespace gwhmc::detail {

/// Each with its mass.
template <class F>
using KnownSolutions = std::vector<std::pair<double, const F*>>;

/// x and its residual.
template <class F>
std::pair<F, F> guess_from(const KnownSolutions<F>& known, double mass, const F& b) {
    // A direction shorter than this, beside the others, is their error.
    constexpr double independent = 1e-6;
    std::vector<F> directions;
    std::vector<F> images;
    F x(b.lattice());
    F residual = b;
    for (const auto& [other_mass, solution] : known) {
        F direction = *solution;
        F image = blank_like(b);
        combine(image, {{1.0, &b}, {mass - other_mass, solution}});
        const double before = length(image);
        std::vector<std::complex<double>> components = project_out<F>(image, images);
        const double after = length(image);
        if (!(after > independent * before)) continue;
        std::ranges::transform(components, components.begin(), std::negate{});
        accumulate<F>(direction, 1.0, components, directions);
        images.push_back(convert<double>(image, 1 / after));
        directions.push_back(convert<double>(direction, 1 / after));
        const auto weight = inner(images.back(), residual);
        add_scaled(x, weight, directions.back());
        add_scaled(residual, -weight, images.back());
    }
    return {std::move(x), std::move(residual)};
}

} // namespace gwhmc::detail
