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
    layout.checksum.kind = ChecksumKind::checkpoint;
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
        shape.insert(shape.begin(), static_cast<int>(layout.quark_fields));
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

/// Whether the array holds a field of this layout, or a list of them.
inline bool fits_quarks(const NpyHeader& header, const FileLayout& layout) {
    const std::vector<int> shape = header.shape();
    const std::vector<int> wanted = quark_shape(layout);
    return shape == wanted ||
           (shape.size() == wanted.size() + 1 && std::equal(wanted.begin(), wanted.end(), &shape[1]));
}

inline NpyHeader quark_header(const InputFile& file) {
    require(file.start(npy_magic.size()) == npy_magic, "not a .npy file");
    return NpyHeader{file};
}

/// Turns the layout of one field on the lattice into the file's, and returns the note.
inline std::string adopt_quark_file(FileLayout& layout, const InputFile& file) {
    const NpyHeader header = quark_header(file);
    header.describe_numbers(layout);
    const std::vector<int> wanted = quark_shape(layout);
    const int count = header.shape().size() > wanted.size() ? header.shape().front() : 1;
    const std::uint64_t present = file.size() - layout.offset;
    // An empty list is stored only for the sake of its note.
    const bool is_note_alone =
        count == 0 && present > npy_magic.size() && file.read(layout.offset, npy_magic.size()) == npy_magic;
    require(fits_quarks(header, layout) && (count > 0 || is_note_alone),
            "the array's shape is {0}, but a quark field on these links has ({1}), and a list of K > 0 has (K, {1})",
            printable(header.shape_text()), fmt::join(wanted, ", "));
    layout.quark_fields = count;
    const auto needed = is_note_alone ? std::optional<std::uint64_t>(0) : layout.payload_bytes();
    require(needed && *needed <= present,
            "the file is truncated or its header is wrong: {} bytes do not hold {} fields", present, count);
    return stored_note(file, layout.offset + *needed);
}

/// Makes a file's note, given the checksum of its fields.
using NoteWriter = std::function<std::string(const Checksum&)>;

template <class F>
void write_quark_file(const typename F::Lattice& lattice, std::span<const F> fields, bool is_list,
                      const std::filesystem::path& path, bool overwrite, const NoteWriter& note) {
    naming_path(path, [&] {
        for (const F& field : fields) {
            require_same_lattice(field.lattice(), lattice);
        }
        const Team team{lattice};
        const FileLayout layout = layout_of_quarks<F>(lattice, fields.size());
        const auto envelope = [&](const FileLayout& final) {
            return quark_envelope(final, is_list, note(final.checksum));
        };
        if (!fields.empty()) {
            write_file(path, overwrite, layout, team, envelope, matrix_getter(fields));
            return;
        }
        team.together([&] {
            if (!team.is_first()) return;
            const Envelope alone = envelope(layout);
            PendingFile pending(path, overwrite);
            pending.write_at(0, alone.head + alone.tail);
            pending.publish();
        });
    });
}

template <class F>
void write_quarks(std::span<const F> fields, bool is_list, const std::filesystem::path& path,
                  const QuarkWriteOptions& options) {
    require(!fields.empty(), "{}: the list of quark fields is empty", path.string());
    write_quark_file(fields.front().lattice(), fields, is_list, path, options.overwrite,
                     [&](const Checksum&) { return options.note; });
}

/// The file's content, and the checksum that its fields have.
template <class Spinor>
std::pair<QuarkFile<Spinor>, Checksum> read_quark_file(const typename Spinor::Lattice& lattice,
                                                       const std::filesystem::path& path) {
    return naming_path(path, [&] {
        const Team team{lattice};
        FileLayout layout = layout_of_quarks<Spinor>(lattice, 1);
        QuarkFile<Spinor> stored;
        team.together([&] {
            stored.note = adopt_quark_file(layout, InputFile{path});
            stored.fields.assign(layout.quark_fields, Spinor(lattice));
        });
        const PayloadTally tally =
            stored.fields.empty() ? PayloadTally{} : read_payload(path, layout, team, matrix_setter(stored.fields));
        require(tally.not_finite == 0, "{} spinors hold a NaN or an infinity", tally.not_finite);
        return std::pair(std::move(stored), tally.checksum);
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
    return detail::read_quark_file<typename Links<Group, Lattice>::template Spinor<>>(links.lattice(), path).first;
}

} // namespace gwhmc
