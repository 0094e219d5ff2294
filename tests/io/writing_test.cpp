#include "io/test_files.hpp"
#include "support/catch.hpp"

#include <gwhmc/io/checkpoint.hpp>
#include <gwhmc/io/gauge_file.hpp>

#include <sys/resource.h>

#include <csignal>

namespace writing_test {

using namespace gwhmc;
using namespace test_files;

/// While it lives, no file can grow beyond 1000 bytes, as on a full disk.
class FullDisk {
public:
    FullDisk() : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
        ::getrlimit(RLIMIT_FSIZE, &limit_);
        const rlimit small{1000, limit_.rlim_max};
        ::setrlimit(RLIMIT_FSIZE, &small);
    }
    FullDisk(const FullDisk&) = delete;
    FullDisk& operator=(const FullDisk&) = delete;
    ~FullDisk() {
        ::setrlimit(RLIMIT_FSIZE, &limit_);
        std::signal(SIGXFSZ, handler_);
    }

private:
    void (*handler_)(int);
    rlimit limit_{};
};

template <class Group, int D>
void check_round_trip(const Coordinates<D>& extents, const std::string& name) {
    CAPTURE(Group::name(), name);
    const Folder folder;
    const auto links = random_links<Group>(Torus<D>{extents}, 3);
    write_links(links, folder / name);
    const bool is_npy = name.ends_with("npy");
    CHECK(mentions(contents(folder / name), payload(numbers_of(links), 64, !is_npy)));

    const GaugeFileInfo info = inspect_gauge_file(folder / name);
    CHECK(info.group == Group::name());
    CHECK(std::ranges::equal(info.extents, extents));
    auto found = unit_links<Group>(links.lattice());
    CHECK(read_links(found, folder / name).checksum == (is_npy ? "none" : "ok"));
    CHECK(numbers_of(found) == numbers_of(links));
    CHECK(folder.entries() == 1);
}

TEST_CASE("written links are in natural order and read back bit for bit") {
    for (const std::string name : {"a.nersc", "a.LIME", "a.npy"}) {
        check_round_trip<SU<3>, 4>({3, 5, 2, 4}, name);
        check_round_trip<SU<2>, 4>({4, 4, 2, 2}, name);
    }
    check_round_trip<U1, 2>({5, 7}, "a.npy");
}

TEST_CASE("a name may be as long as the file system allows") {
    for (const std::size_t length : {231U, 232U, 255U}) {
        check_round_trip<U1, 2>({2, 3}, std::string(length - 4, 'a') + ".npy");
    }
}

TEST_CASE("a format that cannot hold the links is refused") {
    const Folder folder;
    const auto links = random_links<U1>(Torus<2>{{2, 3}}, 1);
    CHECK(mentions(message_of([&] { write_links(links, folder / "a.nersc"); }), "as .npy"));
    CHECK(mentions(message_of([&] { write_links(links, folder / "a"); }), "endings"));
    CHECK(folder.entries() == 0);
    write_links(links, folder / "a", {.format = "npy"});
    CHECK(contents(folder / "a")
              .substr(10)
              .starts_with("{'descr': '<c16', 'fortran_order': False, 'shape': (3, 2, 2, 1, 1), }"));
    CHECK(contents(folder / "a").find('\n') == 127);
}

TEST_CASE("a label stays text") {
    const Folder folder;
    auto links = random_links<SU<2>>(Torus<4>{{2, 2, 2, 2}}, 1);
    const std::string label = "x\nDIMENSION_1 = 9\r\nEND_HEADER\n<lx>9</lx> {} %s" + std::string(5000, 'y');
    for (const std::string name : {"a.nersc", "a.lime"}) {
        write_links(links, folder / name, {.label = label, .trajectory = 12});
        CHECK(read_links(links, folder / name).checksum == "ok");
    }
    const std::string text = contents(folder / "a.nersc");
    CHECK(mentions(text, "\nENSEMBLE_LABEL = x DIMENSION_1 : 9  END-HEADER <lx>9</lx> {} %sy"));
    CHECK(mentions(text, "y\nSEQUENCE_NUMBER = 12\n"));
    CHECK(text.find("END_HEADER") < 1000);
    CHECK(detail::header_line(std::string(255, 'a') + "é") == std::string(255, 'a'));
}

TEST_CASE("a NERSC label is valid UTF-8 with no equals sign, in a line that fits 128 bytes") {
    const Folder folder;
    const auto links = random_links<SU<2>>(Torus<4>{{2, 2, 2, 2}}, 1);
    const std::vector<std::pair<std::string, std::string>> given_and_written{
        {"β=5.7 € 𝛽", "β:5.7 € 𝛽"},
        {std::string(300, 'a'), std::string(109, 'a')},
        {std::string(108, 'a') + "é", std::string(108, 'a')},
        {"Latin-1 \xe9t\xe9", "Latin-1 ?t?"},
        {"\xc0\xaf \xed\xa0\x80 \xf4\x90\x80\x80 \xff", "?? ??? ???? ?"}, // too long, a surrogate, too large
        {"\n", "gwhmc"}};
    for (const auto& [given, written] : given_and_written) {
        write_links(links, folder / "a.nersc", {.overwrite = true, .label = given});
        CAPTURE(written);
        CHECK(mentions(contents(folder / "a.nersc").substr(0, 600), "\nENSEMBLE_LABEL = " + written + "\n"));
    }
}

TEST_CASE("a NERSC header has 16 decimals, all right, and the same on any number of threads") {
    const Folder folder;
    const Extents extents{6, 5, 4, 6};
    const auto links = random_links<SU<3>>(Torus<4>{extents, {.threads = 1}}, 1);
    write_links(links, folder / "a.nersc");
    const std::string text = contents(folder / "a.nersc");
    const auto stated = [&](const std::string& key) {
        const std::size_t start = text.find(key + " = ") + key.size() + 3;
        const std::string value = text.substr(start, text.find('\n', start) - start);
        CHECK(value.find_last_not_of("0123456789") + 17 == value.size());
        return std::stod(value);
    };
    long double traces = 0;
    const Numbers numbers = numbers_of(links);
    for (std::size_t k = 0; k < numbers.size(); ++k) {
        traces += k % 9 % 4 == 0 ? numbers[k].real() : 0;
    }
    CHECK(std::abs(stated("LINK_TRACE") - 3 * traces / numbers.size()) < 1e-16);
    CHECK(std::abs(stated("PLAQUETTE") - plaquette(links)) < 1e-15);

    write_links(random_links<SU<3>>(Torus<4>{extents, {.threads = 3}}, 1), folder / "b.nersc");
    CHECK((contents(folder / "b.nersc") == text));
}

TEST_CASE("a file keeps the number of its configuration, and a NERSC header never says 0") {
    const Folder folder;
    const auto links = random_links<SU<2>>(Torus<4>{{2, 2, 2, 2}}, 1);
    write_links(links, folder / "none.nersc");
    CHECK(mentions(contents(folder / "none.nersc"), "\nSEQUENCE_NUMBER = 1\n"));
    write_links(links, folder / "a.nersc", {.trajectory = 1200});
    write_links(links, folder / "a.lime", {.trajectory = 1200});
    write_checkpoint(links, folder / "a", {.trajectory = 1200});
    for (const std::string name : {"a.nersc", "a.lime", "a"}) {
        CHECK(inspect_gauge_file(folder / name).trajectory == 1200);
    }
    const std::string unnumbered = replaced(contents(folder / "a.nersc"), "NUMBER = 1200", "NUMBER = b-12");
    CHECK(inspect_gauge_file(folder.holding(unnumbered)).trajectory == 0);
}

TEST_CASE("a file is replaced only when asked, and only by a whole one") {
    const Folder folder;
    auto links = random_links<SU<2>>(Torus<4>{{2, 2, 2, 2}}, 1);
    const auto path = folder.holding("mine", "a.nersc");
    const auto overwrite = [&] { write_links(links, path, {.overwrite = true}); };
    CHECK(mentions(message_of([&] { write_links(links, path); }), "already exists"));
    CHECK(mentions(message_of([&] { write_checkpoint(links, path, {}); }), "already exists"));
    CHECK(mentions(message_of<IoError>([&] { write_links(links, folder / "absent/a.npy"); }), "No such file"));
    const std::string message = message_of<IoError>([&] {
        const FullDisk full;
        overwrite();
    });
    CHECK(mentions(message, "cannot write"));
    CHECK(contents(path) == "mine");
    CHECK(folder.entries() == 1);

    const auto leftover = folder.holding("of a killed writer", ".a.nersc.gwhmc-partial-0123abcd");
    overwrite();
    CHECK_FALSE(std::filesystem::exists(leftover));
    const std::string written = contents(path);
    CHECK(written.starts_with("BEGIN_HEADER"));

    scale(links[1], std::nan(""));
    CHECK(mentions(message_of<IoError>(overwrite), "NaN"));
    CHECK(contents(path) == written);
    CHECK(folder.entries() == 1);
}

TEST_CASE("a written file is refused when cut short or when a bit of its links flips") {
    const Folder folder;
    auto links = random_links<SU<2>>(Torus<4>{{2, 2, 2, 2}}, 1);
    for (const std::string name : {"a.nersc", "a.lime"}) {
        write_links(links, folder / name);
        const std::string good = contents(folder / name);
        const std::string data = payload(numbers_of(links), 64, true);
        for (std::size_t at = 0; at < data.size(); at += 97) {
            std::string bad = good;
            bad[good.find(data) + at] ^= static_cast<char>(1U << (at % 8));
            CHECK(mentions(message_of([&] { read_links(links, folder.holding(bad)); }), "checksum"));
        }
        const std::size_t padding = name == "a.lime" ? good.size() - 1 - good.rfind('>') : 0;
        for (std::size_t cut = padding + 1; cut < good.size(); cut += 97) {
            CHECK(mentions(message_of([&] { inspect_gauge_file(folder.holding(good.substr(0, good.size() - cut))); }),
                           "truncated"));
        }
    }
}

TEST_CASE("a checkpoint gives back its texts and the very bits of its links") {
    const Folder folder;
    auto links = random_links<SU<3>>(Torus<4>{{3, 2, 4, 2}}, 5);
    scale(links[2], 1 + 1e-9); // read_links would undo this
    const Checkpoint saved{.trajectory = (1ULL << 40U) + 1, .parameters = "beta = 5.7\n", .state = {"\0\xff\n", 3}};
    write_checkpoint(links, folder / "c", saved);

    const CheckpointInfo info = inspect_checkpoint(folder / "c");
    CHECK(static_cast<const Checkpoint&>(info) == saved);
    CHECK(info.group == "SU3");
    CHECK(info.extents == std::vector{3, 2, 4, 2});
    auto found = unit_links<SU<3>>(links.lattice());
    CHECK(read_checkpoint(found, folder / "c") == saved);
    CHECK(numbers_of(found) == numbers_of(links));
    CHECK(inspect_gauge_file(folder / "c").format == "checkpoint");

    auto other = unit_links<SU<2>>(links.lattice());
    CHECK(mentions(message_of([&] { read_checkpoint(other, folder / "c"); }), "wrong group"));
}

TEST_CASE("checkpoint format version 1 stays as it is, and any damage to it is found") {
    // Put together from the description in docs/files.md, with zlib's CRC-32.
    const auto little = [](std::uint64_t value, int size) { return integer_bytes(value, size, false); };
    const auto head = [&](int version, std::uint32_t crc) {
        return "GWHMCCKP" + little(version, 4) + little(49, 4) + little(7, 8) + little(0x8fbf62926U, 8) + little(1, 4) +
               little(2, 4) + little(2, 4) + little(2, 4) + little(2, 4) + "U1" + little(2, 4) + "ab" + little(1, 4) +
               "c" + little(crc, 4);
    };
    const Numbers numbers{{1, 0}, {0, 1}, {-1, 0}, {0, -1}, {0.6, 0.8}, {0.8, 0.6}, {-0.6, 0.8}, {0.8, -0.6}};
    const std::string good = head(1, 0x88241a59U) + payload(numbers, 64, false);

    const Folder folder;
    auto links = unit_links<U1>(Torus<2>{{2, 2}});
    const auto failure = [&](const std::string& bytes) {
        return message_of([&] { read_checkpoint(links, folder.holding(bytes)); });
    };
    for (std::size_t at = 0; at < good.size(); ++at) {
        CAPTURE(at);
        CHECK_FALSE(failure(good.substr(0, at)).empty());
        std::string bad = good;
        bad[at] ^= static_cast<char>(1U << (at % 8));
        CHECK_FALSE(failure(bad).empty());
    }
    CHECK(mentions(failure(head(2, 0xa1db6cf5U)), "format version 2"));
    CHECK(link_trace(links) == 1);

    const Checkpoint checkpoint = read_checkpoint(links, folder.holding(good));
    CHECK(checkpoint == Checkpoint{7, "ab", "c"});
    CHECK(numbers_of(links) == numbers);
    write_checkpoint(links, folder / "file", checkpoint, {.overwrite = true});
    CHECK(contents(folder / "file") == good);
}

} // namespace writing_test
