// What the benchmarks share: the 8^4 gauge field, and a clock for threaded code.
#pragma once

#include <gwhmc/gwhmc.hpp>

#include <chrono>
#include <cstdlib>

namespace benchmarks {

using Links = gwhmc::Links<gwhmc::SU<3>, gwhmc::Torus<4>>;

/// The file that GWHMC_BENCHMARK_LINKS names, or else a quenched 8^4 field at beta = 6.
inline const Links& sample_links() {
    static const Links sample = [] {
        if (const char* file = std::getenv("GWHMC_BENCHMARK_LINKS")) return gwhmc::load_links<gwhmc::SU<3>, 4>(file);
        auto links = gwhmc::unit_links<gwhmc::SU<3>>(gwhmc::Torus<4>{{8, 8, 8, 8}});
        auto hmc = gwhmc::make_hmc(links, {}, gwhmc::wilson_gauge(6.0));
        for (int n = 0; n < 40; ++n) hmc.trajectory(links);
        return links;
    }();
    return sample;
}

template <class Body>
double wall_seconds(const Body& body) {
    const auto start = std::chrono::steady_clock::now();
    body();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

} // namespace benchmarks
