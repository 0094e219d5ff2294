// Moves links or quark fields between a file and a lattice, a slice at a time, with the checksum taken on the way.
// All functions are collective, and throw the same error on every rank.
#pragma once

#include <gwhmc/io/slice.hpp>
#include <gwhmc/lattice/links.hpp>

#include <cmath>
#include <complex>

namespace gwhmc::detail {

using MatrixEntries = std::span<std::complex<double>>;

/// Takes or fills the matrix of field mu, such as U_mu, at a site of this rank's box.
using MatrixVisitor = std::function<void(std::span<const int> site, int mu, MatrixEntries matrix)>;

/// What was found in a payload, summed over the ranks.
struct PayloadTally {
    Checksum checksum;
    std::uint64_t not_finite = 0; ///< matrices with a NaN or an infinity
    std::uint64_t zero = 0;       ///< matrices that are zero

    void add_matrix(MatrixEntries matrix) {
        const auto is_finite = [](std::complex<double> z) {
            return std::isfinite(z.real()) && std::isfinite(z.imag());
        };
        not_finite += std::ranges::all_of(matrix, is_finite) ? 0 : 1;
        zero += std::ranges::all_of(matrix, [](std::complex<double> z) { return z == 0.0; }) ? 1 : 0;
    }

    [[nodiscard]] PayloadTally total(const Team& team) const {
        return {team.total(checksum), team.total(not_finite), team.total(zero)};
    }
};

/// The last row of an SU(2) or SU(3) matrix is the conjugate of its cofactors.
inline void complete_last_row(MatrixEntries matrix) {
    if (matrix.size() == 4) {
        matrix[2] = -std::conj(matrix[1]);
        matrix[3] = std::conj(matrix[0]);
        return;
    }
    for (std::size_t column = 0; column < 3; ++column) {
        const std::size_t next = (column + 1) % 3;
        const std::size_t last = (column + 2) % 3;
        matrix[6 + column] = std::conj(matrix[next] * matrix[3 + last] - matrix[last] * matrix[3 + next]);
    }
}

inline PayloadTally read_payload(const std::filesystem::path& path, const FileLayout& layout, const Team& team,
                                 const MatrixVisitor& take) {
    PayloadTally tally{.checksum = {.kind = layout.checksum.kind}};
    std::vector<std::complex<double>> matrix(static_cast<std::size_t>(layout.full_rows() * layout.colours));
    const auto decode = [&](const SliceSite& site) {
        tally.checksum.add_site(site.place, {site.bytes.data(), site.bytes.size()}, layout.byte_order);
        const char* next = site.bytes.data();
        for (std::size_t mu = 0; mu < layout.matrices(); ++mu) {
            for (int k = 0; k < layout.rows * layout.colours; ++k, next += 2 * layout.real_bytes) {
                matrix[k] = layout.load_complex(next);
            }
            if (layout.rows < layout.full_rows()) {
                complete_last_row(matrix);
            }
            tally.add_matrix(matrix);
            take(site.local, static_cast<int>(mu), matrix);
        }
    };
    const auto file = team.open(path, Access::read);
    team.together([&] {
        for (int position = 0; position < team.box()[Slice::direction(layout)]; ++position) {
            Slice slice{layout, team, position};
            slice.read(*file);
            slice.for_each_site(decode);
        }
    });
    return tally.total(team);
}

/// Full 64-bit matrices, synced.
inline PayloadTally write_payload(const std::filesystem::path& path, const FileLayout& layout, const Team& team,
                                  const MatrixVisitor& fill) {
    PayloadTally tally{.checksum = {.kind = layout.checksum.kind}};
    std::vector<std::complex<double>> matrix(static_cast<std::size_t>(layout.full_rows() * layout.colours));
    const auto encode = [&](const SliceSite& site) {
        char* next = site.bytes.data();
        for (std::size_t mu = 0; mu < layout.matrices(); ++mu) {
            fill(site.local, static_cast<int>(mu), matrix);
            tally.add_matrix(matrix);
            for (const std::complex<double> entry : matrix) {
                store_number(next, entry.real(), layout.byte_order);
                store_number(next + sizeof(double), entry.imag(), layout.byte_order);
                next += sizeof(entry);
            }
        }
        tally.checksum.add_site(site.place, {site.bytes.data(), site.bytes.size()}, layout.byte_order);
    };
    const auto file = team.open(path, Access::write);
    team.together([&] {
        for (int position = 0; position < team.box()[Slice::direction(layout)]; ++position) {
            Slice slice{layout, team, position};
            slice.for_each_site(encode);
            slice.write(*file);
        }
    });
    team.together([&] { file->sync(); });
    return tally.total(team);
}

/// Writes a whole file atomically: the payload by all ranks, then the envelope by the first.
inline void write_file(const std::filesystem::path& path, bool overwrite, FileLayout layout, const Team& team,
                       const std::function<Envelope(const FileLayout&)>& envelope_of, const MatrixVisitor& fill) {
    std::optional<PendingFile> pending;
    team.together([&] {
        if (team.is_first()) {
            layout.offset = envelope_of(layout).head.size();
            pending.emplace(path, overwrite);
        }
    });
    layout.offset = team.total(layout.offset);
    const std::string temporary = team.broadcast(pending ? pending->temporary_path().string() : "");
    const PayloadTally tally = write_payload(temporary, layout, team, fill);
    if (tally.not_finite > 0) {
        throw IoError{fmt::format("not written: {} {} hold a NaN or an infinity", tally.not_finite,
                                  layout.quark_fields > 0 ? "spinors" : "links")};
    }
    layout.checksum = tally.checksum;
    team.together([&] {
        if (pending) {
            const Envelope envelope = envelope_of(layout);
            pending->write_at(0, envelope.head);
            pending->write_at(layout.offset + layout.payload_bytes().value_or(0), envelope.tail);
            pending->publish();
        }
    });
}

template <class L>
FileLayout layout_of_links(const L& links) {
    FileLayout layout;
    const Coordinates<L::dimensions> extents = links.lattice().extents();
    layout.extents.assign(extents.begin(), extents.end());
    layout.group = L::Group::name();
    layout.colours = L::colours;
    layout.rows = L::colours;
    return layout;
}

inline void require_same_links(const FileLayout& stored, const FileLayout& wanted) {
    require(stored.group == wanted.group && stored.colours == wanted.colours,
            "wrong group: the file holds {} links, not {}", printable(stored.group), wanted.group);
    require(stored.extents == wanted.extents, "the file's extents are {}, but the lattice's are {}",
            extents_text(stored.extents), extents_text(wanted.extents));
}

/// `fields` are links, or a list of fields.
template <class Fields>
MatrixVisitor matrix_setter(Fields& fields) {
    using F = std::remove_cvref_t<decltype(fields[0])>;
    return [&fields](std::span<const int> site, int mu, MatrixEntries matrix) {
        Coordinates<F::Lattice::dimensions> coordinates;
        typename F::Values values;
        std::copy_n(site.begin(), coordinates.size(), coordinates.begin());
        std::copy_n(matrix.begin(), values.size(), values.begin());
        fields[mu].set(coordinates, values);
    };
}

template <class Fields>
MatrixVisitor matrix_getter(const Fields& fields) {
    using F = std::remove_cvref_t<decltype(fields[0])>;
    return [&fields](std::span<const int> site, int mu, MatrixEntries matrix) {
        Coordinates<F::Lattice::dimensions> coordinates;
        std::copy_n(site.begin(), coordinates.size(), coordinates.begin());
        std::ranges::copy(fields[mu].get(coordinates), matrix.begin());
    };
}

/// Field by field, so that references to the fields of `links` stay valid.
template <class L>
void take_links(L& links, L& source) {
    for (int mu = 0; mu < L::dimensions; ++mu) {
        swap(links[mu], source[mu]);
    }
}

} // namespace gwhmc::detail
