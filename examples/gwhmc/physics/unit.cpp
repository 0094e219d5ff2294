// Simulation for one group and dimension. CMake compiles this file once for each, named in GWHMC_UNIT.
#include "input/description.hpp"
#include "physics/held_overlap.hpp"
#include "physics/observables.hpp"
#include "physics/self_tests.hpp"
#include "physics/simulation.hpp"
#include "watcher.hpp"

namespace program {
namespace {

template <int Colours>
struct GroupOf {
    using Type = gwhmc::SU<Colours>;
};
template <>
struct GroupOf<1> {
    using Type = gwhmc::U1;
};

using ThisUnit = GWHMC_UNIT;
using Group = GroupOf<ThisUnit::colours>::Type;
#ifdef GWHMC_MPI
using Lattice = gwhmc::MpiTorus<ThisUnit::dimensions>;
#else
using Lattice = gwhmc::Torus<ThisUnit::dimensions>;
#endif
using Links = gwhmc::Links<Group, Lattice>;

Lattice lattice_from(const Settings& settings, const Host& host) {
    gwhmc::Coordinates<Lattice::dimensions> extents{};
    gwhmc::TorusOptions<Lattice::dimensions> options{.poll = host.poll};
    std::ranges::copy(settings.lattice.extents, extents.begin());
    if (!settings.job.rank_grid.empty()) std::ranges::copy(settings.job.rank_grid, options.rank_grid.emplace().begin());
    return Lattice(extents, options);
}

Record details_of(const gwhmc::Trajectory& step, const Settings& settings) {
    Record details;
    const auto add = [&](const char* name, double value) { details.emplace_back(name, value); };
    if (settings.tunes_steps()) add("steps", step.steps);
    if (settings.follows_crossings()) {
        add("crossings", step.crossings);
        add("reflections", step.reflections);
        add("refractions", step.refractions);
        add("reruns", step.reruns);
    }
    if (settings.follows_crossings() && !settings.fixes_topology()) {
        const double sum = std::accumulate(step.jumps.begin(), step.jumps.end(), 0.0);
        add("mean_jump", step.jumps.empty() ? NAN : sum / static_cast<double>(step.jumps.size()));
    }
    if (settings.has_overlap()) {
        add("modes", step.modes);
        add("range_low", step.range_low);
    }
    for (const gwhmc::EnergyTerm& term : step.terms) {
        details.emplace_back("H_" + term.name, term.start);
        details.emplace_back("dH_" + term.name, term.end - term.start);
        if (term.name != "kinetic") details.emplace_back("force_" + term.name, term.force);
    }
    return details;
}

class LatticeSimulation final : public Simulation {
public:
    LatticeSimulation(Settings settings, std::shared_ptr<Links> links, bool shows_progress)
        : settings_(std::move(settings)), owner_(std::move(links)), links_(*owner_),
          watcher_([lattice = links_.lattice()] { return lattice.kernel_applications(); }, shows_progress) {}

    [[nodiscard]] std::unique_ptr<Simulation> with(const Settings& settings) const override {
        return std::make_unique<LatticeSimulation>(settings, owner_, false);
    }

    void randomise() override { links_ = gwhmc::random_links<Group>(links_.lattice(), settings_.hmc.seed); }

    gwhmc::ReadReport read(const std::filesystem::path& path) override {
        source_ = path;
        return gwhmc::read_links(links_, path, read_options(settings_));
    }

    void repeat(const std::filesystem::path& path) override {
        gwhmc::repeat_links(links_, gwhmc::load_links<Group, Lattice::dimensions>(path, read_options(settings_)));
    }

    void write(const std::filesystem::path& path, const gwhmc::WriteOptions& options) const override {
        gwhmc::write_links(links_, path, options);
    }

    void import_links(Numbers array) override { gwhmc::import_links(links_, array); }
    std::vector<std::string> bring_onto_group() override { return gwhmc::bring_onto_group(links_); }
    void export_links(std::span<std::complex<double>> array) const override { gwhmc::export_links(links_, array); }

    void smear() override {
        const gwhmc::KernelSettings kernel = kernel_settings(settings_);
        links_ = gwhmc::smeared(gwhmc::smeared(links_, kernel.stout), kernel.smearing);
    }

    void flow() override { gwhmc::wilson_flow(links_, settings_.measure.flow_time, settings_.measure.flow_step); }

    void read_checkpoint(const std::filesystem::path& path) override { gwhmc::read_checkpoint(links_, path); }

    void write_checkpoint(const std::filesystem::path& path, const gwhmc::Checkpoint& checkpoint) const override {
        gwhmc::write_checkpoint(links_, path, checkpoint);
    }

    void convert_quarks(const std::filesystem::path& from, const std::filesystem::path& to, gwhmc::GammaBasis basis,
                        bool overwrite) const override {
        const auto convert = [&](const auto& links) {
            if constexpr (std::remove_cvref_t<decltype(links)>::dimensions == 4)
                gwhmc::convert_quark_file(links, from, to, basis, overwrite);
        };
        convert(links_);
    }

    [[nodiscard]] std::uint64_t seed_for(std::uint64_t seed) const override {
        const auto& ranks = links_.lattice().ranks();
        if (ranks.rank() != 0) seed = 0;
        ranks.sum(std::span(&seed, 1));
        return gwhmc::seed_for(links_, seed);
    }

    void prepare_hmc(const Settings& settings, std::uint64_t seed, int check_index_every) override {
        settings_.hmc = settings.hmc;
        settings_.hmc.seed = seed;
        hmc_.emplace(hmc_from(links_, settings_, check_index_every));
    }

    Update trajectory(int number) override {
        hmc_.value().set_completed(number - 1);
        const gwhmc::Trajectory step =
            watcher_.during(fmt::format("trajectory {}", number), [&] { return hmc_->trajectory(links_); });
        return {.accepted = step.accepted,
                .warmup = step.warmup,
                .delta_h = step.delta_h,
                .seconds = step.seconds,
                .kernel_applications = step.kernel_applications,
                .index_change = step.index_change,
                .index = step.index,
                .details = details_of(step, settings_)};
    }

    void check(const ShowDeviation& show) override {
        hmc_.reset();
        // The warm-up before the tests has used the first trajectories' numbers.
        settings_.hmc.seed = gwhmc::seed_for(links_, settings_.hmc.seed);
        watcher_.during("the checks", [&] { self_tests(links_, settings_, show); });
    }

    [[nodiscard]] std::optional<int> steps() const override { return hmc_.value().steps(); }
    [[nodiscard]] std::optional<std::vector<std::vector<double>>> chosen_hasenbusch() const override {
        return hmc_.value().chosen_hasenbusch();
    }
    [[nodiscard]] std::string tuning() const override { return hmc_.value().tuning(); }
    void set_tuning(const std::string& text) override { hmc_.value().set_tuning(text); }

    [[nodiscard]] int expected_modes(bool of_quarks) const override {
        const gwhmc::OverlapSettings quarks = overlap_settings_for_hmc(settings_);
        const auto massless = gwhmc::with_kernel(gwhmc::OverlapSettings{}, kernel_settings(settings_));
        return gwhmc::overlap<gwhmc::Oram>(links_, of_quarks ? quarks : massless).expected_modes();
    }

    Measurement measure(const std::string& observable, int number) override {
        return watcher_.during(observable, [&]() -> Measurement {
            if (observable != "reversibility") {
                const KeptFields kept(links_, settings_.measure, number == 0 ? source_ : "");
                return measurement_of(links_, settings_for(settings_, observable), observable, number, kept);
            }
            const gwhmc::Reversibility left = hmc_.value().reversibility(links_);
            return {.values = {{"reversibility_links", left.links}, {"reversibility_dH", left.delta_h}}};
        });
    }

#ifdef GWHMC_PYTHON
    [[nodiscard]] std::unique_ptr<AnyOverlap> overlap() const override {
        return with_overlap(links_, settings_.sign.method, overlap_settings(settings_),
                            [&]<class Dirac>(const Dirac& dirac) -> std::unique_ptr<AnyOverlap> {
                                return std::make_unique<HeldOverlap<Dirac>>(owner_, dirac);
                            });
    }
#endif

    [[nodiscard]] std::string resources() const override {
        const Lattice& lattice = links_.lattice();
        std::string threads = fmt::format("{} thread{}, {}-bit vectors", lattice.threads(),
                                          lattice.threads() == 1 ? "" : "s", 64 * gwhmc::Vector<double>::size);
        if (lattice.ranks().size() == 1) return threads;
        return fmt::format("{} ranks of {}", fmt::join(lattice.rank_grid(), "x"), threads);
    }

private:
    Settings settings_;
    std::shared_ptr<Links> owner_;
    Links& links_;
    std::filesystem::path source_;
    std::optional<gwhmc::Hmc<Links>> hmc_;
    Watcher watcher_;
};

} // namespace

template <int Colours, int Dimensions>
std::unique_ptr<Simulation> Unit<Colours, Dimensions>::make(const Settings& settings, const Host& host) {
    auto links = std::make_shared<Links>(gwhmc::unit_links<Group>(lattice_from(settings, host)));
    return std::make_unique<LatticeSimulation>(settings, std::move(links), host.shows_progress);
}

template struct GWHMC_UNIT;

} // namespace program
