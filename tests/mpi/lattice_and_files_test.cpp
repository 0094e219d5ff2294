// Shifts, sums, measurements and files on every split of a lattice, against a single process.
#include "mpi/mpi_test_main.hpp"

#include "io/test_files.hpp"

#include <gwhmc/io/checkpoint.hpp>
#include <gwhmc/io/gauge_file.hpp>
#include <gwhmc/io/quark_file.hpp>
#include <gwhmc/measure/flow.hpp>
#include <gwhmc/measure/polyakov.hpp>

#include <sys/resource.h>

#include <csignal>

namespace {

using namespace mpi_test;
using namespace test_files;

// Two, three and four ranks each fit in several ways, with even and odd boxes.
constexpr Extents extents{6, 4, 8, 6};

/// The first rank's path, once that rank has got here.
std::filesystem::path first_ranks(const std::filesystem::path& path) {
    std::string name = path.string();
    name.resize(4096);
    MPI_Bcast(name.data(), static_cast<int>(name.size()), MPI_CHAR, 0, MPI_COMM_WORLD);
    return name.substr(0, name.find('\0'));
}

template <class Real, int D>
void check_shifts(const Coordinates<D>& size) {
    Field<Matrix<Real, 2, 1>, Torus<D>> whole(Torus<D>{size});
    fill_gaussian(whole, {.seed = 1});
    for (const auto& lattice : every_split<D>(size)) {
        CAPTURE(lattice.rank_grid(), sizeof(Real));
        Field<Matrix<Real, 2, 1>, MpiTorus<D>> part(lattice);
        fill_gaussian(part, {.seed = 1});
        CHECK(field_difference(part, whole) == 0);
        CHECK(std::abs(norm2(part) / norm2(whole) - 1) < 100 * std::numeric_limits<Real>::epsilon());
        for (int step = 0; step < 2 * D; ++step) {
            const auto shifted = [&](const auto& field) {
                auto result = field;
                const Shifted view(field, step / 2, 1 - 2 * (step % 2));
                for_each_block(result, [&](int block) { result[block] = view[block]; });
                return result;
            };
            CHECK(field_difference(shifted(part), shifted(whole)) == 0);
        }
    }
}

TEST_CASE("random numbers and shifts do not depend on the split") {
    check_shifts<double, 4>(extents);
    check_shifts<float, 4>(extents);
    check_shifts<double, 2>({12, 24});
    check_shifts<float, 2>({12, 5});
}

TEST_CASE("all ranks get the same bits from a sum") {
    const MpiRanks ranks;
    std::vector<double> values(5000);
    for (std::size_t k = 0; k < values.size(); ++k) {
        values[k] = 1.0 / static_cast<double>(3 + k + 7 * ranks.rank());
    }
    ranks.sum(values);
    auto largest = values;
    ranks.max(largest);
    CHECK(largest == values);
}

TEST_CASE("a lattice lives on the communicator it is given") {
    MPI_Comm half = MPI_COMM_NULL;
    const MpiRanks world;
    const int side = world.rank() % 2;
    MPI_Comm_split(MPI_COMM_WORLD, side, 0, &half);
    const MpiTorus<2> lattice{{4, 6}, {}, MpiRanks{half}};
    MPI_Comm_free(&half);
    CHECK(lattice.ranks().size() == (world.size() + 1 - side) / 2);
    CHECK(std::abs(plaquette(random_links<U1>(lattice, side)) - plaquette(random_links<U1>(Torus<2>{{4, 6}}, side))) <
          1e-14);
    CHECK_THROWS_AS(MpiRanks{MPI_COMM_NULL}, InputError);
    const std::string refusal = message_of([] { return MpiTorus<2>{{5, 7}}; });
    CHECK((world.size() > 1 ? mentions(refusal, "counts do: 1") : refusal.empty()));
}

TEST_CASE("loops and the flow do not depend on the split") {
    auto whole = random_links<SU<3>>(Torus<4>{extents}, 1, 0.6);
    wilson_flow(whole, 0.05, 0.05);
    const FlowObservables expected = flow_observables(whole);
    for (const auto& lattice : every_split<4>(extents)) {
        CAPTURE(lattice.rank_grid());
        auto links = random_links<SU<3>>(lattice, 1, 0.6);
        wilson_flow(links, 0.05, 0.05);
        CHECK(link_difference(links, whole) < 1e-13);
        const FlowObservables found = flow_observables(links);
        CHECK(std::abs(found.plaquette - expected.plaquette) < 1e-14);
        CHECK(std::abs(found.energy_clover - expected.energy_clover) < 1e-13);
        CHECK(std::abs(found.charge - expected.charge) < 1e-12);
        CHECK(std::abs(rectangle(links) - rectangle(whole)) < 1e-14);
        CHECK(std::abs(polyakov_loop(links) - polyakov_loop(whole)) < 1e-14);
    }
}

TEST_CASE("every split reads a single process's files, and writes the same bytes") {
    const Folder folder;
    const auto whole = random_links<SU<3>>(Torus<4>{extents}, 2);
    const Checkpoint saved{3, "parameters", "state"};
    write_checkpoint(whole, folder / "checkpoint", saved);
    for (const char* name : {"a.nersc", "a.lime", "a.npy"}) {
        write_links(whole, folder / name);
    }
    for (const auto& lattice : every_split<4>(extents)) {
        CAPTURE(lattice.rank_grid());
        auto links = unit_links<SU<3>>(lattice);
        CHECK(read_checkpoint(links, first_ranks(folder / "checkpoint")) == saved);
        const auto copy = first_ranks(folder / "copy");
        write_checkpoint(links, copy, saved, {.overwrite = true});
        CHECK((contents(copy) == contents(folder / "checkpoint")));
        for (const char* name : {"a.nersc", "a.lime", "a.npy"}) {
            CAPTURE(name);
            links = unit_links<SU<3>>(lattice);
            const std::string format =
                read_links(links, first_ranks(folder / name)).checksum == "ok" ? name + 2 : "npy";
            CHECK(link_difference(links, whole) == 0);
            write_links(links, copy, {.format = format, .overwrite = true});
            CHECK((contents(copy) == contents(folder / name)));
        }
    }
    MPI_Barrier(MPI_COMM_WORLD); // The first rank's folder must outlast the others' reads.
}

TEST_CASE("every split writes and reads a single process's quark fields") {
    const auto noise_on = [](const auto& lattice) {
        std::vector fields(2, Field<Matrix<double, 4, 3>, std::remove_cvref_t<decltype(lattice)>>(lattice));
        fill_gaussian(fields[0], {.seed = 1});
        fill_gaussian(fields[1], {.seed = 2});
        return fields;
    };
    const Folder folder;
    const auto whole = noise_on(Torus<4>{extents});
    write_quarks(whole, folder / "single", {.note = "two"});
    const auto path = first_ranks(folder / "shared");
    for (const auto& lattice : every_split<4>(extents)) {
        CAPTURE(lattice.rank_grid());
        write_quarks(noise_on(lattice), path, {.overwrite = true, .note = "two"});
        CHECK((contents(path) == contents(folder / "single")));
        const auto stored = load_quarks(unit_links<SU<3>>(lattice), path);
        CHECK(stored.note == "two");
        CHECK(field_difference(stored.fields.at(0), whole[0]) + field_difference(stored.fields.at(1), whole[1]) == 0);
    }
    MPI_Barrier(MPI_COMM_WORLD);
}

TEST_CASE("all ranks share a file of any name") {
    const Folder folder;
    const auto whole = random_links<SU<3>>(Torus<4>{extents}, 2);
    write_links(whole, folder / "single.nersc");
    const MpiTorus<4> lattice{extents};
    auto links = unit_links<SU<3>>(lattice);
    read_links(links, first_ranks(folder / "single.nersc"));
    for (const std::string& name : {std::string{"12:30"}, std::string{"ufs:a"}, std::string(250, 'a')}) {
        CAPTURE(name);
        std::filesystem::create_directory(folder / name);
        const auto path = first_ranks(folder / name / "a.nersc");
        write_links(links, path);
        CHECK((contents(path) == contents(folder / "single.nersc")));
        links = unit_links<SU<3>>(lattice);
        read_links(links, path);
        CHECK(link_difference(links, whole) == 0);
    }
    MPI_Barrier(MPI_COMM_WORLD);
}

TEST_CASE("every split reads the other orders of links") {
    const Folder folder;
    const auto whole = random_links<SU<3>>(Torus<4>{extents}, 3);
    const Numbers numbers = numbers_of(whole);
    Numbers folded = numbers;
    for (std::size_t k = folded.size() / 6 * 5; k < folded.size(); ++k) {
        folded[k] *= k / 9 % 4 == 3 ? -1 : 1;
    }
    const std::string fortran = payload(in_fortran_order(folded, {6, 8, 4, 6, 4, 3, 3}), 64, false);
    const auto milc = first_ranks(folder.holding(milc_file(extents, numbers, true), "milc"));
    const auto openqcd = first_ranks(folder.holding(openqcd_file(extents, numbers, plaquette(whole)), "openqcd"));
    const auto npy = first_ranks(folder.holding(npy_file(1, "<c16", true, "(6, 8, 4, 6, 4, 3, 3)", fortran), "npy"));
    const std::string moved = payload(with_direction_first(numbers), 64, false);
    const auto pyquda =
        first_ranks(folder.holding(npy_file(1, "<c16", false, "(4, 6, 8, 4, 6, 3, 3)", moved), "other"));
    for (const auto& lattice : every_split<4>(extents)) {
        for (const auto& path : {milc, openqcd, npy, pyquda}) {
            CAPTURE(lattice.rank_grid(), path);
            auto links = unit_links<SU<3>>(lattice);
            CHECK(read_links(links, path).checksum == (path == milc ? "ok" : "none"));
            CHECK(link_difference(links, whole) <= (path == milc ? 3e-7 : 0));
        }
    }
    MPI_Barrier(MPI_COMM_WORLD);
}

TEST_CASE("a failure on one rank is thrown on all") {
    const Folder folder;
    const MpiTorus<4> lattice{extents};
    const bool is_last = lattice.ranks().rank() + 1 == lattice.ranks().size();
    auto links = random_links<SU<3>>(lattice, 4);
    const auto path = first_ranks(folder / "a.nersc");
    write_links(links, path);
    const std::string good = contents(path);
    const auto absent = first_ranks(folder / "absent/a.npy");

    CHECK(mentions(message_of([&] { write_links(links, path); }), "already exists"));
    CHECK(mentions(message_of<IoError>([&] { write_links(links, absent); }), "No such file"));
    CHECK(mentions(message_of([&] { read_links(links, is_last ? absent : path); }), "No such file"));
    std::string flipped = good;
    flipped.back() ^= 1;
    CHECK(mentions(message_of([&] { read_links(links, first_ranks(folder.holding(flipped))); }), "checksum"));

    // The disk fills up half way through the file.
    std::signal(SIGXFSZ, SIG_IGN);
    rlimit limit{};
    ::getrlimit(RLIMIT_FSIZE, &limit);
    const rlimit small{good.size() / 2, limit.rlim_max};
    ::setrlimit(RLIMIT_FSIZE, &small);
    const std::string message = message_of<IoError>([&] { write_links(links, path, {.overwrite = true}); });
    ::setrlimit(RLIMIT_FSIZE, &limit);
    CHECK(mentions(message, "cannot write"));

    if (is_last) {
        links[0].set({0, 0, 0, 0}, {std::nan("")});
    }
    CHECK(mentions(message_of<IoError>([&] { write_checkpoint(links, path, {}, {.overwrite = true}); }), "NaN"));
    CHECK((contents(path) == good));
    MPI_Barrier(MPI_COMM_WORLD);
}

} // namespace
