#include "io/test_files.hpp"
#include "support/catch.hpp"

#include <gwhmc/io/quark_file.hpp>

namespace quark_file_test {

using namespace gwhmc;
using namespace test_files;

/// Three fields whose entries count up in the order [field][t][z][y][x][spin][colour].
template <class Group, int D>
struct Sample {
    using Spinor = typename Links<Group, Torus<D>>::template Spinor<>;

    explicit Sample(const Coordinates<D>& extents) : links(Torus<D>{extents}), fields(3, Spinor(links.lattice())) {
        for (Spinor& field : fields) {
            for (std::int64_t index = 0; index < links.lattice().volume(); ++index) {
                typename Spinor::Values values;
                for (auto& value : values) {
                    value = numbers.emplace_back(static_cast<double>(numbers.size()), -0.5);
                }
                field.set(detail::site_of(index, extents), values);
            }
        }
    }

    [[nodiscard]] Numbers loaded(const std::filesystem::path& path) const {
        Numbers found;
        for (const Spinor& field : load_quarks(links, path).fields) {
            for (std::int64_t index = 0; index < links.lattice().volume(); ++index) {
                std::ranges::copy(field.get(detail::site_of(index, links.lattice().extents())),
                                  std::back_inserter(found));
            }
        }
        return found;
    }

    Folder folder;
    Links<Group, Torus<D>> links;
    std::vector<Spinor> fields;
    Numbers numbers;
};

/// What numpy.save writes before an array with a short header.
std::string numpy_header(const std::string& type, const std::string& shape) {
    const std::string dictionary = fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': {}, }}", type, shape);
    return "\x93NUMPY" + integer_bytes(1, 2, false) + integer_bytes(118, 2, false) +
           fmt::format("{:117}\n", dictionary);
}

template <class Group, int D>
void check_layout(const Coordinates<D>& extents, const std::string& shape) {
    const Sample<Group, D> sample(extents);
    write_quarks(sample.fields, sample.folder / "list");
    CHECK((contents(sample.folder / "list") ==
           numpy_header("<c16", "(3, " + shape + ")") + payload(sample.numbers, 64, false)));
    CHECK((sample.loaded(sample.folder / "list") == sample.numbers));

    const Numbers first(sample.numbers.begin(), sample.numbers.begin() + sample.numbers.size() / 3);
    write_quarks(convert<float>(sample.fields[0]), sample.folder / "one");
    CHECK((contents(sample.folder / "one") == numpy_header("<c16", "(" + shape + ")") + payload(first, 64, false)));
    CHECK((sample.loaded(sample.folder / "one") == first));
}

TEST_CASE("quark fields are written in the documented layout, and read back bit for bit") {
    check_layout<SU<3>, 4>({2, 5, 3, 4}, "4, 3, 5, 2, 4, 3");
    check_layout<U1, 2>({5, 8}, "8, 5, 2, 1");
}

TEST_CASE("quark fields are read in either precision, byte order and index order") {
    const Sample<SU<3>, 4> sample({2, 5, 3, 4});
    const Numbers fortran = in_fortran_order(sample.numbers, {3, 4, 3, 5, 2, 4, 3});
    for (const std::string type : {">c16", "<c8"}) {
        for (const bool reversed : {false, true}) {
            CAPTURE(type, reversed);
            const std::string data =
                payload(reversed ? fortran : sample.numbers, type == "<c8" ? 32 : 64, type != "<c8");
            const std::string bytes = npy_file(2, type, reversed, "(3, 4, 3, 5, 2, 4, 3)", data);
            CHECK((sample.loaded(sample.folder.holding(bytes)) == sample.numbers));
        }
    }
}

TEST_CASE("a note follows the fields as a second array, and comes back byte for byte") {
    const Sample<U1, 2> sample({2, 3});
    const std::string note{"m = 0.1\n\xff\0", 10};
    write_quarks(sample.fields, sample.folder / "plain");
    write_quarks(sample.fields, sample.folder / "noted", {.note = note});
    CHECK(contents(sample.folder / "noted") == contents(sample.folder / "plain") + numpy_header("|S10", "()") + note);
    CHECK(load_quarks(sample.links, sample.folder / "noted").note == note);
    CHECK(load_quarks(sample.links, sample.folder / "plain").note.empty());
    CHECK(sample.loaded(sample.folder / "noted") == sample.numbers);
}

TEST_CASE("a bad file of quark fields is refused by cause") {
    const Sample<U1, 2> sample({2, 3});
    const std::string data = payload(sample.numbers, 64, false);
    const auto with_shape = [&](const std::string& shape) { return npy_file(1, "<c16", false, shape, data); };
    const std::string good = with_shape("(3, 3, 2, 2, 1)");
    const std::string noted = good + numpy_header("|S4", "()") + "note";
    const std::vector<std::pair<std::string, std::string>> bytes_and_cause{
        {"BEGIN_HEADER", "not a .npy file"},
        {with_shape("(3, 2, 3, 2, 1)"), "on these links has (3, 2, 2, 1)"},
        {with_shape("(3, 2, 2, 1, 1)"), "shape is (3, 2, 2, 1, 1)"},
        {with_shape("(0, 3, 2, 2, 1)"), "K > 0"},
        {with_shape("(2000000000, 3, 2, 2, 1)"), "do not hold 2000000000 fields"},
        {with_shape("(2, 3, 2, 2, 1)"), "192 bytes follow the array"},
        {replaced(good, "<c16", "<f8"), "complex128"},
        {good.substr(0, good.size() - 1), "truncated"},
        {noted.substr(0, noted.size() - 1), "note after the array is truncated"},
        {good.substr(0, good.size() - 16) + payload({{0, HUGE_VAL}}, 64, false),
         "1 spinors hold a NaN or an infinity"}};
    for (const auto& [bytes, cause] : bytes_and_cause) {
        const auto path = sample.folder.holding(bytes);
        const std::string message = message_of([&] { return sample.loaded(path); });
        CAPTURE(message, cause);
        CHECK(mentions(message, cause));
        CHECK(message.starts_with(path.string()));
    }
}

TEST_CASE("a failed write of quark fields leaves the path as it was") {
    Sample<U1, 2> sample({2, 3});
    const auto path = sample.folder.holding("mine");
    const auto overwrite = [&] { write_quarks(sample.fields, path, {.overwrite = true}); };
    CHECK(mentions(message_of([&] { write_quarks(sample.fields, path); }), "already exists"));
    sample.fields[2].set({1, 2}, {std::nan("")});
    CHECK(mentions(message_of<IoError>(overwrite), "1 spinors hold a NaN"));
    sample.fields[2] = Sample<U1, 2>({3, 2}).fields[0];
    CHECK(mentions(message_of(overwrite), "lattice 3x2"));
    sample.fields.clear();
    CHECK(mentions(message_of(overwrite), "empty"));
    CHECK(contents(path) == "mine");
    CHECK(sample.folder.entries() == 1);

    sample.fields.emplace_back(sample.links.lattice());
    overwrite();
    CHECK(sample.loaded(path) == Numbers(12));
}

} // namespace quark_file_test
