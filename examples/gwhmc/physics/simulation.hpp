// One gauge field and all that the commands do with it, with group and dimension hidden behind virtual calls.
// The Python module builds on the same layer. Every member is collective.
#pragma once

#include "input/settings.hpp"
#include "physics/any_overlap.hpp"
#include "record.hpp"

#include <gwhmc/io/basis_file.hpp>
#include <gwhmc/io/checkpoint.hpp>
#include <gwhmc/io/gauge_file.hpp>

#include <filesystem>
#include <memory>

namespace program {

struct Update {
    bool accepted = false;
    bool warmup = false;
    double delta_h = 0;
    double seconds = 0;
    double kernel_applications = 0;
    /// Of the proposal, whether accepted or not.
    int index_change = 0;
    /// Of the links afterwards, if the HMC checks it.
    std::optional<int> index;
    /// More columns for the history.
    Record details;
};

/// The outcome of a self-test.
struct Deviation {
    std::string name;
    double value = 0;
    double limit = 0;
};
using ShowDeviation = std::function<void(const Deviation&)>;

struct Measurement {
    Record values;
    /// What the user must know before relying on them, if anything.
    std::string caveat{};
};

/// What differs between the program and another user of a simulation.
struct Host {
    /// Whether long work is shown on standard error.
    bool shows_progress = true;
    /// As in gwhmc::TorusOptions.
    std::function<void()> poll{};
};

class Simulation {
public:
    virtual ~Simulation() = default;

    /// A simulation with other settings, which shares these links.
    [[nodiscard]] virtual std::unique_ptr<Simulation> with(const Settings& settings) const = 0;

    // The links start as unit matrices.
    virtual void randomise() = 0;
    virtual gwhmc::ReadReport read(const std::filesystem::path& path) = 0;
    /// Fills the lattice with copies of the file's smaller one.
    virtual void repeat(const std::filesystem::path& path) = 0;
    virtual void write(const std::filesystem::path& path, const gwhmc::WriteOptions& options) const = 0;
    // These three are the library's functions of their names.
    virtual void import_links(Numbers array) = 0;
    virtual std::vector<std::string> bring_onto_group() = 0;
    virtual void export_links(std::span<std::complex<double>> array) const = 0;
    /// Replace the links by the kernel's smeared ones, and by those at measure.flow_time.
    virtual void smear() = 0;
    virtual void flow() = 0;
    virtual void read_checkpoint(const std::filesystem::path& path) = 0;
    virtual void write_checkpoint(const std::filesystem::path& path, const gwhmc::Checkpoint& checkpoint) const = 0;
    /// The lattice must be the file's, and have four dimensions.
    virtual void convert_quarks(const std::filesystem::path& from, const std::filesystem::path& to,
                                gwhmc::GammaBasis basis, bool overwrite) const = 0;

    /// The first rank's `seed`, mixed with the links.
    [[nodiscard]] virtual std::uint64_t seed_for(std::uint64_t seed) const = 0;

    /// Sets up the HMC for these settings, and throws InputError if the library refuses them. From here on, all random
    /// numbers are drawn from `seed` in place of hmc.seed. The last argument is that of gwhmc::Recipe.
    virtual void prepare_hmc(const Settings& settings, std::uint64_t seed, int check_index_every) = 0;
    /// Trajectory `number`, from 1. The result depends on the links, the settings and this number alone.
    virtual Update trajectory(int number) = 0;
    /// Shows each outcome as soon as it is known, since the last tests can take hours.
    virtual void check(const ShowDeviation& show) = 0;
    // As in gwhmc::Hmc.
    [[nodiscard]] virtual std::optional<int> steps() const = 0;
    [[nodiscard]] virtual std::optional<std::vector<std::vector<double>>> chosen_hasenbusch() const = 0;
    [[nodiscard]] virtual std::string tuning() const = 0;
    virtual void set_tuning(const std::string& text) = 0;

    /// About how many low modes of the kernel the quarks will project, or else the index.
    [[nodiscard]] virtual int expected_modes(bool of_quarks) const = 0;

    /// One of the observables of measure.online, or "plaquette", "rectangle" or "link_trace". Random numbers are
    /// drawn from the seed and `number`, or for number 0 from the seed and the links.
    virtual Measurement measure(const std::string& observable, int number) = 0;

#ifdef GWHMC_PYTHON
    /// The operator of these settings. It shares the links. The program does without it, and compiles faster.
    [[nodiscard]] virtual std::unique_ptr<AnyOverlap> overlap() const = 0;
#endif

    /// Ranks, threads and the width of the vectors, in words.
    [[nodiscard]] virtual std::string resources() const = 0;
};

/// The most that a command will do with a simulation. It decides how much memory there must be.
enum class Work { files, measurement, hmc };

/// Refuses a lattice that does not fit into memory, or onto the ranks, before anything large is allocated.
std::unique_ptr<Simulation> make_simulation(const Settings& settings, Work work, const Host& host = {});

/// Reads a gauge file and passes the reader's notices on to the user.
gwhmc::ReadReport load_links(Simulation& simulation, const std::filesystem::path& path);

/// A simulation with the links that hmc.start asks for. Completes the settings.
std::unique_ptr<Simulation> start_simulation(Settings& settings);

/// unit.cpp defines `make` for one group and dimension at a time.
template <int Colours, int Dimensions>
struct Unit {
    static constexpr int colours = Colours;
    static constexpr int dimensions = Dimensions;
    static std::unique_ptr<Simulation> make(const Settings& settings, const Host& host);
};

} // namespace program
