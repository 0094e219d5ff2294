// Quark fields in NumPy's .npy: one field as an array of shape (T, Z, Y, X, 4, N) or (T, X, 2, N), with spin before
// colour, and a list of K as one array with K as a further first axis. The gamma basis is that of kernel/spin.hpp.
// A note follows as a second array, of one byte string, which numpy.load does not look at. All calls are collective.
#pragma once

#include <gwhmc/io/npy_header.hpp>
#include <gwhmc/io/payload.hpp>

namespace gwhmc {

struct QuarkWriteOptions {
    bool overwrite = false;
    /// A text of your own, such as what the fields belong to. Under MPI the first rank's is stored.
    std::string note{};
};

template <class Spinor>
struct QuarkFile {
    std::vector<Spinor> fields;
    std::string note;
};

namespace detail {

/// Of `count` quark fields like F, in little-endian complex128.
template <class F>
FileLayout layout_of_quarks(const typename F::Lattice& lattice, std::size_t count) {
    constexpr int spins = F::Lattice::dimensions;
    static_assert(F::Site::rows == spins, "not a quark field");
    FileLayout layout;
    const Coordinates<spins> extents = lattice.extents();
    layout.extents.assign(extents.begin(), extents.end());
    layout.quark_fields = count;
    layout.colours = F::Site::size / spins;
    layout.rows = spins;
    layout.matrices_first = true;
    layout.byte_order = std::endian::little;
    return layout;
}

inline std::vector<int> quark_shape(const FileLayout& layout) {
    std::vector<int> shape(layout.extents.rbegin(), layout.extents.rend());
    shape.insert(shape.end(), {layout.rows, layout.colours});
    return shape;
}

inline Envelope quark_envelope(const FileLayout& layout, bool is_list, const std::string& note) {
    std::vector<int> shape = quark_shape(layout);
    if (is_list) {
        shape.insert(shape.begin(), static_cast<int>(layout.matrices()));
    }
    return {.head = npy_header_bytes("<c16", shape),
            .tail = note.empty() ? "" : npy_header_bytes(fmt::format("|S{}", note.size()), {}) + note};
}

/// The note of a file whose fields end at byte `at`.
inline std::string stored_note(const InputFile& file, std::uint64_t at) {
    if (at == file.size()) {
        return {};
    }
    require(file.read(at, std::min<std::uint64_t>(npy_magic.size(), file.size() - at)) == npy_magic,
            "the file is damaged: {} bytes follow the array", file.size() - at);
    const NpyHeader header{file, at};
    const std::uint64_t length = file.size() - header.end();
    require(header.shape().empty() && header.type() == fmt::format("|S{}", length),
            "the note after the array is truncated, or is not one byte string");
    return file.read(header.end(), length);
}

/// Turns the layout of one field on the lattice into the file's, and returns the note.
inline std::string adopt_quark_file(FileLayout& layout, const InputFile& file) {
    require(file.start(npy_magic.size()) == npy_magic, "not a .npy file");
    const NpyHeader header{file};
    header.describe_numbers(layout);
    std::vector<int> shape = header.shape();
    const std::vector<int> wanted = quark_shape(layout);
    if (shape.size() == wanted.size() + 1 && shape.front() > 0) {
        layout.quark_fields = shape.front();
        shape.erase(shape.begin());
    }
    require(shape == wanted,
            "the array's shape is {0}, but a quark field on these links has ({1}), and a list of K > 0 has (K, {1})",
            printable(header.shape_text()), fmt::join(wanted, ", "));
    const std::uint64_t present = file.size() - layout.offset;
    const auto needed = layout.payload_bytes();
    require(needed && *needed <= present,
            "the file is truncated or its header is wrong: {} bytes do not hold {} fields", present, layout.matrices());
    return stored_note(file, layout.offset + *needed);
}

template <class F>
void write_quarks(std::span<const F> fields, bool is_list, const std::filesystem::path& path,
                  const QuarkWriteOptions& options) {
    naming_path(path, [&] {
        require(!fields.empty(), "the list of quark fields is empty");
        const auto& lattice = fields.front().lattice();
        for (const F& field : fields) {
            require_same_lattice(field.lattice(), lattice);
        }
        const auto envelope = [&](const FileLayout& layout) { return quark_envelope(layout, is_list, options.note); };
        write_file(path, options.overwrite, layout_of_quarks<F>(lattice, fields.size()), Team{lattice}, envelope,
                   matrix_getter(fields));
    });
}

} // namespace detail

/// complex128, atomic and synced. Throws InputError for a name that is taken, and IoError if the write fails or a
/// number is not finite; the path is then as it was.
template <class Site, class Lattice>
void write_quarks(const Field<Site, Lattice>& field, const std::filesystem::path& path,
                  const QuarkWriteOptions& options = {}) {
    detail::write_quarks(std::span{&field, 1}, false, path, options);
}

template <class Site, class Lattice>
void write_quarks(const std::vector<Field<Site, Lattice>>& fields, const std::filesystem::path& path,
                  const QuarkWriteOptions& options = {}) {
    detail::write_quarks(std::span{fields}, true, path, options);
}

/// The file's fields on the lattice of `links`; a single one comes as a list of one. Throws InputError if the file is
/// damaged or its shape does not fit the links.
template <class Group, class Lattice>
auto load_quarks(const Links<Group, Lattice>& links, const std::filesystem::path& path) {
    using Spinor = typename Links<Group, Lattice>::template Spinor<>;
    return detail::naming_path(path, [&] {
        const detail::Team team{links.lattice()};
        detail::FileLayout layout = detail::layout_of_quarks<Spinor>(links.lattice(), 1);
        QuarkFile<Spinor> stored;
        team.together([&] {
            stored.note = detail::adopt_quark_file(layout, detail::InputFile{path});
            stored.fields.assign(layout.matrices(), Spinor(links.lattice()));
        });
        const auto tally = detail::read_payload(path, layout, team, detail::matrix_setter(stored.fields));
        detail::require(tally.not_finite == 0, "{} spinors hold a NaN or an infinity", tally.not_finite);
        return stored;
    });
}

} // namespace gwhmc
