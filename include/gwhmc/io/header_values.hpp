// The plaquette and link trace for a NERSC header, which shows them to the last digit of a double.
// The sites are added as integers, so that the file's bytes do not depend on the threads or the ranks. Collective.
#pragma once

#include <gwhmc/io/file_layout.hpp>
#include <gwhmc/lattice/loops.hpp>

#include <array>
#include <cmath>

namespace gwhmc::detail {

/// The mean of Re tr / N over the sites of several fields.
class ExactMeanTrace {
public:
    template <class F>
    void add(const F& field) {
        std::array<std::uint64_t, 2> sums{}; // in two's complement
        for (int block = 0; block < field.blocks(); ++block) {
            const auto traces = to_lanes(trace(field[block]).re);
            for (int lane = 0; lane < layout_of<double>(field.lattice()).distinct_lanes(); ++lane) {
                const double scaled = traces[lane] * word;
                sums[0] += static_cast<std::uint64_t>(std::llround(scaled));
                sums[1] += static_cast<std::uint64_t>(std::llround((scaled - std::round(scaled)) * word));
            }
        }
        field.lattice().ranks().sum(std::span<std::uint64_t>{sums});
        coarse_ += sums[0];
        fine_ += sums[1];
        terms_ += static_cast<double>(field.lattice().volume()) * F::Site::rows;
    }

    [[nodiscard]] double mean() const {
        const auto value = [](std::uint64_t sum) { return static_cast<double>(static_cast<std::int64_t>(sum)); };
        return (value(coarse_) + value(fine_) / word) / word / terms_;
    }

private:
    /// Two words keep each trace to 2^-55, and leave room for 2^36 diagonal entries.
    static constexpr double word = 0x1p27;

    std::uint64_t coarse_ = 0;
    std::uint64_t fine_ = 0;
    double terms_ = 0;
};

template <class L>
void set_header_values(FileLayout& layout, const L& links) {
    ExactMeanTrace of_plaquettes;
    ExactMeanTrace of_links;
    for (int mu = 0; mu < L::dimensions; ++mu) {
        of_links.add(links[mu]);
        for (int nu = 0; nu < mu; ++nu) {
            of_plaquettes.add(path_product(links, {{mu, +1}, {nu, +1}, {mu, -1}, {nu, -1}}));
        }
    }
    layout.plaquette = of_plaquettes.mean();
    layout.link_trace = of_links.mean();
}

} // namespace gwhmc::detail
