// A seed that belongs to one gauge field.
//
// Random numbers follow from a seed and a trajectory's number alone. Two chains with one seed, or two measurements,
// therefore share their noise, and a chain that goes on from another's last links with that seed is biased. Mixing the
// links into the seed gives each its own noise, with no count for the user to keep.
#pragma once

#include <gwhmc/lattice/links.hpp>

#include <bit>

namespace gwhmc {
namespace detail {

/// A hash of every bit of the links. It is a sum over links, each keyed by its place in the whole lattice, so lanes,
/// threads and ranks make no difference. Seeds follow from it: it must stay the same in later releases.
template <class L>
std::uint64_t digest(const L& links) {
    const auto& lattice = links.lattice();
    const auto& layout = layout_of<double>(lattice);
    // Adding 0 turns -0 into +0, which some file formats do not tell apart.
    const auto bits = [](double value) { return std::bit_cast<std::uint64_t>(value + 0.0); };
    std::atomic<std::uint64_t> total{0};
    for_each_link(links, [&](int mu, int block) {
        std::uint64_t sum = 0;
        for (int lane = 0; lane < layout.distinct_lanes(); ++lane) {
            const auto site = index_of(translated(layout.site(block, lane), lattice.origin()), lattice.extents());
            auto hash = static_cast<std::uint64_t>(site * L::dimensions + mu);
            for (const Complex<double>& entry : links[mu][block].entries) {
                hash = scrambled(scrambled(hash, bits(to_lanes(entry.re)[lane])), bits(to_lanes(entry.im)[lane]));
            }
            sum += hash;
        }
        total += sum;
    });
    std::uint64_t result = total;
    lattice.ranks().sum(std::span(&result, 1));
    return result;
}

} // namespace detail

/// A seed that differs if `seed` or any bit of the links does. Give it to a chain that begins on links that you loaded.
template <class Group, class Lattice>
std::uint64_t seed_for(const Links<Group, Lattice>& links, std::uint64_t seed) {
    return detail::scrambled(detail::digest(links), seed);
}

} // namespace gwhmc
