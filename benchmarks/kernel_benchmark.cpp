// The SU(3) kernel, at 1368 flop a site, beside the machine's FMA peak. `flops` is per second of wall time, on all the
// threads that OMP_NUM_THREADS gives.
#include "plain_kernel.hpp"

#include <benchmark/benchmark.h>

namespace kernel_benchmark {

using namespace benchmarks;

template <class Body>
void count_flops(benchmark::State& state, double flop, const Body& body) {
    const double seconds = wall_seconds([&] {
        for ([[maybe_unused]] auto _ : state) body();
    });
    state.counters["flops"] = flop * static_cast<double>(state.iterations()) / seconds;
}

template <class Real>
void fma_peak(benchmark::State& state) {
    constexpr int chains = 12;
    constexpr int repeats = 100000;
    const int threads = gwhmc::detail::available_threads();
    count_flops(state, 2.0 * chains * repeats * gwhmc::Vector<Real>::size * threads, [&] {
        benchmark::DoNotOptimize(gwhmc::detail::sum_over_shares(threads, threads, [](const auto& share) {
            const gwhmc::Vector<Real> factor(Real(0.5) + Real(1e-3) * static_cast<Real>(share.end));
            std::array<gwhmc::Vector<Real>, chains> sums;
            for (int k = 0; k < chains; ++k) sums[k] = static_cast<Real>(k);
            for (int n = 0; n < repeats; ++n) {
                GWHMC_UNROLL
                for (int k = 0; k < chains; ++k) sums[k] = sums[k] * factor + factor;
            }
            GWHMC_UNROLL
            for (int k = 1; k < chains; ++k) sums[0] += sums[k];
            return gwhmc::detail::sum_lanes(sums[0]);
        }));
    });
}

/// `Awake`: the threads stay awake between applications, as within a solve.
template <class Real, class Kernel, bool Awake = true>
void kernel(benchmark::State& state, const gwhmc::Coordinates<4>& extents) {
    const auto links = gwhmc::random_links<gwhmc::SU<3>>(gwhmc::Torus<4>{extents}, 1, 0.5);
    const Kernel h(links);
    Links::Spinor<Real> in(links.lattice());
    gwhmc::fill_gaussian(in, {});
    auto out = in;
    auto difference = in;
    h.apply(out, in);
    if constexpr (std::is_same_v<Kernel, PlainKernel>) {
        gwhmc::WilsonKernel(links, {.time_boundary = gwhmc::TimeBoundary::periodic}).apply(difference, in);
        gwhmc::add_scaled(difference, -1.0, out);
        if (!(gwhmc::norm2(difference) < 1e-20)) state.SkipWithError("the plain kernel differs from the library's");
    }
    const auto loop = [&] {
        count_flops(state, 1368.0 * static_cast<double>(links.lattice().volume()), [&] {
            h.apply(out, in);
            benchmark::ClobberMemory();
        });
    };
    Awake ? gwhmc::with_threads(links.lattice(), loop) : loop();
}

[[maybe_unused]] const bool registered = [] {
    using Kernel = gwhmc::WilsonKernel<Links>;
    benchmark::RegisterBenchmark("fma_peak/double", fma_peak<double>);
    benchmark::RegisterBenchmark("fma_peak/float", fma_peak<float>);
    for (const auto& extents : {gwhmc::Coordinates<4>{4, 4, 4, 4}, {8, 8, 8, 8}, {16, 16, 16, 10}, {16, 16, 16, 16}}) {
        const std::string size = fmt::format("{}", fmt::join(extents, "x"));
        benchmark::RegisterBenchmark(("kernel/double/" + size).c_str(), kernel<double, Kernel>, extents);
        benchmark::RegisterBenchmark(("kernel/float/" + size).c_str(), kernel<float, Kernel>, extents);
        if (extents[0] <= 8) {
            benchmark::RegisterBenchmark(("plain_loop/double/" + size).c_str(), kernel<double, PlainKernel>, extents);
            benchmark::RegisterBenchmark(("single_call/double/" + size).c_str(), kernel<double, Kernel, false>,
                                         extents);
        }
    }
    return true;
}();

} // namespace kernel_benchmark
