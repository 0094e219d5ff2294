// Gauge files. Reads NERSC, ILDG, SciDAC, MILC, openQCD, .npy and checkpoints, told apart by content, and writes
// NERSC, ILDG and .npy.
//
// A read verifies, in this order: the extents against the file's size; group and extents against the lattice; the
// checksum; that every number is finite; that the links lie on the group; the header's plaquette and link trace.
// It throws InputError at the first failure, and then leaves the links as they were.
#pragma once

#include <gwhmc/io/formats.hpp>
#include <gwhmc/io/header_values.hpp>
#include <gwhmc/io/payload.hpp>
#include <gwhmc/lattice/loops.hpp>

namespace gwhmc {

struct ReadOptions {
    /// A wrong checksum gives a notice instead of an error.
    bool ignore_checksum = false;
    /// Likewise a wrong plaquette or link trace in a NERSC header.
    bool ignore_plaquette = false;
    /// For a file that holds no extents, x first. read_links takes the lattice's.
    std::vector<int> extents{};
};

struct GaugeFileInfo {
    std::string format; ///< "nersc", "ildg", "scidac", "milc", "openqcd", "npy" or "checkpoint"
    std::string group;  ///< "U1", "SU2", "SU3", ...
    std::vector<int> extents;
    std::uint64_t trajectory = 0; ///< the configuration's number; 0 if the file states none
};

struct ReadReport {
    /// Of the numbers as stored, before any change that `notices` tells of.
    double plaquette = 0;
    double link_trace = 0;
    std::string checksum; ///< "ok", "none", or "wrong" with ignore_checksum
    std::vector<std::string> notices;
};

struct WriteOptions {
    /// "nersc", "ildg" or "npy". By default from the path's ending: .nersc, .lime or .ildg, .npy.
    std::string format{};
    bool overwrite = false;
    /// For the headers of NERSC and ILDG. NERSC's sequence number is at least 1.
    std::string label{};
    std::uint64_t trajectory = 0;
};

namespace detail {

/// Rounding to 32 bits moves a link by about 1e-7, and a long run in single precision by a few times 1e-6.
inline constexpr double farthest_from_group = 2e-5;
/// Links closer than this keep their bits.
inline constexpr double on_the_group = 1e-12;
/// Some headers have only 5 digits.
inline constexpr double header_value_tolerance = 1e-5;

inline ReadReport judge_payload(const FileLayout& layout, const PayloadTally& tally, const ReadOptions& options) {
    ReadReport report{.checksum = layout.checksum.kind == ChecksumKind::none ? "none" : "ok",
                      .notices = layout.notices};
    const std::string not_finite = fmt::format("{} links hold a NaN or an infinity", tally.not_finite);
    if (tally.checksum != layout.checksum) {
        report.checksum = "wrong";
        report.notices.push_back(fmt::format("wrong checksum: the file states {}, and its links give {}",
                                             layout.checksum.text(), tally.checksum.text()));
        require(options.ignore_checksum, "{}{}", report.notices.back(), tally.not_finite > 0 ? "; " + not_finite : "");
    }
    require(tally.not_finite == 0, "{}", not_finite);
    require(tally.zero == 0,
            "{} links are zero, as with open boundaries or older Schroedinger-functional files; only periodic links "
            "are supported",
            tally.zero);
    return report;
}

inline void judge_header_values(const FileLayout& layout, const ReadOptions& options, ReadReport& report) {
    // In openQCD's format the plaquette is the only guard against another order of the links.
    const bool is_openqcd = layout.order == PayloadOrder::openqcd;
    const double tolerance = is_openqcd ? 1e-10 : header_value_tolerance;
    const auto judge = [&](std::string_view name, std::optional<double> stated, double found) {
        if (stated && !(std::abs(*stated - found) <= tolerance)) {
            report.notices.push_back(
                fmt::format("the header's {} is {:.12g}, but the links give {:.12g}", name, *stated, found));
            require(!is_openqcd, "{}: {}", report.notices.back(), openqcd_plaquette_cause(layout, found));
            require(options.ignore_plaquette, "{}", report.notices.back());
        }
    };
    judge("plaquette", layout.plaquette, report.plaquette);
    judge("link trace", layout.link_trace, report.link_trace);
}

/// The largest Frobenius norm of the change that reunitarise would make; infinite if it fails.
template <class L>
double distance_from_group(const L& links) {
    double largest = 0;
    for (int mu = 0; mu < L::dimensions; ++mu) {
        for (int block = 0; block < links[mu].blocks(); ++block) {
            const auto change = L::Group::reunitarise(links[mu][block]) - links[mu][block];
            for (const double square : to_lanes(real_inner(change, change))) {
                largest = std::isnan(square) ? std::numeric_limits<double>::infinity() : std::max(largest, square);
            }
        }
    }
    links.lattice().ranks().max(std::span{&largest, 1});
    return std::sqrt(largest);
}

/// Negates the time links that leave the last time slice.
template <class L>
void negate_time_boundary(L& links) {
    constexpr int time = L::dimensions - 1;
    const auto& lattice = links.lattice();
    for (std::int64_t index = 0; index < lattice.local_volume(); ++index) {
        const auto site = site_of(index, lattice.local_extents());
        if (lattice.origin()[time] + site[time] == lattice.extents()[time] - 1) {
            auto values = links[time].get(site);
            std::ranges::transform(values, values.begin(), std::negate{});
            links[time].set(site, values);
        }
    }
}

} // namespace detail

/// What reading does to links: it removes a boundary sign and the rounding of single precision, and returns a sentence
/// for each. Links further from the group are an InputError, and may then have changed.
template <class L>
std::vector<std::string> bring_onto_group(L& links) {
    std::vector<std::string> notices;
    double distance = detail::distance_from_group(links);
    if (distance > detail::farthest_from_group) {
        // For odd N, a quark boundary sign folded into the links shows as determinant -1.
        detail::negate_time_boundary(links);
        const double without_sign = detail::distance_from_group(links);
        detail::require(
            without_sign <= detail::farthest_from_group,
            "the links are not in the group {}: they are not unitary or have the wrong determinant, by up to {:.1e}",
            L::Group::name(), distance);
        notices.emplace_back("removed the antiperiodic sign that was folded into the last time slice's links");
        distance = without_sign;
    }
    if (distance > detail::on_the_group) {
        reunitarise(links);
        notices.push_back(fmt::format("moved the links onto the group, by up to {:.1e}", distance));
    }
    return notices;
}

/// Reads the header, and checks it against the file's size. Only where that leaves doubt does it sample the links.
/// Not collective.
inline GaugeFileInfo inspect_gauge_file(const std::filesystem::path& path, const ReadOptions& options = {}) {
    return detail::naming_path(path, [&] {
        const detail::FileLayout layout = detail::stored_layout(path, options.extents);
        return GaugeFileInfo{layout.format, layout.group, layout.extents, layout.trajectory};
    });
}

template <class Group, class Lattice>
ReadReport read_links(Links<Group, Lattice>& links, const std::filesystem::path& path,
                      const ReadOptions& options = {}) {
    return detail::naming_path(path, [&] {
        const detail::Team team{links.lattice()};
        const detail::FileLayout wanted = detail::layout_of_links(links);
        detail::FileLayout layout;
        team.together([&] {
            layout = detail::stored_layout(path, options.extents.empty() ? wanted.extents : options.extents);
            detail::require_same_links(layout, wanted);
        });
        Links<Group, Lattice> stored(links.lattice());
        const auto tally = detail::read_payload(path, layout, team, detail::matrix_setter(stored));
        ReadReport report = detail::judge_payload(layout, tally, options);
        report.plaquette = plaquette(stored);
        report.link_trace = link_trace(stored);
        std::ranges::move(bring_onto_group(stored), std::back_inserter(report.notices));
        detail::judge_header_values(layout, options, report);
        detail::take_links(links, stored);
        return report;
    });
}

/// The file's links on a new lattice of its extents, in one process.
template <GaugeGroup Group, int D>
Links<Group, Torus<D>> load_links(const std::filesystem::path& path, const ReadOptions& options = {}) {
    const GaugeFileInfo info = inspect_gauge_file(path, options);
    detail::require(info.extents.size() == D && info.group == Group::name(),
                    "{}: it holds {} links in {}D, not {} in {}D", path.string(), info.group, info.extents.size(),
                    Group::name(), D);
    Coordinates<D> extents{};
    std::ranges::copy(info.extents, extents.begin());
    Links<Group, Torus<D>> links(Torus<D>{extents});
    read_links(links, path, options);
    return links;
}

/// 64 bits, atomic and synced. Throws InputError for a format that cannot hold the links or a name that is taken, and
/// IoError if the write fails; the path is then as it was.
template <class Group, class Lattice>
void write_links(const Links<Group, Lattice>& links, const std::filesystem::path& path,
                 const WriteOptions& options = {}) {
    detail::naming_path(path, [&] {
        detail::FileLayout layout = detail::layout_of_links(links);
        detail::choose_format(layout, options.format, path);
        if (layout.format == "nersc") {
            detail::set_header_values(layout, links);
        }
        const auto envelope = [&](const detail::FileLayout& final) {
            return detail::envelope_of(final, options.label, options.trajectory);
        };
        detail::write_file(path, options.overwrite, layout, detail::Team{links.lattice()}, envelope,
                           detail::matrix_getter(links));
    });
}

} // namespace gwhmc
