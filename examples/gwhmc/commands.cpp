// The commands that take a few lines. `run` is in run/, and `report` in report.cpp.
#include "commands.hpp"

#include "input/description.hpp"
#include "input/text.hpp"
#include "input/validate.hpp"
#include "memory.hpp"
#include "message.hpp"
#include "physics/simulation.hpp"
#include "run/chain_seed.hpp"

namespace program {
namespace {

/// With the file's links, or null if they cannot be had. The user hears why. The settings get the file's lattice.
std::unique_ptr<Simulation> simulation_of_file(Settings& settings, const std::string& file) {
    const auto fails = [](const auto& step) {
        const std::optional<std::string> cause = refusal_of(step);
        if (cause) inform("error: {}", *cause);
        return world::any(cause.has_value());
    };
    if (fails([&] { adopt_gauge_file(settings, file); })) return nullptr;
    std::unique_ptr<Simulation> simulation;
    if (fails([&] { simulation = make_simulation(settings, Work::measurement); })) return nullptr;
    if (fails([&] { load_links(*simulation, file); })) return nullptr;
    if (fails([&] { require_memory_for_modes(*simulation, settings, Work::measurement); })) return nullptr;
    return simulation;
}

void create_folder(const std::filesystem::path& path) {
    std::error_code error;
    if (world::is_root()) std::filesystem::create_directories(path, error);
    if (world::any(static_cast<bool>(error)))
        throw gwhmc::IoError(fmt::format("cannot create {}: {}", path.string(), error.message()));
}

/// What `report` needs to know of a line: which configuration it is of, and how it was measured.
Record origin_record(const Simulation& simulation, const Settings& settings, const std::string& file,
                     const std::vector<std::string>& observables) {
    Record record{{"links_hash", fmt::format("{:016x}", simulation.seed_for(0))}};
    const auto header = gwhmc::inspect_gauge_file(file, {.extents = settings.lattice.extents});
    if (header.trajectory > 0) record.emplace_back("trajectory", static_cast<double>(header.trajectory));
    // These values read the same in TOML and in JSON.
    for (const auto& [key, value] : describe_observables(settings, observables))
        record.emplace_back("settings." + key, Json{value.empty() ? "null" : value});
    return record;
}

enum class Outcome { done, failed, refused };

/// If a measurement does not converge, or its stored fields do not fit, the user hears why.
Outcome print_measurements(Simulation& simulation, const Settings& settings, const std::string& file,
                           const std::vector<std::string>& observables) {
    Record result{{"file", file}};
    for (const std::string& name : observables) {
        try {
            const auto [values, caveat] = simulation.measure(name, 0);
            if (!caveat.empty()) warn("{}: {}", file, caveat);
            append(result, values);
        } catch (const gwhmc::ConvergenceError& error) {
            inform("error: {}: {}: {}", file, name, error.what());
            return Outcome::failed;
        } catch (const gwhmc::InputError& error) {
            inform("error: {}: {}: {}", file, name, error.what());
            return Outcome::refused;
        }
    }
    append(result, origin_record(simulation, settings, file, observables));
    print_result(to_json(result));
    return Outcome::done;
}

} // namespace

void check(Settings settings) {
    // What is tested does not depend on the steps.
    if (settings.tunes_steps()) settings.hmc.steps = Settings{}.hmc.steps;
    const auto simulation = start_simulation(settings);
    simulation->prepare_hmc(settings, chain_seed(settings, first_state(settings, *simulation)), 0);
    // Forces vanish on unit links, and a random field is unlike any that the run will meet.
    const int warmup = std::min(*settings.hmc.warmup, 3);
    if (warmup > 0) inform("leaving the start with {} warm-up trajectories", warmup);
    for (int number = 1; number <= warmup; ++number) simulation->trajectory(number);

    std::vector<std::string> failed;
    simulation->check([&](const Deviation& deviation) {
        const auto& [name, value, limit] = deviation;
        const bool passed = value <= limit;
        if (!passed) failed.push_back(name);
        print_result(fmt::format("{:<36} {:8.1e}   limit {:7.1e}   {}", name, value, limit, passed ? "ok" : "FAILED"));
    });
    if (!failed.empty()) throw gwhmc::Error(fmt::format("checks failed: {}", fmt::join(failed, ", ")));
}

void measure(Settings settings, const std::vector<std::string>& files) {
    if (files.empty()) refuse("measure needs at least one gauge file");
    // A mistyped name shows now, and not after hours of work on the files before it.
    for (const std::string& file : files) {
        if (!std::filesystem::exists(file)) refuse("cannot open {}: there is no such file", file);
    }
    complete_for_measurement(settings);
    if (!settings.measure.keep.empty()) create_folder(settings.measure.directory);
    std::vector<std::string> observables{"plaquette", "rectangle", "link_trace"};
    for (const std::string& name : *settings.measure.observables) {
        if (std::ranges::count(observables, name) == 0) observables.push_back(name);
    }

    std::vector<std::string> failed;
    bool bad_input = false;
    for (const std::string& file : files) {
        Settings own = settings;
        const auto simulation = simulation_of_file(own, file);
        const Outcome outcome = simulation ? print_measurements(*simulation, own, file, observables) : Outcome::refused;
        bad_input = bad_input || outcome == Outcome::refused;
        if (outcome != Outcome::done) failed.push_back(file);
    }
    if (failed.empty()) return;
    const std::string summary = fmt::format("not measured: {}", fmt::join(failed, ", "));
    if (bad_input) throw gwhmc::InputError(summary);
    throw gwhmc::Error(summary);
}

void info(Settings settings, const std::filesystem::path& file) {
    const std::string format = adopt_gauge_file(settings, file);
    const gwhmc::ReadReport found = load_links(*make_simulation(settings, Work::files), file);
    const std::vector<int>& extents = settings.lattice.extents;
    print_result(to_json({{"file", file.string()},
                          {"format", format},
                          {"group", settings.lattice.group},
                          {"extents", std::vector<double>(extents.begin(), extents.end())},
                          {"plaquette", found.plaquette},
                          {"link_trace", found.link_trace},
                          {"checksum", found.checksum}}));
}

void convert(Settings settings, const std::filesystem::path& from, const std::filesystem::path& to, bool overwrite) {
    const std::string ending = lower_case(to.extension().string());
    if (ending != ".nersc" && ending != ".lime" && ending != ".ildg" && ending != ".npy") {
        refuse("{} must end in .nersc, .lime or .npy, which chooses the format", to.string());
    }
    if (!overwrite && world::any(world::is_root() && std::filesystem::exists(to)))
        refuse("{} already exists; --force overwrites it", to.string());
    adopt_gauge_file(settings, from);
    const auto simulation = make_simulation(settings, Work::files);
    load_links(*simulation, from);
    const auto source = gwhmc::inspect_gauge_file(from, {.extents = settings.lattice.extents});
    simulation->write(to, {.overwrite = overwrite, .trajectory = source.trajectory});
}

} // namespace program
