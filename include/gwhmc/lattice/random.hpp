// Random numbers as a pure function of (seed, trajectory, stream, global site), by the Philox counter generator.
// There is no state to save, and threads, lane width and ranks make no difference.
#pragma once

#include <gwhmc/lattice/field.hpp>

#include <Random123/philox.h>

#include <cmath>
#include <numbers>

namespace gwhmc {
namespace detail {

/// 64 bits that depend on every bit of both words. The last word of the counter keeps them apart from all draws.
inline std::uint64_t scrambled(std::uint64_t first, std::uint64_t second) {
    return r123::Philox4x64{}({{first, second, 0, 1}}, {{0, 0}})[0];
}

} // namespace detail

/// Names one draw. Different values give independent numbers, equal values the same ones. Streams below 32768 are the
/// user's: no part and no draw of the library has one.
struct Noise {
    std::uint64_t seed = 0;
    std::uint64_t trajectory = 0;
    std::uint64_t stream = 0;

    /// Another draw, for a consumer that needs several. Any number will do, and parts nest to any depth.
    [[nodiscard]] Noise part(int number) const {
        // The number is appended as a digit of 16 bits where that gives a stream of its own, and else hashed in.
        const std::uint64_t digit = static_cast<std::uint64_t>(number) + 1;
        const bool fits = stream > 0 && stream >> 48U == 0 && digit > 0 && digit >> 16U == 0;
        return {seed, trajectory, fits ? (stream << 16U) + digit : detail::scrambled(stream, digit) | 1ULL << 63U};
    }
};

namespace detail {

/// The library's own streams.
enum class Purpose : std::uint8_t { hot_start = 1, momenta, heat_bath, accept, start_vector, measurement, check };

inline Noise noise_for(Purpose purpose, std::uint64_t seed = 0, std::uint64_t trajectory = 0) {
    return {seed, trajectory, 0x8000U + static_cast<std::uint64_t>(purpose)};
}

/// Four independent numbers, uniform in (0, 1).
inline std::array<double, 4> uniform(const Noise& noise, std::uint64_t site = 0, std::uint64_t counter = 0) {
    const auto bits = r123::Philox4x64{}({{site, counter, noise.stream, 0}}, {{noise.seed, noise.trajectory}});
    std::array<double, 4> values{};
    for (std::size_t k = 0; k < values.size(); ++k) {
        values[k] = (static_cast<double>(bits[k] >> 12U) + 0.5) * 0x1p-52;
    }
    return values;
}

} // namespace detail

/// Gives every entry z of the field the distribution exp(-|z|^2).
template <class F>
void fill_gaussian(F& field, const Noise& noise) {
    using Real = typename F::Real;
    const auto& lattice = field.lattice();
    const auto& layout = detail::layout_of<Real>(lattice);
    for_each_block(field, [&](int block) {
        std::array<detail::Lanes<Real>, F::Site::size> re;
        std::array<detail::Lanes<Real>, F::Site::size> im;
        for (int lane = 0; lane < layout.distinct_lanes(); ++lane) {
            const auto site = static_cast<std::uint64_t>(
                detail::index_of(detail::translated(layout.site(block, lane), lattice.origin()), lattice.extents()));
            std::array<double, 4> draws{};
            for (std::size_t k = 0; k < re.size(); ++k) {
                const std::size_t pair = 2 * (k % 2);
                draws = pair == 0 ? detail::uniform(noise, site, k / 2) : draws;
                const auto z = std::polar(std::sqrt(-std::log(draws[pair])), 2 * std::numbers::pi * draws[pair + 1]);
                for (int copy = lane; copy < detail::lanes<Real>; copy += layout.distinct_lanes()) {
                    re[k][copy] = static_cast<Real>(z.real());
                    im[k][copy] = static_cast<Real>(z.imag());
                }
            }
        }
        for (std::size_t k = 0; k < re.size(); ++k) {
            field[block].entries[k] = {detail::from_lanes(re[k].data()), detail::from_lanes(im[k].data())};
        }
    });
}

} // namespace gwhmc
