// Other codes' gauge files against the values in their folder's expected.json.
#include "io/test_files.hpp"
#include "support/catch.hpp"

#include <gwhmc/io/gauge_file.hpp>
#include <gwhmc/measure/flow.hpp>
#include <gwhmc/measure/polyakov.hpp>

#include <nlohmann/json.hpp>

#include <fstream>

namespace gauge_files_test {

using namespace gwhmc;

std::filesystem::path path_of(const std::string& name) {
    return std::filesystem::path{GWHMC_SHARED_DIR} / "gauge" / name;
}

nlohmann::json expectations() {
    return nlohmann::json::parse(std::ifstream{path_of("expected.json")});
}

template <class Group, int D>
Links<Group, Torus<D>> links_for(const std::vector<int>& extents) {
    Coordinates<D> coordinates{};
    std::copy_n(extents.begin(), D, coordinates.begin());
    return unit_links<Group>(Torus<D>{coordinates});
}

template <class Group, int D>
ReadReport read_as(const std::string& name, const ReadOptions& options) {
    auto links = links_for<Group, D>(inspect_gauge_file(path_of(name), options).extents);
    ReadReport report = read_links(links, path_of(name), options);
    CHECK(detail::distance_from_group(links) < 1e-12);
    CHECK(std::abs(plaquette(links) - report.plaquette) < 1e-6);
    return report;
}

ReadReport read_any(const std::string& name, const ReadOptions& options = {}) {
    const GaugeFileInfo info = inspect_gauge_file(path_of(name), options);
    if (info.extents.size() == 2) {
        return info.group == "U1" ? read_as<U1, 2>(name, options) : read_as<SU<3>, 2>(name, options);
    }
    return info.group == "SU2" ? read_as<SU<2>, 4>(name, options) : read_as<SU<3>, 4>(name, options);
}

void check_refused(const std::string& name, const std::string& cause, const ReadOptions& options = {}) {
    try {
        read_any(name, options);
        FAIL("the file was accepted");
    } catch (const InputError& error) {
        CAPTURE(error.what());
        CHECK(std::string{error.what()}.find(cause, path_of(name).string().size()) != std::string::npos);
    }
}

TEST_CASE("other codes' files give their values, or are refused for the right cause") {
    const nlohmann::json files = expectations();
    REQUIRE(files.size() >= 22);
    for (const auto& file : files.items()) {
        const std::string& name = file.key();
        const nlohmann::json& expected = file.value();
        CAPTURE(name);
        const auto extents = expected["extents"].get<std::vector<int>>();
        ReadOptions options;
        if (name.starts_with("openqcd_open") || name.starts_with("ddalphaamg")) {
            check_refused(name, name.starts_with("openqcd") ? "open boundaries" : "plaquette",
                          {.ignore_checksum = true, .ignore_plaquette = true});
            continue;
        }
        if (name.starts_with("ildg_latticeqcdjl_bare")) {
            check_refused(name, "extents");
            options.extents = extents;
        } else if (expected["checksum"] == "wrong") {
            check_refused(name, "checksum");
            options.ignore_checksum = true;
        }
        const GaugeFileInfo info = inspect_gauge_file(path_of(name), options);
        CHECK(info.extents == extents);
        CHECK(info.group == expected["group"].get<std::string>());
        const ReadReport report = read_any(name, options);
        CHECK(report.checksum == expected["checksum"].get<std::string>());
        CHECK(std::abs(report.plaquette - expected["plaquette"].get<double>()) < 1e-14);
        CHECK(std::abs(report.link_trace - expected["link_trace"].get<double>()) < 1e-14);
        const auto is_about_sign = [](const std::string& notice) { return notice.find("antiperiodic") != notice.npos; };
        CHECK(std::ranges::any_of(report.notices, is_about_sign) == is_about_sign(name));
    }
}

TEST_CASE("real fields with X = 4 are told apart in PyQUDA's order and in ours") {
    using namespace test_files;
    const Folder folder;
    for (const std::string name : {"bridge_4448.nersc", "grid_4444_b5.7.nersc", "milc_4444_le.milc"}) {
        CAPTURE(name);
        const auto links = load_links<SU<3>, 4>(path_of(name));
        const int duration = links.lattice().extents()[3];
        const auto theirs = folder.holding(npy_file(1, "<c16", false, fmt::format("(4, {}, 4, 4, 4, 3, 3)", duration),
                                                    payload(with_direction_first(numbers_of(links)), 64, false)));
        write_links(links, folder / "ours.npy", {.overwrite = true});
        for (const auto& path : {theirs, folder / "ours.npy"}) {
            auto found = unit_links<SU<3>>(links.lattice());
            CHECK(read_links(found, path).notices.size() == (path == theirs ? 1U : 0U));
            CHECK((numbers_of(found) == numbers_of(links)));
        }
    }
}

TEST_CASE("the Polyakov loop and the Wilson flow agree with Grid") {
    for (const std::string name : {"grid_4444_b5.7.nersc", "grid_8888_b6.0.nersc"}) {
        CAPTURE(name);
        const nlohmann::json expected = expectations()[name];
        auto links = links_for<SU<3>, 4>(expected["extents"]);
        read_links(links, path_of(name));
        CHECK(std::abs(polyakov_loop(links) - std::complex<double>{expected["polyakov"][0], expected["polyakov"][1]}) <
              1e-14);
        wilson_flow(links, 1.0, 0.01);
        const FlowObservables found = flow_observables(links);
        const nlohmann::json& flowed = expected["wilson_flow_at_1"];
        CHECK(std::abs(found.plaquette - flowed["plaquette"].get<double>()) < 1e-12);
        CHECK(std::abs(found.energy_plaquette - flowed["E_plaquette"].get<double>()) < 1e-12);
        CHECK(std::abs(found.energy_clover - flowed["E_clover"].get<double>()) < 1e-12);
        CHECK(std::abs(found.charge - flowed["Q_clover"].get<double>()) < 1e-12);
    }
}

} // namespace gauge_files_test
