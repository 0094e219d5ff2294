// AnyOverlap for one of the library's operators.
#pragma once

#include "physics/any_overlap.hpp"

#include <gwhmc/gwhmc.hpp>

namespace program {

template <class Dirac>
class HeldOverlap final : public AnyOverlap {
public:
    /// It keeps the operator's links alive.
    HeldOverlap(std::shared_ptr<const typename Dirac::Links> links, Dirac dirac)
        : links_(std::move(links)), dirac_(std::move(dirac)) {}

    [[nodiscard]] double mass() const override { return dirac_.mass(); }
    [[nodiscard]] std::unique_ptr<AnyOverlap> with_mass(double mass) const override {
        return std::make_unique<HeldOverlap>(links_, dirac_.with_mass(mass));
    }

    void apply(Map map, std::span<std::complex<double>> out, Numbers in) const override {
        Spinor image = dirac_.spinor();
        gwhmc::SolveSeries series(dirac_);
        for (std::size_t first = 0; first < in.size(); first += field_size()) {
            const Spinor field = field_at(in, first);
            if (map == Map::kernel) dirac_.kernel().apply(image, field);
            if (map == Map::sign) dirac_.sign(image, field);
            if (map == Map::dirac) dirac_.apply(image, field);
            if (map == Map::inverse) series.solve(image, field);
            gwhmc::export_quarks(image, part_of(out, first));
        }
    }

    [[nodiscard]] int topological_index() const override { return gwhmc::topological_index(dirac_); }
    [[nodiscard]] std::vector<double> kernel_eigenvalues(int count) const override {
        return gwhmc::kernel_eigenvalues(dirac_.kernel(), count);
    }
    [[nodiscard]] std::vector<double> overlap_eigenvalues(int count) const override {
        return gwhmc::overlap_eigenvalues(dirac_, count);
    }

    [[nodiscard]] Modes overlap_modes(std::span<std::complex<double>> vectors, double tolerance) const override {
        auto modes = gwhmc::overlap_modes(dirac_, static_cast<int>(vectors.size() / field_size()), tolerance);
        store(modes.vectors, vectors);
        return {std::move(modes.values), std::move(modes.chiralities)};
    }

    void chiral_propagators(std::span<std::complex<double>> out, const std::vector<double>& masses,
                            Numbers sources) const override {
        for (const auto& columns : gwhmc::chiral_propagators(dirac_, masses, fields_of(sources))) {
            store(columns, out);
            out = out.subspan(sources.size());
        }
    }

    [[nodiscard]] std::array<std::vector<double>, 4> mesons(Numbers columns) const override {
        const gwhmc::Mesons found = gwhmc::mesons(fields_of(columns));
        return {found.pseudoscalar.values, found.scalar.values, found.vector.values, found.axial.values};
    }

private:
    using Spinor = typename Dirac::Spinor;

    [[nodiscard]] std::size_t field_size() const { return links_->lattice().local_volume() * Spinor::Site::size; }

    /// The library refuses it if the array ends too soon.
    template <class Span>
    [[nodiscard]] Span part_of(Span array, std::size_t first) const {
        first = std::min(first, array.size());
        return array.subspan(first, std::min(field_size(), array.size() - first));
    }

    [[nodiscard]] Spinor field_at(Numbers array, std::size_t first) const {
        Spinor field = dirac_.spinor();
        gwhmc::import_quarks(field, part_of(array, first));
        return field;
    }

    [[nodiscard]] std::vector<Spinor> fields_of(Numbers array) const {
        std::vector<Spinor> fields;
        for (std::size_t first = 0; first < array.size(); first += field_size())
            fields.push_back(field_at(array, first));
        return fields;
    }

    void store(const std::vector<Spinor>& fields, std::span<std::complex<double>> array) const {
        for (std::size_t k = 0; k < fields.size(); ++k)
            gwhmc::export_quarks(fields[k], part_of(array, k * field_size()));
    }

    std::shared_ptr<const typename Dirac::Links> links_;
    Dirac dirac_;
};

} // namespace program
