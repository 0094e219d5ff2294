// Chooses among the units that CMake lists in GWHMC_UNITS.
#include "input/validate.hpp"
#include "memory.hpp"
#include "message.hpp"
#include "physics/simulation.hpp"

namespace program {
namespace {

template <class First, class... Others>
std::unique_ptr<Simulation> make_from_units(const Settings& settings, const Host& host) {
    if (settings.colours() == First::colours && std::ssize(settings.lattice.extents) == First::dimensions) {
        return First::make(settings, host);
    }
    if constexpr (sizeof...(Others) > 0) {
        return make_from_units<Others...>(settings, host);
    } else {
        refuse("gwhmc was built without {0} in {1}D: add {0}_{1}D to the CMake option GWHMC_PROGRAM_UNITS",
               settings.lattice.group, settings.lattice.extents.size());
    }
}

} // namespace

std::unique_ptr<Simulation> make_simulation(const Settings& settings, Work work, const Host& host) {
    const std::size_t entries = settings.job.rank_grid.size();
    if (entries != 0 && entries != settings.lattice.extents.size()) {
        refuse("job.rank_grid has {} entries for {} dimensions", entries, settings.lattice.extents.size());
    }
    require_memory(settings, work, settings.sign.mode_threshold ? 0 : settings.sign.modes.value_or(0));
    return make_from_units<GWHMC_UNITS>(settings, host);
}

gwhmc::ReadReport load_links(Simulation& simulation, const std::filesystem::path& path) {
    gwhmc::ReadReport report = simulation.read(path);
    for (const std::string& notice : report.notices) inform("note: {}: {}", path.string(), notice);
    return report;
}

std::unique_ptr<Simulation> start_simulation(Settings& settings) {
    if (settings.starts_from_file()) {
        if (!std::filesystem::exists(settings.hmc.start)) {
            refuse(R"(hmc.start must be "cold", "hot" or a gauge file, and there is no file {})", settings.hmc.start);
        }
        if (settings.hmc.repeat_start) {
            adopt_repeated_file(settings, settings.hmc.start);
        } else {
            adopt_gauge_file(settings, settings.hmc.start);
        }
    }
    complete_for_hmc(settings);
    auto simulation = make_simulation(settings, Work::hmc);
    if (settings.hmc.start == "hot") simulation->randomise();
    if (settings.hmc.repeat_start) {
        simulation->repeat(settings.hmc.start);
    } else if (settings.starts_from_file()) {
        load_links(*simulation, settings.hmc.start);
    }
    require_memory_for_modes(*simulation, settings, Work::hmc);
    return simulation;
}

} // namespace program
