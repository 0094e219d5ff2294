// The overlap operator on sample_links(), with s = 0.4, mass 0.10526 and the default settings.
// GWHMC_BENCHMARK_QUARKS="MASS S STOUT_STEPS STOUT_RHO" sets other quarks.
// `kernels` counts the applications of h in one iteration, and `kernel_time` is the time of each.
#include "support.hpp"

#include <benchmark/benchmark.h>

#include <sstream>

namespace overlap_benchmark {

using namespace benchmarks;

gwhmc::OverlapSettings quarks(std::optional<double> solver_tolerance = {}, std::optional<int> modes = {}) {
    gwhmc::OverlapSettings settings{.mass = 0.10526, .s = 0.4, .solver_tolerance = solver_tolerance, .modes = modes};
    if (const char* text = std::getenv("GWHMC_BENCHMARK_QUARKS")) {
        std::istringstream(text) >> settings.mass >> settings.s >> settings.stout.steps >> settings.stout.rho;
    }
    return settings;
}

struct Workload {
    explicit Workload(const gwhmc::OverlapSettings& settings = quarks()) : dirac(links, settings) {
        gwhmc::fill_gaussian(source, {});
    }

    template <class Body>
    void time(benchmark::State& state, const Body& body) {
        const double before = links.lattice().kernel_applications();
        for ([[maybe_unused]] auto _ : state) body();
        const double kernels = links.lattice().kernel_applications() - before;
        state.counters["kernels"] = {kernels, benchmark::Counter::kAvgIterations};
        state.counters["kernel_time"] = {kernels, benchmark::Counter::kIsRate | benchmark::Counter::kInvert};
    }

    /// Without the search for the low modes.
    template <class Body>
    void time_prepared(benchmark::State& state, const Body& body) {
        dirac.sign(result, source);
        time(state, body);
    }

    void find_modes_for_force() const { dirac.spectrum()->prepare(dirac.precision(gwhmc::Accuracy::force).modes); }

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

/// The same before a force. The argument is the number of modes, or -1 for the automatic choice.
void modes_cold(benchmark::State& state) {
    Workload work(quarks({}, state.range(0) < 0 ? std::nullopt : std::optional<int>(state.range(0))));
    work.time(state, [&] {
        work.dirac.spectrum()->forget();
        work.find_modes_for_force();
    });
    state.counters["modes"] = work.dirac.spectrum()->modes().size();
}

/// After a step of the links, to and fro.
void modes_warm(benchmark::State& state) {
    Workload work;
    const Links momenta = gwhmc::detail::gaussian_momenta<Links>(work.links.lattice(), {});
    double step = -0.05;
    work.find_modes_for_force();
    work.time(state, [&] {
        gwhmc::detail::move_links(work.links, step = -step, momenta);
        work.find_modes_for_force();
    });
}

void sign_function(benchmark::State& state) {
    Workload work;
    work.time_prepared(state, [&] { work.dirac.sign(work.result, work.source); });
}

void solve(benchmark::State& state) {
    Workload work(quarks(4e-8));
    work.time_prepared(state,
                       [&] { state.counters["residual"] = work.dirac.solve(work.result, work.source).residual; });
}

/// The argument is as for modes_cold.
void force_solve(benchmark::State& state) {
    Workload work(quarks({}, state.range(0) < 0 ? std::nullopt : std::optional<int>(state.range(0))));
    work.find_modes_for_force();
    work.time(state, [&] { work.dirac.solve(work.result, work.source, gwhmc::Accuracy::force); });
}

/// Twelve Gaussian sources to 3e-5, with the search for the low modes. The arguments are the mass in thousandths, and 1
/// for a SolveSeries or 0 for single solves.
void light_solves(benchmark::State& state) {
    gwhmc::OverlapSettings settings = quarks();
    settings.mass = 1e-3 * static_cast<double>(state.range(0));
    settings.force_tolerance = 3e-5;
    Workload work(settings);
    work.time(state, [&] {
        gwhmc::SolveSeries series(work.dirac);
        for (std::uint64_t seed = 1; seed <= 12; ++seed) {
            gwhmc::fill_gaussian(work.source, {.seed = seed});
            state.range(1) == 1 ? series.solve(work.result, work.source, gwhmc::Accuracy::force)
                                : work.dirac.solve(work.result, work.source, gwhmc::Accuracy::force);
        }
    });
}

void gradient_with_24_modes(benchmark::State& state) {
    Workload work(quarks({}, 24));
    work.dirac.solve(work.result, work.source, gwhmc::Accuracy::force);
    Links gradient(work.links.lattice());
    work.time(state, [&] { work.dirac.add_gradient(gradient, 1.0, work.result, work.source); });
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

void count_index(benchmark::State& state) {
    Workload work;
    work.time(state, [&] { state.counters["index"] = gwhmc::topological_index(work.dirac); });
}

void kernel_eigenvalues(benchmark::State& state) {
    Workload work;
    work.time(state, [&] { state.counters["last"] = gwhmc::kernel_eigenvalues(work.dirac.kernel(), 20).back(); });
}

void overlap_eigenvalues(benchmark::State& state) {
    Workload work;
    work.time(state, [&] { state.counters["last"] = gwhmc::overlap_eigenvalues(work.dirac, 20).back(); });
}

/// The force of two flavours as two chiral terms, to compare with `force`.
void chiral_force(benchmark::State& state) {
    Workload work;
    std::array terms{gwhmc::OneFlavour(work.dirac, gwhmc::Chirality::positive),
                     gwhmc::OneFlavour(work.dirac, gwhmc::Chirality::negative)};
    for (auto& term : terms) term.refresh(work.links, {});
    Links gradient(work.links.lattice());
    work.time(state, [&] {
        for (const auto& term : terms) term.add_gradient(work.links, gradient);
    });
}

/// Point sources at five masses, to 1e-8, with the search for the low modes: as one call if the argument is 1.
void propagators(benchmark::State& state) {
    const std::vector<double> masses{0.02, 0.04, 0.08, 0.16, 0.32};
    gwhmc::OverlapSettings settings = quarks();
    settings.mass = masses.front();
    settings.tolerance = 1e-8;
    Workload work(settings);
    const auto sources = gwhmc::point_sources(work.links);
    work.time(state, [&] {
        if (state.range(0) == 1) return void(gwhmc::chiral_propagators(work.dirac, masses, sources));
        for (const auto& source : sources) {
            for (const double mass : masses) work.dirac.with_mass(mass).solve(work.result, source);
        }
    });
}

void in_milliseconds(benchmark::internal::Benchmark* task) {
    task->Unit(benchmark::kMillisecond)->UseRealTime();
}

BENCHMARK(setup)->Apply(in_milliseconds);
BENCHMARK(modes_cold)->Apply(in_milliseconds)->Arg(-1)->Arg(25)->Arg(100);
BENCHMARK(modes_warm)->Apply(in_milliseconds)->Iterations(4);
BENCHMARK(sign_function)->Apply(in_milliseconds);
BENCHMARK(solve)->Apply(in_milliseconds);
BENCHMARK(force_solve)->Apply(in_milliseconds)->Arg(-1)->Arg(24);
BENCHMARK(light_solves)->Apply(in_milliseconds)->Iterations(1)->ArgsProduct({{250, 60, 20, 5, 2}, {0, 1}});
BENCHMARK(gradient_with_24_modes)->Apply(in_milliseconds);
BENCHMARK(force)->Apply(in_milliseconds);
BENCHMARK(chiral_force)->Apply(in_milliseconds);
BENCHMARK(trajectory)->Apply(in_milliseconds)->Iterations(1);
BENCHMARK(count_index)->Apply(in_milliseconds)->Iterations(1);
BENCHMARK(kernel_eigenvalues)->Apply(in_milliseconds)->Iterations(1);
BENCHMARK(overlap_eigenvalues)->Apply(in_milliseconds)->Iterations(1);
BENCHMARK(propagators)->Apply(in_milliseconds)->Iterations(1)->Arg(0)->Arg(1);

} // namespace overlap_benchmark
