// Condenses the directions that GCR has gathered to those that help a later solve most.
//
// With the directions Z and their orthonormal images W = A Z T^-1, A maps z = Z T^-1 y to a vector as long as y. The y
// that give the longest z so have the least |A z| / |z|. For a normal A, those z approximate its lowest eigenvectors.
#pragma once

#include <gwhmc/solver/flexible_gcr.hpp>
#include <gwhmc/solver/subspace.hpp>

namespace gwhmc::detail {

template <class F>
void keep_lowest(GcrSpace<F>& space, std::size_t count) {
    auto& [directions, images, triangle] = space;
    const std::size_t size = directions.size();
    if (size <= count) return;
    const auto unit = [](std::size_t k, std::size_t entries) {
        Coefficients column(entries);
        column[k] = 1;
        return column;
    };
    Coefficients inverse;
    for (std::size_t k = 0; k < size; ++k)
        std::ranges::copy(back_substitute(triangle, unit(k, size)), std::back_inserter(inverse));
    multiply_block<F>(directions, directions, inverse.data());

    const auto lengths = hermitian_eigenpairs(block_products<F>(directions, directions));
    for (std::vector<F>* fields : {&directions, &images})
        multiply_block<F>(std::span(*fields).first(count), *fields, &lengths.vectors[(size - count) * size]);
    space.keep_first(count);
    for (std::size_t k = 0; k < count; ++k) triangle[k] = unit(k, k + 1);
}

} // namespace gwhmc::detail
