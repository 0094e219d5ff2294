// Eigenvectors and propagators of an overlap operator in quark files (quark_file.hpp), marked with what they belong to.
//
// The note (field_note.hpp) has a line for the kind of file, the links' digest and each setting of the kernel. For
// modes it goes on with a line "mode real imaginary chirality" for each. For a propagator it goes on with the mass and
// the solves' tolerances, and at a fixed order with all else that shapes the approximant.
#pragma once

#include <gwhmc/io/field_note.hpp>
#include <gwhmc/io/quark_file.hpp>
#include <gwhmc/lattice/digest.hpp>
#include <gwhmc/measure/overlap_modes.hpp>
#include <gwhmc/sign/rational.hpp>

#include <sstream>
#include <typeinfo>

namespace gwhmc {
namespace detail {

template <class L>
std::string links_fact(const L& links) {
    return fmt::format("links {:016x}", digest(links));
}

template <class Sign, class L>
std::string ownership_note(const Overlap<Sign, L>& dirac, std::string_view kind) {
    return fmt::format("content {}\n{}\n{}", kind, links_fact(dirac.links()),
                       description(dirac.spectrum()->kernel().settings()));
}

template <class Sign, class L>
std::string propagator_note(const Overlap<Sign, L>& dirac, std::string_view source) {
    const OverlapSettings& settings = dirac.settings();
    return fmt::format("{}mass {}\nsource {}\ntolerance {}\nsolver_tolerance {}\norder {}\n",
                       ownership_note(dirac, "propagator"), dirac.mass(), header_line(source), settings.tolerance,
                       settings.solver_tolerance.value_or(0), settings.order.value_or(0));
}

template <class Sign>
std::string_view approximant_name() {
    if (std::is_same_v<Sign, Oram>) return "oram";
    if (std::is_same_v<Sign, Fim> || std::is_same_v<Sign, FimStored>) return "fim";
    return std::is_same_v<Sign, Chebyshev> ? "chebyshev" : typeid(Sign).name();
}

/// Without a fixed order, every approximant is the sign function to within the tolerance. With one, each is an operator
/// of its own. The note then has the range and the modes that are in use, whichever settings have led to them.
template <class Sign, class L>
std::string approximant_note(const Overlap<Sign, L>& dirac) {
    if (!dirac.settings().order) return {};
    auto& spectrum = *dirac.spectrum();
    spectrum.prepare(dirac.precision(Accuracy::full).modes);
    return fmt::format("approximant {}\nrange {:.10g} {:.10g}\nprojected_modes {}\n", approximant_name<Sign>(),
                       spectrum.range().low, spectrum.range().high, spectrum.modes().size());
}

inline void require_note(const std::vector<std::string>& stored, const std::string& wanted) {
    require_same_facts(stored, note_lines(wanted), note_lines(description(KernelSettings{})));
}

template <class L>
void write_sealed(const L& links, const std::vector<typename L::template Spinor<double>>& fields,
                  const std::string& note, const std::filesystem::path& path, bool overwrite) {
    write_quark_file(links.lattice(), std::span{fields}, true, path, overwrite,
                     [&](const Checksum& checksum) { return sealed_note(note, checksum); });
}

/// Whether the columns are S b for these sources: (D + m) S b = (1 - D / 2) b, tested on their sums.
template <class Sign, class L, class Spinor>
bool are_chiral_propagators(const Overlap<Sign, L>& dirac, const std::vector<Spinor>& columns,
                            const std::vector<Spinor>& sources) {
    // The errors of a dozen columns may add up.
    constexpr double margin = 20;
    // The earlier release multiplied them by 1 + m / 2. Beyond this, a correlator would lose its third digit unflagged.
    constexpr double worst_of_heavy_mass = 1e-4;
    if (columns.size() != sources.size()) return false;
    Spinor column = dirac.spinor();
    Spinor source = dirac.spinor();
    Spinor residual = dirac.spinor();
    for (std::size_t k = 0; k < columns.size(); ++k) {
        add_scaled(column, 1.0, columns[k]);
        add_scaled(source, 1.0, sources[k]);
    }
    Spinor argument = column;
    add_scaled(argument, 0.5, source);
    const Precision precision = dirac.precision(Accuracy::full);
    dirac.spectrum()->prepare(precision.modes);
    // Loading solves nothing, so the operator's limit on iterations does not apply.
    SignFunction<Sign, L> sign(dirac.spectrum(), {.order = dirac.settings().order});
    with_threads(source.lattice(), [&] { sign.apply_overlap(residual, argument, 0.0, precision.sign); });
    add_scaled(residual, dirac.mass(), column);
    add_scaled(residual, -1.0, source);
    const double usual = margin * (precision.solver + precision.sign);
    const double allowed = std::max(usual, std::min(usual * (1 + dirac.mass() / 2), worst_of_heavy_mass));
    return length(residual) <= allowed * (length(source) + length(column));
}

} // namespace detail

/// The vectors as one array, which NumPy opens. There may be none.
template <class Sign, class L>
void write_modes(const Overlap<Sign, L>& dirac, const OverlapModes<L>& modes, const std::filesystem::path& path,
                 bool overwrite = false) {
    detail::require(modes.values.size() == modes.vectors.size() && modes.chiralities.size() == modes.vectors.size(),
                    "the modes need a value and a chirality for each vector");
    std::string note = detail::ownership_note(dirac, "modes");
    for (std::size_t k = 0; k < modes.values.size(); ++k) {
        note += fmt::format("mode {} {} {}\n", modes.values[k].real(), modes.values[k].imag(), modes.chiralities[k]);
    }
    detail::write_sealed(dirac.links(), modes.vectors, note, path, overwrite);
}

/// Throws InputError if the modes are those of other links or another kernel, or are damaged.
template <class Sign, class L>
OverlapModes<L> load_modes(const Overlap<Sign, L>& dirac, const std::filesystem::path& path) {
    auto file = detail::read_quark_file<typename L::template Spinor<double>>(dirac.links().lattice(), path);
    return detail::naming_path(path, [&] {
        detail::unseal_note(file.first.note, file.second);
        OverlapModes<L> modes{{}, std::move(file.first.fields), {}};
        std::vector<std::string> facts;
        for (const std::string& line : detail::note_lines(file.first.note)) {
            std::istringstream words(line);
            words.imbue(std::locale::classic());
            std::string name;
            std::array<double, 2> value{};
            if (int chirality = 0; words >> name >> value[0] >> value[1] >> chirality && name == "mode") {
                modes.values.emplace_back(value[0], value[1]);
                modes.chiralities.push_back(chirality);
            } else if (name != "mode") {
                facts.push_back(line);
            }
        }
        detail::require_note(facts, detail::ownership_note(dirac, "modes"));
        detail::require(modes.values.size() == modes.vectors.size(), "it is damaged: {} vectors have {} values",
                        modes.vectors.size(), modes.values.size());
        detail::require(detail::are_eigenpairs(dirac, modes),
                        "it is damaged: its vectors are not orthonormal eigenvectors");
        return modes;
    });
}

/// The columns of a propagator at the operator's mass. `source` names their sources, in words of your own.
template <class Sign, class L>
void write_propagator(const Overlap<Sign, L>& dirac, const std::vector<typename L::template Spinor<double>>& columns,
                      const std::string& source, const std::filesystem::path& path, bool overwrite = false) {
    const std::string note = detail::propagator_note(dirac, source) + detail::approximant_note(dirac);
    detail::write_sealed(dirac.links(), columns, note, path, overwrite);
}

/// Throws InputError if it is damaged, or was written with other links, settings, mass or `source`. A file of the
/// earlier release has no checksum and names no approximant. If it holds the chiral_propagators() of `sources`, give
/// those, and it is tested against its equation instead.
template <class Sign, class L>
auto load_propagator(const Overlap<Sign, L>& dirac, const std::string& source, const std::filesystem::path& path,
                     const std::vector<typename L::template Spinor<double>>& sources = {}) {
    auto file = detail::read_quark_file<typename L::template Spinor<double>>(dirac.links().lattice(), path);
    detail::naming_path(path, [&] {
        const bool is_sealed = detail::unseal_note(file.first.note, file.second);
        const std::string facts = detail::propagator_note(dirac, source);
        detail::require_note(detail::note_lines(file.first.note),
                             is_sealed ? facts + detail::approximant_note(dirac) : facts);
        detail::require(is_sealed || sources.empty() ||
                            detail::are_chiral_propagators(dirac, file.first.fields, sources),
                        "its columns do not solve their equation: it is damaged, was made with another approximant, or "
                        "has lost its digits to a heavy mass");
    });
    return std::move(file.first.fields);
}

/// Whether a file of modes or of a propagator belongs to these links. It reads only the note, and throws InputError if
/// there is none.
template <class Group, class Lattice>
bool is_stored_for(const Links<Group, Lattice>& links, const std::filesystem::path& path) {
    using Spinor = typename Links<Group, Lattice>::template Spinor<>;
    std::string note;
    detail::naming_path(path, [&] {
        detail::Team{links.lattice()}.together([&] {
            const detail::InputFile file{path};
            detail::FileLayout layout = detail::layout_of_quarks<Spinor>(links.lattice(), 1);
            if (!detail::fits_quarks(detail::quark_header(file), layout)) return;
            note = detail::adopt_quark_file(layout, file);
            detail::require_note_present(note);
        });
    });
    return std::ranges::count(detail::note_lines(note), detail::links_fact(links)) > 0;
}

} // namespace gwhmc
