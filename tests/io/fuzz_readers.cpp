// A libFuzzer target for every reader. Any bytes must give either an InputError or finite links on the group.
// It needs no corpus: the mutator starts again now and then from a valid file of each format.
#include "io/test_files.hpp"

#include <gwhmc/io/checkpoint.hpp>
#include <gwhmc/io/gauge_file.hpp>
#include <gwhmc/io/quark_file.hpp>

namespace {

using namespace gwhmc;
using namespace test_files;

constexpr Extents extents{2, 2, 2, 2};

const Folder& scratch() {
    static const Folder folder;
    return folder;
}

std::vector<std::string> valid_files() {
    const auto su3 = random_links<SU<3>>(Torus<4>{extents}, 1);
    const auto su2 = random_links<SU<2>>(Torus<4>{extents}, 2);
    const auto u1 = random_links<U1>(Torus<2>{{3, 2}}, 3);
    std::vector files{
        nersc_file(extents, "FLOATING_POINT = IEEE32\n", payload(numbers_of(su3), 32, false, 3, 2), false),
        nersc_file(extents, "DATATYPE = 4D_SU2_GAUGE\n", payload(numbers_of(su2), 32, true, 2, 1), true),
        milc_file(extents, numbers_of(su3), true),
        openqcd_file(extents, numbers_of(su3), plaquette(su3)),
        lime_record("ildg-binary-data", payload(numbers_of(su2), 32, true)),
        lime_record("scidac-private-file-xml", "<dims>2 2 2 2</dims>") +
            lime_record("scidac-private-record-xml", "<precision>F</precision><colors>2</colors>") +
            lime_record("scidac-binary-data", payload(numbers_of(su2), 32, true)),
        npy_file(2, ">c8", true, "(2, 3, 2, 1, 1)", payload(numbers_of(u1), 32, true)),
        npy_file(1, "<c8", false, "(4, 2, 2, 2, 2, 3, 3)", payload(with_direction_first(numbers_of(su3)), 32, false)),
        npy_file(1, "<c8", false, "(4, 2, 2, 1, 4, 3, 3)", payload(numbers_of(su3), 32, false)),
    };
    write_links(su2, scratch() / "a.nersc");
    write_links(su2, scratch() / "a.lime");
    write_links(u1, scratch() / "a.npy");
    write_checkpoint(u1, scratch() / "a.checkpoint", {.trajectory = 1, .parameters = "p", .state = "s"});
    write_quarks(std::vector(2, Links<U1, Torus<2>>::Spinor<>(u1.lattice())), scratch() / "quarks", {.note = "n"});
    for (const char* name : {"a.nersc", "a.lime", "a.npy", "a.checkpoint", "quarks"}) {
        files.push_back(contents(scratch() / name));
    }
    return files;
}

/// Makes a checkpoint's header checksum right again, so that mutations reach the parser behind it.
void repair_checkpoint(std::span<char> bytes) {
    const std::string_view text{bytes.data(), bytes.size()};
    if (text.starts_with(detail::checkpoint_magic) && text.size() >= 20) {
        const std::size_t covered =
            std::size_t{16} + detail::load_number<std::uint32_t>(&text[12], std::endian::little);
        if (covered + 4 <= text.size()) {
            detail::store_number(&bytes[covered], detail::crc32_of(text.substr(0, covered)), std::endian::little);
        }
    }
}

template <class Group, int D>
void read_as(const std::filesystem::path& path, const GaugeFileInfo& info) {
    if (info.group != Group::name() || info.extents.size() != D) {
        return;
    }
    Coordinates<D> size{};
    std::ranges::copy(info.extents, size.begin());
    static std::optional<Torus<D>> lattice; // Making one takes longer than the read.
    if (!lattice || lattice->extents() != size) {
        lattice = Torus<D>{size, {.threads = 1}};
    }
    Links<Group, Torus<D>> links(*lattice);
    read_links(links, path, {.ignore_checksum = true, .ignore_plaquette = true});
    if (!(std::abs(plaquette(links)) < 1 + 1e-9) || detail::distance_from_group(links) > 1e-11) {
        std::abort();
    }
    if (info.format == "checkpoint") {
        read_checkpoint(links, path);
    }
}

void succeed_or_refuse(const std::function<void()>& read) {
    try {
        read();
    } catch (const InputError& error) {
        if (*error.what() == '\0') {
            std::abort();
        }
    }
}

} // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer chooses these names.
extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t capacity);

/// The smallest openQCD file is longer than libFuzzer's default limit.
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
    static std::string limit = "-max_len=10000";
    static std::vector<char*> arguments(*argv, *argv + *argc + 1);
    arguments.insert(arguments.begin() + 1, limit.data());
    ++*argc;
    *argv = arguments.data();
    return 0;
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t capacity,
                                               unsigned seed) {
    static const std::vector<std::string> files = valid_files();
    if (const std::string& file = files[seed / 64 % files.size()]; seed % 16 == 0 && file.size() <= capacity) {
        std::ranges::copy(file, data);
        return file.size();
    }
    // Most changes of length only meet the size check, so every other mutation stays inside the header.
    if (const std::size_t header = std::min<std::size_t>(size, 24U << (seed / 64 % 7)); seed % 2 == 0 && header > 0) {
        LLVMFuzzerMutate(data, header, header);
        repair_checkpoint({reinterpret_cast<char*>(data), size});
        return size;
    }
    return LLVMFuzzerMutate(data, size, capacity);
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const auto path = scratch().holding({data, data + size});
    succeed_or_refuse([&] {
        const GaugeFileInfo info = inspect_gauge_file(path, {.extents = {2, 2, 2, 2}});
        read_as<U1, 2>(path, info);
        read_as<SU<2>, 4>(path, info);
        read_as<SU<3>, 4>(path, info);
    });
    static const auto plane = unit_links<U1>(Torus<2>{{3, 2}, {.threads = 1}});
    succeed_or_refuse([&] { load_quarks(plane, path); });
    return 0;
}
// NOLINTEND(readability-identifier-naming)
