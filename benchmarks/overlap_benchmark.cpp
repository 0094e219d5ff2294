// The overlap operator on sample_links(), with s = 0.4, mass 0.10526 and the default settings.
// `kernels` counts the applications of h in one iteration.
#include "support.hpp"

#include <benchmark/benchmark.h>

namespace overlap_benchmark {

using namespace benchmarks;

struct Workload {
    explicit Workload(std::optional<double> solver_tolerance = {})
        : dirac(links, {.mass = 0.10526, .s = 0.4, .solver_tolerance = solver_tolerance}) {
        gwhmc::fill_gaussian(source, {});
        dirac.sign(result, source);
    }

    template <class Body>
    void time(benchmark::State& state, const Body& body) {
        const double before = links.lattice().kernel_applications();
        for ([[maybe_unused]] auto _ : state) body();
        state.counters["kernels"] = {links.lattice().kernel_applications() - before,
                                     benchmark::Counter::kAvgIterations};
    }

    Links links = sample_links();
    gwhmc::Overlap<gwhmc::Oram, Links> dirac;
    Links::Spinor<> source = dirac.spinor();
    Links::Spinor<> result = dirac.spinor();
};

/// What new links cost before a sign function or a solve: the low modes and the bound on the rest.
void setup(benchmark::State& state) {
    Workload work;
    work.time(state, [&] {
        work.dirac.spectrum()->forget();
        work.dirac.spectrum()->prepare(1e-10);
    });
}

void sign_function(benchmark::State& state) {
    Workload work;
    work.time(state, [&] { work.dirac.sign(work.result, work.source); });
}

void solve(benchmark::State& state) {
    Workload work(4e-8);
    work.time(state, [&] { state.counters["residual"] = work.dirac.solve(work.result, work.source).residual; });
}

void force(benchmark::State& state) {
    Workload work;
    gwhmc::TwoFlavours action(work.dirac);
    action.refresh(work.links, {});
    Links gradient(work.links.lattice());
    work.time(state, [&] { action.add_gradient(work.links, gradient); });
}

void trajectory(benchmark::State& state) {
    Workload work;
    auto hmc = gwhmc::make_hmc(work.links, {.steps = 5, .length = 0.5}, gwhmc::wilson_gauge(6.0), work.dirac);
    work.time(state, [&] { state.counters["dH"] = hmc.trajectory(work.links).delta_h; });
}

BENCHMARK(setup)->Unit(benchmark::kMillisecond)->UseRealTime();
BENCHMARK(sign_function)->Unit(benchmark::kMillisecond)->UseRealTime();
BENCHMARK(solve)->Unit(benchmark::kMillisecond)->UseRealTime();
BENCHMARK(force)->Unit(benchmark::kMillisecond)->UseRealTime();
BENCHMARK(trajectory)->Unit(benchmark::kMillisecond)->UseRealTime()->Iterations(1);

} // namespace overlap_benchmark
