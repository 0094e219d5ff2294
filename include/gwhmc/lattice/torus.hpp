// The geometry policy, and its model: a periodic lattice in 2 or 4 dimensions, on one process or on many.
//
// A Torus is a cheap handle. Its copies share the neighbour tables, the field memory and the count of kernel
// applications; two separately made lattices share nothing.
#pragma once

#include <gwhmc/error.hpp>
#include <gwhmc/lattice/decomposition.hpp>
#include <gwhmc/lattice/layout.hpp>
#include <gwhmc/lattice/pool.hpp>
#include <gwhmc/lattice/ranks.hpp>
#include <gwhmc/lattice/threads.hpp>

#include <atomic>
#include <memory>
#include <optional>

namespace gwhmc {

template <int D>
struct TorusOptions {
    /// Ranks in each direction. By default the grid with the smallest halo.
    std::optional<Coordinates<D>> rank_grid{};
    /// By default OpenMP's number, or fewer if the lattice is too small to gain from them, if a CPU quota has no room
    /// for them, or if MPI was started without threads.
    std::optional<int> threads{};
    /// Long computations call this every few milliseconds, on the thread that started them, and an HMC also before its
    /// accept step. It may throw, to stop them. Under MPI it must then throw on all ranks in the same call.
    std::function<void()> poll{};
};

namespace detail {

/// All that the copies of a lattice share.
template <int D>
struct LatticeState {
    LatticeState(const Coordinates<D>& box, const Coordinates<D>& rank_grid)
        : single(box, rank_grid), twice(box, rank_grid) {}

    template <class Real>
    [[nodiscard]] const Layout<Real, D>& layout() const {
        if constexpr (std::is_same_v<Real, float>) {
            return single;
        } else {
            return twice;
        }
    }

    // What the leading thread keeps changing stays off the cache lines that all threads read.
    alignas(128) Layout<float, D> single;
    Layout<double, D> twice;
    /// For each float block, the double blocks that hold its lower and its upper lanes.
    std::vector<std::array<int, 2>> halves;
    std::array<int, 2 * std::size_t{D}> neighbour_ranks{};
    alignas(128) Pool pool;
    std::atomic<std::int64_t> half_applications{0};
    std::function<void()> poll;
    std::atomic<std::int64_t> blocks_since_poll{0};
};

} // namespace detail

/// A type of your own meets this by holding a Torus, or deriving from one, with the extents and ranks you want.
template <class Lattice>
concept Geometry = std::copyable<Lattice> && requires(const Lattice& lattice) {
    requires Lattice::dimensions == 2 || Lattice::dimensions == 4;
    { Lattice::distributed } -> std::convertible_to<bool>;
    { lattice.extents() } -> std::convertible_to<Coordinates<Lattice::dimensions>>;
    { lattice.local_extents() } -> std::convertible_to<Coordinates<Lattice::dimensions>>;
    { lattice.origin() } -> std::convertible_to<Coordinates<Lattice::dimensions>>;
    { lattice.volume() } -> std::convertible_to<std::int64_t>;
    { lattice.local_volume() } -> std::convertible_to<std::int64_t>;
    { lattice.threads() } -> std::convertible_to<int>;
    { lattice.kernel_applications() } -> std::convertible_to<double>;
    requires detail::RankPolicy<std::remove_cvref_t<decltype(lattice.ranks())>>;
    { lattice.state() } -> std::same_as<detail::LatticeState<Lattice::dimensions>&>;
};

template <int D, detail::RankPolicy Ranks = SingleProcess>
    requires(D == 2 || D == 4)
class Torus {
public:
    static constexpr int dimensions = D;
    static constexpr bool distributed = Ranks::distributed;

    /// Any extents from 2 up.
    explicit Torus(const Coordinates<D>& extents, const TorusOptions<D>& options = {}, Ranks ranks = {})
        : extents_(checked(extents)), ranks_(std::move(ranks)),
          rank_grid_(detail::choose_rank_grid(extents, ranks_.size(), options.rank_grid)) {
        const Coordinates<D> position = detail::site_of(ranks_.rank(), rank_grid_);
        for (int mu = 0; mu < D; ++mu) {
            box_[mu] = extents_[mu] / rank_grid_[mu];
            origin_[mu] = position[mu] * box_[mu];
        }
        detail::require(local_volume() <= sites_per_rank_limit, "the lattice {} has {} sites a rank; the limit is {}",
                        fmt::join(extents, "x"), local_volume(), sites_per_rank_limit);
        threads_ = options.threads ? checked_threads(*options.threads) : default_threads();

        state_ = std::make_shared<detail::LatticeState<D>>(box_, rank_grid_);
        state_->poll = options.poll;
        for (int block = 0; block < state_->single.blocks(); ++block) {
            const auto half = [&](int lane) { return state_->twice.locate(state_->single.site(block, lane)).block; };
            state_->halves.push_back({half(0), half(detail::lanes<double>)});
        }
        for (int step = 0; step < 2 * D; ++step) {
            const int mu = step / 2;
            Coordinates<D> next = position;
            next[mu] = (next[mu] + (step % 2 == 0 ? 1 : rank_grid_[mu] - 1)) % rank_grid_[mu];
            state_->neighbour_ranks[step] = static_cast<int>(detail::index_of(next, rank_grid_));
        }
    }

    [[nodiscard]] const Coordinates<D>& extents() const { return extents_; }
    [[nodiscard]] std::int64_t volume() const { return detail::volume_of(extents_); }

    /// This rank holds the box of local_extents() that starts at origin().
    [[nodiscard]] const Coordinates<D>& local_extents() const { return box_; }
    [[nodiscard]] const Coordinates<D>& origin() const { return origin_; }
    [[nodiscard]] std::int64_t local_volume() const { return detail::volume_of(box_); }
    [[nodiscard]] const Coordinates<D>& rank_grid() const { return rank_grid_; }
    [[nodiscard]] const Ranks& ranks() const { return ranks_; }
    [[nodiscard]] int threads() const { return threads_; }

    /// Applications of the Wilson operator on this lattice so far, in any precision; a checkerboard counts one half.
    [[nodiscard]] double kernel_applications() const { return 0.5 * static_cast<double>(state_->half_applications); }

    /// For the library's own use.
    [[nodiscard]] detail::LatticeState<D>& state() const { return *state_; }

private:
    static constexpr std::int64_t sites_per_rank_limit = std::int64_t{1} << 28;
    // With less work than this, waking a thread and moving its cache lines costs more than it saves.
    static constexpr std::int64_t sites_per_thread = D == 4 ? 1024 : 8192;

    static Coordinates<D> checked(const Coordinates<D>& extents) {
        detail::require(std::ranges::min(extents) >= 2 && std::ranges::max(extents) <= 16384,
                        "every lattice extent must lie in 2..16384, but they are {}", fmt::join(extents, "x"));
        return extents;
    }

    [[nodiscard]] detail::ThreadRights thread_rights() const {
        if constexpr (detail::StatesThreadRights<Ranks>) {
            return ranks_.thread_rights();
        } else {
            return {};
        }
    }

    [[nodiscard]] int checked_threads(int threads) const {
        detail::require(threads >= 1 && threads <= detail::thread_limit, "threads must lie in 1..{}, not {}",
                        detail::thread_limit, threads);
        detail::require(threads == 1 || thread_rights().may_use_threads,
                        "{} threads need MPI_THREAD_FUNNELED, but MPI runs with MPI_THREAD_SINGLE: start it with "
                        "MPI_Init_thread",
                        threads);
        return threads;
    }

    [[nodiscard]] int default_threads() const {
        const auto useful = std::clamp<std::int64_t>(local_volume() / sites_per_thread, 1, detail::thread_limit);
        const detail::ThreadRights rights = thread_rights();
        if (useful == 1 || !rights.may_use_threads) return 1;
        return std::min(detail::available_threads(rights.processes), static_cast<int>(useful));
    }

    Coordinates<D> extents_;
    Ranks ranks_;
    Coordinates<D> rank_grid_;
    Coordinates<D> box_{};
    Coordinates<D> origin_{};
    int threads_ = 1;
    std::shared_ptr<detail::LatticeState<D>> state_;
};

/// Returns task(). The lattice's threads stay ready meanwhile, which saves microseconds in each operation on a field.
/// The library's solves do this themselves. An OpenMP region of your own inside the task gets one thread.
template <Geometry Lattice, class Task>
auto with_threads(const Lattice& lattice, const Task& task) {
    if constexpr (std::is_void_v<decltype(task())>) {
        const auto run = [&] { task(); };
        detail::with_crew(lattice.threads(), detail::Callback<>(&run));
    } else {
        std::optional<decltype(task())> result;
        const auto run = [&] { result.emplace(task()); };
        detail::with_crew(lattice.threads(), detail::Callback<>(&run));
        return std::move(*result);
    }
}

namespace detail {

template <class Real, Geometry Lattice>
const Layout<Real, Lattice::dimensions>& layout_of(const Lattice& lattice) {
    return lattice.state().template layout<Real>();
}

/// Call this before a sweep over the lattice, outside any loop on its threads.
template <Geometry Lattice>
void poll_now_and_then(const Lattice& lattice) {
    // The kernel takes a few milliseconds for so many.
    constexpr std::int64_t blocks_between_polls = 1 << 14;
    auto& state = lattice.state();
    if (!state.poll) return;
    const std::int64_t blocks = state.blocks_since_poll.load(std::memory_order_relaxed) + state.twice.blocks();
    state.blocks_since_poll.store(blocks < blocks_between_polls ? blocks : 0, std::memory_order_relaxed);
    if (blocks >= blocks_between_polls) state.poll();
}

/// Turns this rank's sum over all lanes into the sum over the sites of the whole lattice.
template <class Real, Geometry Lattice>
void complete_sums(const Lattice& lattice, std::span<double> sums) {
    for (double& sum : sums) {
        sum *= layout_of<Real>(lattice).lane_weight();
    }
    lattice.ranks().sum(sums);
}

template <class Real, Geometry Lattice>
double complete_sum(const Lattice& lattice, double sum) {
    complete_sums<Real>(lattice, std::span(&sum, 1));
    return sum;
}

} // namespace detail
} // namespace gwhmc
