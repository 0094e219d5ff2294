// `gwhmc run`. Files reach the disk in the order history, checkpoint, configuration. Wherever the process dies, the
// newest checkpoint therefore has all its rows, and the same command makes whatever is missing after it.
#include "commands.hpp"
#include "input/keys.hpp"
#include "input/values.hpp"
#include "message.hpp"
#include "run/chain_seed.hpp"
#include "run/history.hpp"
#include "run/index_log.hpp"
#include "run/progress.hpp"
#include "run/resume.hpp"
#include "run/stop.hpp"

namespace program {
namespace {

class Chain {
public:
    Chain(const RunDirectory& directory, const Beginning& beginning)
        : directory_(directory), settings_(beginning.settings), simulation_(*beginning.simulation),
          state_(beginning.state), index_(settings_, state_), progress_(settings_.hmc.trajectories),
          completed_(beginning.completed), checkpointed_(beginning.is_new ? -1 : completed_) {
        save_checkpoint();
        if (world::is_root()) history_.emplace(directory_.history(), completed_);
        if (beginning.is_new || !is_finished()) save_settings();
        if (saves_configuration() && !RunDirectory::exists(configuration())) save_configuration();
    }

    [[nodiscard]] int completed() const { return completed_; }
    [[nodiscard]] bool is_finished() const { return completed_ >= settings_.hmc.trajectories; }
    /// Of a trajectory of earlier jobs. Only rank 0 knows it; the others get 0.
    [[nodiscard]] double longest_seconds() const { return history_ ? history_->longest_recent_seconds() : 0; }

    void advance() {
        const Record row = trajectory(completed_ + 1);
        if (history_) history_->append(row);
        ++completed_;
        if (settings_.tunes_steps() && completed_ == settings_.hmc.warmup) {
            inform("the warm-up has chosen hmc.steps = {}", simulation_.steps().value_or(0));
            if (const auto masses = chosen_masses()) inform("and hmc.flavour_hasenbusch = {}", *masses);
            save_settings();
        }
        if (saves_configuration() || world::any(since_checkpoint_.seconds() >= settings_.output.checkpoint_interval)) {
            save_checkpoint();
        }
        if (saves_configuration()) save_configuration();
    }

    void save_checkpoint() {
        if (checkpointed_ == completed_) return;
        if (history_) history_->sync();
        index_.store(state_);
        if (settings_.tunes_steps()) state_["tuning"] = simulation_.tuning();
        if (const auto masses = chosen_masses()) state_["hasenbusch"] = *masses;
        simulation_.write_checkpoint(directory_.checkpoint(completed_),
                                     {.trajectory = static_cast<std::uint64_t>(completed_),
                                      .parameters = to_toml(settings_),
                                      .state = state_text(state_)});
        directory_.keep_two_checkpoints();
        checkpointed_ = completed_;
        since_checkpoint_ = {};
    }

private:
    /// As the value of hmc.flavour_hasenbusch, if the warm-up has chosen other masses than the default ones.
    [[nodiscard]] std::optional<std::string> chosen_masses() const {
        const auto masses = simulation_.chosen_hasenbusch();
        if (!masses) return std::nullopt;
        std::vector<std::string> lists;
        for (const std::vector<double>& list : *masses) lists.push_back(Reals::write(list));
        return fmt::format("[{}]", fmt::join(lists, ", "));
    }

    /// What the warm-up has chosen is written as if it had been given.
    void save_settings() const {
        Settings resolved = settings_;
        resolved.hmc.steps = simulation_.steps().value_or(resolved.hmc.steps);
        if (auto masses = simulation_.chosen_hasenbusch()) resolved.hmc.flavour_hasenbusch = std::move(masses);
        directory_.save_settings(to_toml(resolved), completed_ + 1);
    }

    Record trajectory(int number) {
        index_.before_trajectory(simulation_, number);
        Update update;
        try {
            update = simulation_.trajectory(number);
        } catch (const gwhmc::ConvergenceError& error) {
            throw gwhmc::Error(fmt::format("trajectory {}: {}", number, error.what()));
        }
        Record row{{"trajectory", static_cast<double>(number)},
                   {"accepted", update.accepted ? 1.0 : 0.0},
                   {"dH", update.delta_h},
                   {"seconds", update.seconds},
                   {"kernel_applications", update.kernel_applications}};
        append(row, simulation_.measure("plaquette", number).values);
        const double plaquette = std::get<double>(row.back().second);
        append(row, simulation_.measure("rectangle", number).values);
        const Record index = index_.after_trajectory(simulation_, number, update);
        append(row, index);
        row.emplace_back("warmup", update.warmup ? 1.0 : 0.0);
        append(row, update.details);
        for (const std::string& observable : settings_.measure.online) {
            if (number % settings_.measure.every != 0 || (observable == "index" && !index.empty())) continue;
            append(row, measure_or_warn(simulation_, observable, number));
        }
        progress_.show(number, update, plaquette);
        return row;
    }

    [[nodiscard]] bool saves_configuration() const {
        return completed_ > 0 && settings_.output.save_every > 0 && completed_ % settings_.output.save_every == 0;
    }

    [[nodiscard]] std::filesystem::path configuration() const {
        return directory_.configuration(completed_, settings_.output.format);
    }

    void save_configuration() const {
        // Only a fall-back to an older checkpoint meets an existing file.
        RunDirectory::set_aside(configuration(), ".before_fallback");
        simulation_.write(configuration(), {.trajectory = static_cast<std::uint64_t>(completed_)});
    }

    const RunDirectory& directory_;
    const Settings& settings_;
    Simulation& simulation_;
    State state_;
    IndexLog index_;
    Progress progress_;
    std::optional<History> history_;
    int completed_;
    int checkpointed_;
    Stopwatch since_checkpoint_;
};

} // namespace

void run(const Settings& given) {
    const StopRule stop_rule(given.job.wall_time);
    RunDirectory directory(given.output.directory);
    const Beginning beginning = begin_run(given, directory);
    const Settings& settings = beginning.settings;
    inform("{} on {}, {}: {} {}", settings.lattice.group, fmt::join(settings.lattice.extents, "x"),
           beginning.simulation->resources(), directory.path().string(),
           beginning.is_new ? "is a new run" : fmt::format("continues after trajectory {}", beginning.completed));

    Chain chain(directory, beginning);
    std::optional<std::string> stopped;
    double longest = chain.longest_seconds();
    while (!chain.is_finished() && !(stopped = stop_rule.reason(longest))) {
        const Stopwatch clock;
        chain.advance();
        longest = std::max(longest, clock.seconds());
    }
    chain.save_checkpoint();
    if (chain.completed() > 0 && has_first_links(settings, *beginning.simulation, beginning.state)) {
        warn("no trajectory has been accepted, so a new run from a copy of these links would repeat this one; continue "
             "this run, or let hmc.start name the file within {}",
             directory.path().string());
    }
    if (stopped == StopRule::out_of_time && chain.completed() == beginning.completed) {
        warn("job.wall_time leaves no room for a trajectory, which has taken up to {:.4g} s: raise it", longest);
    }
    if (stopped) {
        inform("stopped {} after trajectory {}; the same command continues the run", *stopped, chain.completed());
    } else {
        inform("finished: {} holds {} trajectories", directory.path().string(), chain.completed());
    }
}

} // namespace program
