#include "io/test_files.hpp"
#include "support/catch.hpp"

#include <gwhmc/io/gauge_file.hpp>

namespace reading_test {

using namespace gwhmc;
using namespace test_files;

constexpr Extents extents{4, 2, 6, 2};

template <class Group, int D = 4>
struct Sample {
    explicit Sample(const Coordinates<D>& size = extents) : links(random_links<Group>(Torus<D>{size}, 7)) {}

    ReadReport check_reads(const std::string& bytes, int bits, const ReadOptions& options = {}) const {
        auto found = unit_links<Group>(links.lattice());
        ReadReport report = read_links(found, folder.holding(bytes), options);
        CHECK(largest_difference(numbers_of(found), numbers) < (bits == 64 ? 1e-13 : 3e-7));
        CHECK(std::abs(norm2(found[0]) / links.lattice().volume() - Group::colours) < 1e-14);
        return report;
    }

    void check_refuses(const std::string& bytes, const std::string& cause, const ReadOptions& options = {}) const {
        auto found = unit_links<Group>(links.lattice());
        const std::string message = message_of([&] { read_links(found, folder.holding(bytes), options); });
        CAPTURE(message, cause);
        CHECK(mentions(message, cause));
        CHECK(message.starts_with((folder / "file").string()));
        CHECK(link_trace(found) == 1);
    }

    Folder folder;
    Links<Group, Torus<D>> links;
    Numbers numbers = numbers_of(links);
};

std::string full_nersc(const Numbers& numbers, const std::string& lines = "") {
    return nersc_file(extents, "DATATYPE = 4D_SU3_GAUGE_3x3\nFLOATING_POINT = IEEE64BIG\n" + lines,
                      payload(numbers, 64, true), true);
}

template <int N>
void check_nersc_variants() {
    const Sample<SU<N>> sample;
    for (const int rows : {N - 1, N}) {
        for (const int bits : {32, 64}) {
            for (const bool big : {false, true}) {
                for (const std::string order : {big ? "BIG" : "LITTLE", ""}) {
                    CAPTURE(N, rows, bits, big, order);
                    const std::string lines = fmt::format("DATATYPE = 4D_SU{}_GAUGE{}\nFLOATING_POINT = IEEE{}{}\n", N,
                                                          rows == N ? fmt::format("_{0}x{0}", N) : "", bits, order);
                    const std::string data = payload(sample.numbers, bits, big, N, rows);
                    const ReadReport report = sample.check_reads(nersc_file(extents, lines, data, big), bits);
                    CHECK(report.checksum == "ok");
                    CHECK(report.notices.size() == (bits == 32 ? 1U : 0U));
                }
            }
        }
    }
}

TEST_CASE("CRC-32 has its published check values") {
    CHECK(detail::crc32_of("123456789") == 0xcbf43926U);
    CHECK(detail::crc32_of("The quick brown fox jumps over the lazy dog") == 0x414fa339U);
}

TEST_CASE("NERSC files are read in every precision, byte order and number of rows") {
    check_nersc_variants<2>();
    check_nersc_variants<3>();
}

TEST_CASE("NERSC headers may have CRLF, odd keys and no data type") {
    const Sample<SU<3>> sample;
    const std::string data = payload(sample.numbers, 32, true, 3, 2);
    const std::string lines = "\r\nNOTE = a = END_HEADER\r\nPLAQUETTE =\r\nno key\r\ndimension_1 = 4\r\n";
    const std::string bytes = nersc_file(extents, lines, data, true, "\r\n");
    CHECK(sample.check_reads(bytes, 32).checksum == "ok");
    CHECK(sample.check_reads(replaced(bytes, "CHECKSUM", "OTHER"), 32).checksum == "none");
}

TEST_CASE("MILC and openQCD files are read") {
    const Sample<SU<3>> sample;
    for (const bool big : {false, true}) {
        CHECK(sample.check_reads(milc_file(extents, sample.numbers, big), 32).checksum == "ok");
    }
    CHECK(sample.check_reads(openqcd_file(extents, sample.numbers, plaquette(sample.links)), 64).checksum == "none");
    const std::string other_order = openqcd_file(extents, sample.numbers, plaquette(sample.links)).substr(0, 24) +
                                    payload(sample.numbers, 64, false);
    sample.check_refuses(other_order, "plaquette", {.ignore_plaquette = true});
}

TEST_CASE("an openQCD file with Schroedinger-functional boundaries is refused as such") {
    // The boundary field at time T is 1. openQCD sums the plaquettes of a longer lattice, up to that slice.
    const Extents size{4, 4, 2, 4};
    const Sample<SU<3>> sample(size);
    auto longer = unit_links<SU<3>>(Torus<4>{{4, 4, 2, 6}});
    const Numbers unit = numbers_of(longer);
    for (const bool fixed_at_0 : {true, false}) {
        Numbers numbers = numbers_of(random_links<SU<3>>(sample.links.lattice(), 5, 0.4));
        const std::size_t slice = numbers.size() / 4;
        for (std::size_t k = 0; k < slice; ++k) {
            numbers[k] = fixed_at_0 && k / 9 % 4 != 3 ? unit[k] : numbers[k];
        }
        Numbers extended = unit;
        std::ranges::copy(numbers, extended.begin());
        import_links(longer, extended);
        double sum = 0;
        for (int mu = 0; mu < 4; ++mu) {
            for (int nu = 0; nu < mu; ++nu) {
                const auto loops = path_product(longer, {{mu, +1}, {nu, +1}, {mu, -1}, {nu, -1}});
                for (int index = 0; index < 32 * (mu == 3 ? 4 : 5); ++index) {
                    const auto loop = loops.get(detail::site_of(index, longer.lattice().extents()));
                    sum += (loop[0] + loop[4] + loop[8]).real() / 3;
                }
            }
        }
        sample.check_refuses(openqcd_file(size, numbers, sum / (6 * 128)), "mark of Schroedinger-functional");
    }
    sample.check_refuses(openqcd_file(size, sample.numbers, plaquette(sample.links) + 1e-6), "damaged");
}

TEST_CASE("LIME files are read with records in any order, or with none") {
    const Sample<SU<3>> sample;
    const std::string size = "<lx>4</lx><ly> 2 </ly><lz>6</lz><lt>2</lt>";
    const std::string two_rows = lime_record("ildg-binary-data", payload(sample.numbers, 32, true, 3, 2));
    const std::string format = lime_record("ildg-format", "<a b=\"<precision>32</precision><rows>2</rows>" + size);
    CHECK(sample.check_reads(two_rows + lime_record("other", "abc") + format, 32).checksum == "none");
    CHECK(mentions(sample.check_reads(format + two_rows + two_rows, 32).notices.front(), "more than one"));
    sample.check_refuses(format, "no binary data");
    sample.check_refuses(
        lime_record("ildg-format", "<field>sp4gauge</field><precision>32</precision>" + size) + two_rows, "sp4gauge");

    sample.check_reads(lime_record("scidac-private-file-xml", "<dims>4 2 6 2 </dims>") +
                           lime_record("scidac-private-record-xml", "<precision>F</precision><colors>3</colors>") +
                           lime_record("scidac-binary-data", payload(sample.numbers, 32, true)),
                       32);

    const std::string bare = lime_record("ildg-binary-data", payload(sample.numbers, 64, true));
    const auto path = sample.folder.holding(bare);
    CHECK(mentions(message_of([&] { inspect_gauge_file(path); }), "no extents"));
    CHECK(mentions(message_of([&] { inspect_gauge_file(path, {.extents = {4, 2, 6, 3}}); }), "do not fit"));
    CHECK(inspect_gauge_file(path, {.extents = {4, 2, 6, 2}}).group == "SU3");
    sample.check_reads(bare, 64);
}

TEST_CASE("the last record of a LIME file needs no padding, but all of its text") {
    const Sample<SU<3>> sample;
    const std::string padded =
        lime_record("ildg-binary-data", payload(sample.numbers, 64, true)) + lime_record("ildg-data-lfn", "nine long");
    for (std::size_t cut = 1; cut <= 7; ++cut) {
        sample.check_reads(padded.substr(0, padded.size() - cut), 64);
    }
    sample.check_refuses(padded.substr(0, padded.size() - 8), "has 9 bytes, and 8 remain");
}

TEST_CASE(".npy files are read in every version, precision, byte order and index order") {
    const Sample<SU<2>> sample;
    const Numbers fortran = in_fortran_order(sample.numbers, {2, 6, 2, 4, 4, 2, 2});
    int version = 0;
    for (const std::string type : {"<c16", ">c16", "<c8", ">c8"}) {
        for (const bool reversed : {false, true}) {
            CAPTURE(type, reversed);
            const int bits = type.ends_with('8') ? 32 : 64;
            const std::string data = payload(reversed ? fortran : sample.numbers, bits, type.starts_with('>'));
            sample.check_reads(npy_file(1 + version++ % 3, type, reversed, "(2, 6, 2, 4, 4, 2, 2)", data), bits);
        }
    }
    const Sample<U1, 2> plane({5, 3});
    const std::string data = payload(plane.numbers, 64, false);
    plane.check_reads(npy_file(1, "<c16", false, "(3L, 5L, 2L, 1L, 1L)", data), 64);
    plane.check_refuses(npy_file(1, "<f8", false, "(3, 5, 2, 1, 1)", data), "complex");
    plane.check_refuses(npy_file(1, "<c16", false, "(3, 5, 2)", data), "shape");
    plane.check_refuses(npy_file(1, "<c16", false, "(5, 3, 2, 1, 1)", data), "extents are 3x5");
}

/// Smooth SU(3) links in a random gauge, as a simulation leaves them.
Sample<SU<3>>& smoothed(Sample<SU<3>>& sample) {
    const auto gauge = sample.links[0];
    sample.links = random_links<SU<3>>(sample.links.lattice(), 8, 0.3);
    for (int mu = 0; mu < 4; ++mu) {
        const Shifted ahead(gauge, mu, +1);
        auto& link = sample.links[mu];
        for_each_block(link, [&](int block) { link[block] = gauge[block] * link[block] * adjoint(ahead[block]); });
    }
    sample.numbers = numbers_of(sample.links);
    return sample;
}

TEST_CASE("PyQUDA's .npy is read with its own axes, also where its shape fits ours") {
    for (const Extents size : {Extents{6, 2, 3, 2}, {4, 2, 3, 6}, {4, 4, 4, 4}}) {
        CAPTURE(size);
        Sample<SU<3>> sample(size);
        const Numbers stored = with_direction_first(smoothed(sample).numbers);
        const std::string shape = fmt::format("(4, {3}, {2}, {1}, {0}, 3, 3)", size[0], size[1], size[2], size[3]);
        const std::string bytes = npy_file(1, "<c16", false, shape, payload(stored, 64, false));
        CHECK(sample.check_reads(bytes, 64).notices.size() == (size[0] == 4 ? 1U : 0U));
        CHECK(std::ranges::equal(inspect_gauge_file(sample.folder / "file").extents, size));
        if (size[0] != 4) {
            const Numbers fortran = in_fortran_order(stored, {4, 2, 3, 2, 6, 3, 3});
            sample.check_reads(npy_file(1, ">c8", true, shape, payload(fortran, 32, true)), 32);
        }
    }
}

TEST_CASE("our .npy with T = 4 keeps its axes, with a notice unless the links confirm them") {
    Sample<SU<3>> sample({4, 4, 4, 4});
    const auto notices = [&] {
        const std::string data = payload(sample.numbers, 64, false);
        return sample.check_reads(npy_file(1, "<c16", false, "(4, 4, 4, 4, 4, 3, 3)", data), 64).notices;
    };
    CHECK(mentions(notices().at(0), "also fit PyQUDA's"));
    const Numbers unrelated = sample.numbers;
    smoothed(sample);
    CHECK(notices().empty());
    // One matrix for each direction: rough, but flat in half the planes with PyQUDA's axes.
    for (std::size_t k = 0; k < unrelated.size(); ++k) {
        sample.numbers[k] = unrelated[k % 36];
    }
    CHECK(mentions(notices().at(0), "also fit PyQUDA's"));
}

TEST_CASE("a folded antiperiodic sign is removed once") {
    const Sample<SU<3>> sample;
    Numbers folded = sample.numbers;
    for (std::size_t k = folded.size() / 2; k < folded.size(); ++k) {
        folded[k] *= k / 9 % 4 == 3 ? -1 : 1;
    }
    CHECK(mentions(sample.check_reads(full_nersc(folded), 64).notices.at(0), "antiperiodic"));
    CHECK(sample.check_reads(full_nersc(sample.numbers), 64).notices.empty());
}

TEST_CASE("bad links and bad headers are refused by cause, and the links stay as they were") {
    const Sample<SU<3>> sample;
    const auto with_link_times = [&](std::complex<double> factor) {
        Numbers numbers = sample.numbers;
        std::for_each(numbers.end() - 9, numbers.end(), [&](auto& entry) { entry *= factor; });
        return full_nersc(numbers);
    };
    sample.check_refuses(with_link_times(std::nan("")), "NaN");
    sample.check_refuses(with_link_times(0), "open boundaries");
    for (const std::complex<double> factor : {{1.0001, 0.0}, {1e200, 0.0}, {-1.0, 0.0}, std::polar(1.0, 0.01)}) {
        sample.check_refuses(with_link_times(factor), "not in the group SU3");
    }

    const std::string good = full_nersc(sample.numbers);
    sample.check_refuses("", "empty");
    sample.check_refuses("some text that is no gauge file", "unknown format");
    sample.check_refuses(good.substr(0, 50), "truncated");
    sample.check_refuses(good.substr(0, good.size() - 1), "truncated");
    sample.check_refuses(good + "x", "extents 4x2x6x2");
    sample.check_refuses(replaced(good, "_1 = 4", "_1 = 2000000000"), "extents 2000000000x2x6x2");
    sample.check_refuses(replaced(good, "_1 = 4", "_1 = -4"), "out of range");
    sample.check_refuses(replaced(good, "_1 = 4", "_1 = four"), "DIMENSION_1");
    sample.check_refuses(replaced(good, "IEEE64BIG", "VAX"), "FLOATING_POINT");
    Sample<SU<2>>{}.check_refuses(good, "wrong group");
    CHECK(mentions(message_of([&] { inspect_gauge_file(sample.folder / "absent"); }), "No such file"));
    CHECK(mentions(message_of([&] { inspect_gauge_file(sample.folder / ""); }), "not a regular file"));

    std::string flipped = good;
    flipped.back() ^= 1;
    sample.check_refuses(flipped, "checksum");
    CHECK(sample.check_reads(flipped, 64, {.ignore_checksum = true}).checksum == "wrong");

    for (const std::string key : {"PLAQUETTE", "LINK_TRACE"}) {
        const double value = key == "PLAQUETTE" ? plaquette(sample.links) : link_trace(sample.links);
        sample.check_reads(full_nersc(sample.numbers, fmt::format("{} = {:.5f}\n", key, value)), 64);
        const std::string wrong = full_nersc(sample.numbers, fmt::format("{} = {}\n", key, value + 1e-4));
        sample.check_refuses(wrong, "the header's", {.ignore_checksum = true});
        CHECK(sample.check_reads(wrong, 64, {.ignore_plaquette = true}).notices.size() == 1);
    }
}

} // namespace reading_test
