#include "input/description.hpp"

#include "input/keys.hpp"
#include "message.hpp"

#include <algorithm>
#include <set>

namespace program {
namespace {

std::vector<Topic> topics_of(const Settings& settings, const std::string& name) {
    std::vector<Topic> topics{Topic::lattice};
    const auto observable = std::ranges::find(all_observables(), name, &Observable::name);
    if (observable != all_observables().end()) std::ranges::copy(observable->topics, std::back_inserter(topics));
    if (std::ranges::count(topics, Topic::quarks) > 0 && !settings.has_overlap()) {
        std::erase(topics, Topic::sign);
        std::erase(topics, Topic::kernel_mass);
    }
    return topics;
}

const std::vector<Key>& default_keys() {
    static const std::vector<Key> keys = keys_of({});
    return keys;
}

std::set<Topic> topics_in(const Description& description) {
    std::set<Topic> topics;
    for (const Key& key : default_keys()) {
        if (description.contains(key.name)) topics.insert(key.role.topic);
    }
    return topics;
}

} // namespace

Settings settings_for(const Settings& settings, const std::string& observable) {
    // The masses that a measurement takes have one form, whichever key gave them.
    Settings plain = settings;
    plain.measure.masses = settings.valence_masses();
    plain.quarks.mass = settings.first_mass();
    plain.quarks.masses.reset();
    return with_only(plain, topics_of(settings, observable));
}

Description describe_topics(const Settings& settings, const std::vector<Topic>& topics) {
    Description description;
    for (const auto& [name, value, role] : keys_of(settings)) {
        if (std::ranges::count(topics, role.topic) > 0 && role.effect != Effect::none) description[name] = value;
    }
    if (settings.quarks.stout_steps == 0) description.erase("quarks.stout_rho");
    if (!settings.fixes_topology()) description.erase("topology.mu");
    return description;
}

Description describe_observables(const Settings& settings, const std::vector<std::string>& observables) {
    Description all;
    for (const std::string& name : observables) {
        std::vector<Topic> topics = topics_of(settings, name);
        // The number of eigenvalues can lower a noise. Elsewhere it is only the length of a list.
        if (std::ranges::count(topics, Topic::noise) == 0) std::erase(topics, Topic::eigenvalues);
        all.merge(describe_topics(settings_for(settings, name), topics));
    }
    all.erase("quarks.masses");
    return all;
}

Description describe_ensemble(const Settings& settings) {
    const bool has_quarks = settings.quarks.dirac_operator != "none";
    std::vector<Topic> topics{Topic::lattice, Topic::gauge, Topic::quarks, Topic::topology, Topic::noise};
    if (has_quarks || settings.fixes_topology()) topics.push_back(Topic::kernel);
    if (settings.has_overlap() || settings.fixes_topology()) topics.push_back(Topic::kernel_mass);

    // One sea has one form. Only the first mass has a place of its own, as that of the measurements.
    Settings plain = settings;
    std::vector<double> sea = has_quarks ? settings.sea() : std::vector<double>{};
    if (!sea.empty()) std::sort(sea.begin() + 1, sea.end());
    const bool is_pair = sea.size() == 2 && sea[0] == sea[1];
    plain.quarks.mass = is_pair ? std::optional(sea[0]) : std::nullopt;
    plain.quarks.masses = is_pair || sea.empty() ? std::nullopt : std::optional(sea);
    Description description = describe_topics(plain, topics);
    description.erase("measure.noise_vectors");
    // "refract" and "ignore" sample the same distribution.
    if (!settings.fixes_topology()) description["topology.mode"] = R"("refract" or "ignore")";
    return description;
}

std::vector<Change> changes_between(const Description& then, const Description& now) {
    if (then == now) return {};
    const auto has_order = [](const Description& of) {
        return of.contains("sign.order") && !of.at("sign.order").empty();
    };
    const std::set<Topic> topics_then = topics_in(then);
    const std::set<Topic> topics_now = topics_in(now);
    std::vector<Change> changes;
    for (const Key& key : default_keys()) {
        if (!topics_then.contains(key.role.topic) || !topics_now.contains(key.role.topic)) continue;
        const bool redefines = key.role.effect == Effect::defines ||
                               (key.role.effect == Effect::defines_at_fixed_order && has_order(then) && has_order(now));
        if (!redefines && !(then.contains(key.name) && now.contains(key.name))) continue;
        const auto value_in = [&](const Description& description) {
            const std::string& value = description.contains(key.name) ? description.at(key.name) : key.value;
            return value.empty() ? "not set" : value;
        };
        if (value_in(then) == value_in(now)) continue;
        changes.push_back(
            {key.name, fmt::format("{} is {} but was {}", key.name, value_in(now), value_in(then)), redefines});
    }
    return changes;
}

std::string redefinitions(const std::vector<Change>& changes) {
    std::vector<std::string> texts;
    for (const Change& change : changes) {
        if (change.redefines) texts.push_back(change.text);
    }
    return fmt::format("{}", fmt::join(texts, ", and "));
}

} // namespace program
