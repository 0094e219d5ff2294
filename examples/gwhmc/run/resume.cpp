#include "run/resume.hpp"

#include "input/description.hpp"
#include "input/keys.hpp"
#include "input/text.hpp"
#include "input/validate.hpp"
#include "memory.hpp"
#include "message.hpp"
#include "run/chain_seed.hpp"
#include "run/meanings.hpp"

namespace program {
namespace {

void refuse_changed_ensemble(const Settings& settings, const Settings& earlier, const std::filesystem::path& file) {
    std::vector<std::string> texts;
    for (const Change& change : changes_between(describe_ensemble(earlier), describe_ensemble(settings)))
        texts.push_back(change.text);
    if (texts.empty()) return;
    refuse("cannot continue from {}: {}. For a new ensemble choose another output.directory", file.string(),
           fmt::join(texts, ", and "));
}

Settings continued_settings(Settings settings, const Settings& earlier, const gwhmc::CheckpointInfo& header,
                            const std::filesystem::path& file) {
    adopt_lattice(settings, header.group, header.extents, file);
    if (settings.hmc.start != earlier.hmc.start) {
        warn("hmc.start = {} has no effect: this run began with {} and goes on from its checkpoint",
             in_quotes(settings.hmc.start), in_quotes(earlier.hmc.start));
        settings.hmc.start = earlier.hmc.start;
    }
    settings.hmc.repeat_start = earlier.hmc.repeat_start;
    if (!settings.hmc.warmup) settings.hmc.warmup = earlier.hmc.warmup;
    complete_for_hmc(settings);
    refuse_changed_ensemble(settings, earlier, file);
    return settings;
}

/// The Hasenbusch masses that the warm-up has chosen, if they are not the default ones.
std::optional<std::vector<std::vector<double>>> chosen_masses(const State& state) {
    Entries entries;
    if (state.contains("hasenbusch")) set_entry(entries, "hmc.flavour_hasenbusch=" + state.at("hasenbusch"));
    return settings_from(entries).hmc.flavour_hasenbusch;
}

/// Giving the chosen masses, as resolved.toml does, is the same as giving none.
Settings without_chosen_masses(Settings settings, const State& state) {
    if (settings.hmc.flavour_hasenbusch == chosen_masses(state)) settings.hmc.flavour_hasenbusch.reset();
    return settings;
}

/// The tuning in a checkpoint always belongs to that checkpoint's dynamics.
void continue_hmc(Beginning& beginning, const Settings& earlier) {
    Settings& settings = beginning.settings;
    State& state = beginning.state;
    const Settings now = without_chosen_masses(settings, state);
    const Settings then = without_chosen_masses(earlier, state);
    keep_meanings(now, then, beginning.completed, state);
    const std::vector<Topic> topics{Topic::dynamics, Topic::topology};
    const std::string other_dynamics =
        redefinitions(changes_between(describe_topics(then, topics), describe_topics(now, topics)));
    const bool is_tuned = settings.tunes_steps() && beginning.completed > 0;
    if (is_tuned && !state.contains("tuning")) {
        refuse(R"(hmc.steps = "auto" lets a run's warm-up choose, and this run has had fixed steps: give a number, or )"
               "begin a new run from its last configuration");
    }
    if (is_tuned && !other_dynamics.empty()) {
        refuse(R"({}, and hmc.steps = "auto" has chosen for the earlier value: give a number of steps, or begin a )"
               "new run from the last configuration",
               other_dynamics);
    }
    if (is_tuned) {
        settings = now;
    } else if (beginning.completed < settings.hmc.warmup || !other_dynamics.empty()) {
        if (state.contains("hasenbusch") && !settings.hmc.hasenbusch && !settings.hmc.flavour_hasenbusch) {
            warn("the default Hasenbusch masses take the place of {}, which the warm-up chose: the quarks' columns H_, "
                 "dH_ and force_ may hold other terms from here on. Set hmc.flavour_hasenbusch to keep that choice",
                 state.at("hasenbusch"));
        }
        // A choice stays, for a return to "auto"; an unfinished one would miss the trajectories in between.
        state.erase("tuning");
        state.erase("hasenbusch");
    } else if (auto masses = chosen_masses(state)) {
        settings.hmc.flavour_hasenbusch = std::move(masses);
    }
    beginning.simulation->prepare_hmc(settings, chain_seed(settings, state), 0);
    if (is_tuned) beginning.simulation->set_tuning(state.at("tuning"));
}

/// Whether `read` succeeds. The user hears why if it does not.
template <class Read>
bool is_readable(const Read& read) {
    const std::optional<std::string> cause = refusal_of(read);
    if (cause) warn("{}", *cause);
    return !cause;
}

} // namespace

Beginning begin_run(const Settings& given, RunDirectory& directory) {
    Beginning beginning{.settings = given, .simulation = nullptr, .state = {}};
    const std::vector<std::filesystem::path> checkpoints = directory.checkpoints();
    if (checkpoints.empty()) {
        beginning.simulation = start_simulation(beginning.settings);
        beginning.state = first_state(beginning.settings, *beginning.simulation);
        beginning.simulation->prepare_hmc(beginning.settings, chain_seed(beginning.settings, beginning.state), 0);
        directory.claim();
        return beginning;
    }
    for (std::size_t tried = 0; tried < checkpoints.size(); ++tried) {
        const std::filesystem::path& file = checkpoints[tried];
        gwhmc::CheckpointInfo header;
        if (world::any(!is_readable([&] { header = gwhmc::inspect_checkpoint(file); }))) continue;
        const Settings earlier = settings_from(parse_entries(split(header.parameters, "\n"), file.string()));
        beginning.settings = continued_settings(given, earlier, header, file);
        beginning.simulation = make_simulation(beginning.settings, Work::hmc);
        if (!is_readable([&] { beginning.simulation->read_checkpoint(file); })) continue;
        beginning.state = parse_state(header.state);
        beginning.completed = static_cast<int>(header.trajectory);
        continue_hmc(beginning, earlier);
        require_memory_for_modes(*beginning.simulation, beginning.settings, Work::hmc);

        if (tried > 0) {
            warn("falling back to {}", file.string());
            if (world::is_root() && std::filesystem::exists(directory.history())) {
                std::filesystem::copy_file(directory.history(), unused_name(directory.history(), ".before_fallback"));
            }
        }
        for (std::size_t newer = 0; newer < tried; ++newer) RunDirectory::set_aside(checkpoints[newer], ".damaged");
        beginning.is_new = false;
        return beginning;
    }
    refuse("no checkpoint in {} can be read; begin a run in another output.directory, with a saved configuration as "
           "hmc.start",
           directory.path().string());
}

} // namespace program
