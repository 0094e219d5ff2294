// Everything a user can set, with the defaults. docs/input.md explains each key; keys.cpp names them.
//
// An empty optional is a key that was not given: it is either required by some command or left to the library.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace program {

struct Settings {
    struct Lattice {
        std::string group;
        std::vector<int> extents;
    } lattice;

    struct Gauge {
        std::string action = "wilson";
        std::optional<double> beta;
    } gauge;

    struct Quarks {
        std::string dirac_operator = "overlap";
        std::optional<double> mass;
        std::optional<std::vector<double>> masses;
        double s = 0;
        std::string time_boundary = "antiperiodic";
        int stout_steps = 0;
        double stout_rho = 0.1;
        /// Once read, the next two are set only if this is not "stout".
        std::string smearing = "stout";
        std::optional<int> smearing_steps;
        std::optional<std::vector<double>> smearing_weights;
        double clover = 0;
        /// Once read, it is set only if an angle is not 0.
        std::optional<std::vector<double>> twist;
    } quarks;

    struct Sign {
        std::string method = "oram";
        std::string fim_memory = "constant";
        double tolerance = 1e-10;
        std::vector<double> range;
        std::optional<int> order;
        std::optional<int> modes;
        std::optional<double> mode_threshold;
    } sign;

    struct Solver {
        std::optional<double> tolerance;
        std::optional<double> force_tolerance;
        std::optional<int> max_iterations;
    } solver;

    struct Topology {
        std::string mode;
        double mu = 0.2;
        int check_every = 10;
    } topology;

    struct Hmc {
        std::string algorithm = "tuned";
        std::string start = "cold";
        bool repeat_start = false;
        int trajectories = 100;
        double length = 1.0;
        /// Or automatic_steps.
        int steps = 10;
        std::uint64_t seed = 1;
        std::string integrator;
        std::optional<int> gauge_steps;
        std::optional<std::vector<double>> hasenbusch;
        std::optional<std::vector<std::vector<double>>> flavour_hasenbusch;
        std::optional<int> warmup;
    } hmc;

    struct Measure {
        std::optional<std::vector<std::string>> observables;
        std::vector<std::string> online;
        int every = 1;
        std::optional<std::vector<double>> masses;
        std::vector<std::string> keep;
        std::string directory = "fields";
        int eigenvalues = 8;
        int noise_vectors = 4;
        double flow_time = 1.0;
        double flow_step = 0.01;
    } measure;

    struct Input {
        bool ignore_checksum = false;
        bool ignore_plaquette = false;
    } input;

    struct Output {
        std::string directory = "run";
        int save_every = 10;
        std::string format;
        double checkpoint_interval = 10;
    } output;

    struct Job {
        std::optional<double> wall_time;
        std::optional<double> memory_gb;
        std::vector<int> rank_grid;
    } job;

    static constexpr int automatic_steps = 0;

    /// A mass for each flavour; none if no key gives any.
    [[nodiscard]] std::vector<double> sea() const {
        return quarks.mass ? std::vector<double>(2, *quarks.mass) : quarks.masses.value_or(std::vector<double>{});
    }
    /// That of the pion and the condensate.
    [[nodiscard]] std::optional<double> first_mass() const {
        return sea().empty() ? std::nullopt : std::optional(sea().front());
    }
    /// Those of the mesons and the chiral condensate.
    [[nodiscard]] std::vector<double> valence_masses() const {
        return measure.masses.value_or(first_mass() ? std::vector{*first_mass()} : std::vector<double>{});
    }
    [[nodiscard]] bool tunes_steps() const { return hmc.steps == automatic_steps; }
    [[nodiscard]] bool has_overlap() const { return quarks.dirac_operator == "overlap"; }
    [[nodiscard]] bool fixes_topology() const { return topology.mode == "fixed"; }
    [[nodiscard]] bool follows_crossings() const { return has_overlap() && topology.mode != "ignore"; }
    [[nodiscard]] bool starts_from_file() const { return hmc.start != "cold" && hmc.start != "hot"; }
    [[nodiscard]] int colours() const { return lattice.group.back() - '0'; }
};

} // namespace program
