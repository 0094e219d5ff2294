#include "input/keys.hpp"

#include "input/text.hpp"
#include "input/values.hpp"
#include "message.hpp"

#include <algorithm>
#include <type_traits>

namespace program {
namespace {

/// Calls visit(key, member, kind) for every key. The kind of a list is that of its items.
template <class MaybeConstSettings, class Visit>
void for_each_key(MaybeConstSettings& settings, const Visit& visit) {
    const Real positive{.above = 0};
    const Real tolerance{.above = 0, .below = 1};
    const Count several{.least = 1, .most = 1'000'000};
    const std::vector<std::string> observables{"polyakov",      "flow",       "kernel", "index",  "overlap_low",
                                               "overlap_modes", "condensate", "pion",   "mesons", "chiral_condensate"};
    std::vector<std::string> online = observables;
    online.emplace_back("reversibility");

    visit("lattice.group", settings.lattice.group, Choice{{"U1", "SU2", "SU3"}});
    visit("lattice.extents", settings.lattice.extents, Count{.least = 2, .most = 16384});
    visit("gauge.action", settings.gauge.action, Choice{{"wilson", "symanzik", "iwasaki", "dbw2"}});
    visit("gauge.beta", settings.gauge.beta, Real{});
    visit("quarks.operator", settings.quarks.dirac_operator, Choice{{"overlap", "wilson", "none"}});
    visit("quarks.mass", settings.quarks.mass, Real{});
    visit("quarks.masses", settings.quarks.masses, Real{});
    visit("quarks.s", settings.quarks.s, Real{.above = -1, .below = 1});
    visit("quarks.time_boundary", settings.quarks.time_boundary, Choice{{"antiperiodic", "periodic"}});
    visit("quarks.stout_steps", settings.quarks.stout_steps, Count{.most = 100});
    visit("quarks.stout_rho", settings.quarks.stout_rho, Real{.below = 1});
    visit("sign.method", settings.sign.method, Choice{{"oram", "fim", "chebyshev"}});
    visit("sign.fim_memory", settings.sign.fim_memory, Choice{{"constant", "stored"}});
    visit("sign.tolerance", settings.sign.tolerance, tolerance);
    visit("sign.range", settings.sign.range, positive);
    visit("sign.order", settings.sign.order, several);
    visit("sign.modes", settings.sign.modes, Count{.most = 10'000});
    visit("sign.mode_threshold", settings.sign.mode_threshold, positive);
    visit("solver.tolerance", settings.solver.tolerance, tolerance);
    visit("solver.force_tolerance", settings.solver.force_tolerance, tolerance);
    visit("solver.max_iterations", settings.solver.max_iterations, Count{.least = 1});
    visit("topology.mode", settings.topology.mode, Choice{{"refract", "fixed", "ignore"}});
    visit("topology.mu", settings.topology.mu, Real{});
    visit("topology.check_every", settings.topology.check_every, Count{.least = 0});
    visit("hmc.algorithm", settings.hmc.algorithm, Choice{{"tuned", "paper"}});
    visit("hmc.start", settings.hmc.start, Path{{"cold", "hot"}});
    visit("hmc.repeat_start", settings.hmc.repeat_start, Flag{});
    visit("hmc.trajectories", settings.hmc.trajectories, Count{});
    visit("hmc.length", settings.hmc.length, positive);
    visit("hmc.steps", settings.hmc.steps, Steps{});
    visit("hmc.seed", settings.hmc.seed, Seed{});
    visit("hmc.integrator", settings.hmc.integrator, Choice{{"leapfrog", "omelyan", "fourth_order"}});
    visit("hmc.gauge_steps", settings.hmc.gauge_steps, several);
    visit("hmc.hasenbusch", settings.hmc.hasenbusch, Real{});
    visit("hmc.warmup", settings.hmc.warmup, Count{});
    visit("measure.observables", settings.measure.observables, Choice{observables});
    visit("measure.online", settings.measure.online, Choice{online});
    visit("measure.every", settings.measure.every, Count{.least = 1});
    visit("measure.masses", settings.measure.masses, positive);
    visit("measure.keep", settings.measure.keep, Choice{{"modes", "propagators"}});
    visit("measure.directory", settings.measure.directory, Path{});
    visit("measure.eigenvalues", settings.measure.eigenvalues, Count{.least = 1, .most = 1000});
    visit("measure.noise_vectors", settings.measure.noise_vectors, Count{.least = 1, .most = 65534});
    visit("measure.flow_time", settings.measure.flow_time, Real{.above = 0, .below = 1000});
    visit("measure.flow_step", settings.measure.flow_step, Real{.above = 1e-6, .below = 0.15});
    visit("input.ignore_checksum", settings.input.ignore_checksum, Flag{});
    visit("input.ignore_plaquette", settings.input.ignore_plaquette, Flag{});
    visit("output.directory", settings.output.directory, Path{});
    visit("output.save_every", settings.output.save_every, Count{});
    visit("output.format", settings.output.format, Choice{{"nersc", "lime", "npy"}});
    visit("output.checkpoint_interval", settings.output.checkpoint_interval, Duration{});
    visit("job.wall_time", settings.job.wall_time, Duration{});
    visit("job.memory_gb", settings.job.memory_gb, positive);
    visit("job.rank_grid", settings.job.rank_grid, several);
}

template <class Value, class Kind>
void read_value(Value& value, const Kind& kind, const Entry& entry) {
    if (entry.is_array) refuse("takes one value, not a list");
    value = kind.parse(entry.items.front());
}

template <class Item, class Kind>
void read_value(std::vector<Item>& list, const Kind& kind, const Entry& entry) {
    // Between real numbers a comma with no space may be a decimal comma, so it does not separate them.
    const char* separators = std::is_same_v<Kind, Count> ? ",xX" : std::is_same_v<Kind, Choice> ? "," : "";
    for (const std::string& item : list_items(entry, separators)) list.push_back(kind.parse(item));
}

template <class Value, class Kind>
void read_value(std::optional<Value>& value, const Kind& kind, const Entry& entry) {
    read_value(value.emplace(), kind, entry);
}

/// TOML, or nothing for a value that is not set.
template <class Kind, class Value>
std::string written(const Value& value) {
    return Kind::write(value);
}

template <class Kind, class Item>
std::string written(const std::vector<Item>& list) {
    std::vector<std::string> items;
    for (const Item& item : list) items.push_back(Kind::write(item));
    return fmt::format("[{}]", fmt::join(items, ", "));
}

template <class Kind, class Value>
std::string written(const std::optional<Value>& value) {
    return value ? written<Kind>(*value) : "";
}

std::vector<std::pair<std::string, std::string>> written_keys(const Settings& settings) {
    std::vector<std::pair<std::string, std::string>> keys;
    for_each_key(settings, [&]<class Kind>(const char* key, const auto& member, const Kind&) {
        keys.emplace_back(key, written<Kind>(member));
    });
    return keys;
}

void refuse_unknown_keys(const Entries& entries) {
    const auto known = written_keys({});
    const auto last_part = [](const std::string& key) { return key.substr(key.rfind('.') + 1); };
    for (const auto& entry : entries) {
        const std::string key = entry.first.substr(0, 100);
        // A right name in the wrong table is nearer than any other name in that table.
        const auto distance = [&](const auto& candidate) {
            return 4 * edit_distance(last_part(key), last_part(candidate.first)) + edit_distance(key, candidate.first);
        };
        const std::string& nearest = std::ranges::min_element(known, {}, distance)->first;
        if (nearest != key) refuse("{}: unknown key {}; did you mean {}?", entry.second.origin, key, nearest);
    }
}

} // namespace

Settings settings_from(const Entries& entries) {
    refuse_unknown_keys(entries);
    Settings settings;
    for_each_key(settings, [&](const char* key, auto& member, const auto& kind) {
        const auto entry = entries.find(key);
        if (entry == entries.end()) return;
        try {
            read_value(member, kind, entry->second);
        } catch (const gwhmc::InputError& error) {
            refuse("{}: {} {}", entry->second.origin, key, error.what());
        }
    });
    if (settings.quarks.mass && settings.quarks.masses) {
        refuse("{}: quarks.masses and quarks.mass are both given; the latter stands for two flavours of that mass",
               entries.at("quarks.masses").origin);
    }
    if (settings.topology.mode.empty()) {
        settings.topology.mode = settings.has_overlap() && settings.hmc.algorithm != "paper" ? "refract" : "ignore";
    }
    return settings;
}

std::string to_toml(const Settings& settings) {
    std::string text;
    std::string table;
    for (const auto& [key, value] : written_keys(settings)) {
        const std::vector<std::string> parts = split(key, ".");
        if (parts[0] != table) text += fmt::format("{}[{}]\n", table.empty() ? "" : "\n", parts[0]);
        table = parts[0];
        text += value.empty() ? fmt::format("# {}: not set\n", parts[1]) : fmt::format("{} = {}\n", parts[1], value);
    }
    return text;
}

std::map<std::string, std::string> values_of_keys(const Settings& settings, const std::vector<std::string>& names) {
    std::map<std::string, std::string> values;
    for (const auto& [key, value] : written_keys(settings)) {
        if (std::ranges::count(names, key) > 0) values[key] = value;
    }
    return values;
}

std::map<std::string, std::string> ensemble_keys(const Settings& settings) {
    std::vector<std::string> names{"lattice.group", "lattice.extents", "gauge.action",
                                   "gauge.beta",    "quarks.operator", "hmc.seed"};
    const bool has_quarks = settings.quarks.dirac_operator != "none";
    if (has_quarks) names.insert(names.end(), {"quarks.mass", "quarks.masses"});
    if (settings.has_overlap() || settings.fixes_topology()) names.emplace_back("quarks.s");
    if (has_quarks || settings.fixes_topology()) {
        names.insert(names.end(), {"quarks.time_boundary", "quarks.stout_steps"});
        if (settings.quarks.stout_steps > 0) names.emplace_back("quarks.stout_rho");
    }
    // "refract" and "ignore" sample the same distribution.
    if (settings.fixes_topology()) names.insert(names.end(), {"topology.mode", "topology.mu"});

    // One sea has one form. Only the first mass has a place of its own, as that of the measurements.
    Settings plain = settings;
    std::vector<double> sea = settings.sea();
    if (!sea.empty()) std::sort(sea.begin() + 1, sea.end());
    const bool is_pair = sea.size() == 2 && sea[0] == sea[1];
    plain.quarks.mass = is_pair ? std::optional(sea[0]) : std::nullopt;
    plain.quarks.masses = is_pair ? std::nullopt : std::optional(sea);
    return values_of_keys(plain, names);
}

} // namespace program
