// How a lattice's processes talk to each other. SingleProcess is the model with nobody to talk to.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>

namespace gwhmc {

/// Every member but rank() and size() is collective, and is called by the main thread only.
struct SingleProcess {
    /// False removes all halo code at compile time.
    static constexpr bool distributed = false;

    [[nodiscard]] int rank() const { return 0; }
    [[nodiscard]] int size() const { return 1; }

    /// Element by element and in place. Every rank must get the same bits, because decisions follow from them.
    void sum(std::span<double> /*values*/) const {}
    void sum(std::span<std::uint64_t> /*values*/) const {}
    void max(std::span<double> /*values*/) const {}

    /// Starts a send to rank `to` and a receive from rank `from`. The buffers are in use until finish_exchanges().
    void start_exchange(std::span<const std::byte> /*outgoing*/, int /*to*/, std::span<std::byte> /*incoming*/,
                        int /*from*/, int /*tag*/) const {}
    void finish_exchanges() const {}
};

namespace detail {

template <class Ranks>
concept RankPolicy = std::copyable<Ranks> && requires(const Ranks& ranks, std::span<double> reals,
                                                      std::span<std::uint64_t> words, std::span<std::byte> bytes) {
    { Ranks::distributed } -> std::convertible_to<bool>;
    { ranks.rank() } -> std::convertible_to<int>;
    { ranks.size() } -> std::convertible_to<int>;
    ranks.sum(reals);
    ranks.sum(words);
    ranks.max(reals);
    ranks.start_exchange(bytes, 0, bytes, 0, 0);
    ranks.finish_exchanges();
};

} // namespace detail
} // namespace gwhmc
