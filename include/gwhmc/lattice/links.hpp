// A gauge field: the matrix U_mu(x) for each direction and site, in double precision and periodic.
// Momenta and gradients, which also have a matrix on every link, use the same type.
#pragma once

#include <gwhmc/group/exponential.hpp>
#include <gwhmc/group/groups.hpp>
#include <gwhmc/lattice/linear_algebra.hpp>
#include <gwhmc/lattice/random.hpp>

#include <utility>

namespace gwhmc {

template <GaugeGroup GroupType, Geometry LatticeType>
class Links {
public:
    using Group = GroupType;
    using Lattice = LatticeType;
    static constexpr int colours = Group::colours;
    static constexpr int dimensions = Lattice::dimensions;
    using Link = Matrix<double, colours>;
    using LinkField = Field<Link, Lattice>;
    /// A quark field on these links: spin x colour at each site, with 2 spins in 2D and 4 in 4D.
    template <class Real = double>
    using Spinor = Field<Matrix<Real, dimensions, colours>, Lattice>;

    /// Zero matrices, as a gradient starts. For a gauge field see unit_links and random_links.
    explicit Links(const Lattice& lattice) : Links(lattice, std::make_index_sequence<dimensions>{}) {}

    [[nodiscard]] const Lattice& lattice() const { return fields_.front().lattice(); }
    LinkField& operator[](int mu) { return fields_[mu]; }
    const LinkField& operator[](int mu) const { return fields_[mu]; }

private:
    template <std::size_t... Mu>
    Links(const Lattice& lattice, std::index_sequence<Mu...> /*directions*/)
        : fields_{(void(Mu), LinkField(lattice))...} {}

    // An array, so that references to the lattice and to a direction's field outlast an assignment.
    std::array<LinkField, dimensions> fields_;
};

/// Calls body(mu, block) for every link, on the lattice's threads. The body must not throw.
template <class Group, class Lattice, class Body>
void for_each_link(const Links<Group, Lattice>& links, const Body& body) {
    for_each_block(links[0], [&](int block) {
        for (int mu = 0; mu < Lattice::dimensions; ++mu) {
            body(mu, block);
        }
    });
}

/// Removes what rounding has added outside the group.
template <class Group, class Lattice>
void reunitarise(Links<Group, Lattice>& links) {
    for_each_link(links, [&](int mu, int block) { links[mu][block] = Group::reunitarise(links[mu][block]); });
}

namespace detail {

/// The sum over links of Re tr a^+ b.
template <class L>
double link_inner(const L& a, const L& b) {
    return sum_over_sites(a[0], [&](int block) {
        Vector<double> sum(0.0);
        for (int mu = 0; mu < L::dimensions; ++mu) {
            sum += real_inner(a[mu][block], b[mu][block]);
        }
        return sum;
    });
}

/// The largest tr a^+ a of any link.
template <class L>
double largest_link_norm2(const L& a) {
    return largest_over_sites(a[0], [&](int block) {
        Vector<double> largest(0.0);
        for (int mu = 0; mu < L::dimensions; ++mu) largest = larger(largest, real_inner(a[mu][block], a[mu][block]));
        return largest;
    });
}

/// y += factor x
template <class L>
void add_links(L& y, double factor, const L& x) {
    for_each_link(y, [&](int mu, int block) { y[mu][block] += factor * x[mu][block]; });
}

/// U -> exp(time P) U
template <class L>
void move_links(L& links, double time, const L& momenta) {
    for_each_link(links, [&](int mu, int block) {
        links[mu][block] = exponential(time * momenta[mu][block]) * links[mu][block];
    });
}

/// Algebra elements with the distribution exp(kinetic_factor tr P^2).
template <class L>
L gaussian_momenta(const typename L::Lattice& lattice, const Noise& noise) {
    L momenta(lattice);
    for (int mu = 0; mu < L::dimensions; ++mu) {
        fill_gaussian(momenta[mu], noise.part(mu));
    }
    const double width = 1 / std::sqrt(L::Group::kinetic_factor);
    for_each_link(momenta,
                  [&](int mu, int block) { momenta[mu][block] = width * L::Group::algebra_part(momenta[mu][block]); });
    return momenta;
}

/// A hash of every bit of the links, the same on all ranks. Operators use it to notice that the links have changed.
template <class L>
std::uint64_t fingerprint(const L& links) {
    using Words = std::array<std::uint64_t, lanes<double>>;
    std::atomic<std::uint64_t> total{0};
    const auto rank = static_cast<std::uint64_t>(links.lattice().ranks().rank());
    for_each_share(links.lattice().threads(), links[0].blocks(), [&](const Share& share) {
        Words state{};
        for (std::size_t lane = 0; lane < state.size(); ++lane) {
            state[lane] = (rank << 32U) + state.size() * static_cast<std::uint64_t>(share.thread) + lane + 1;
        }
        const auto absorb = [&](const Vector<double>& values) {
            const auto words = std::bit_cast<Words>(to_lanes(values));
            for (std::size_t lane = 0; lane < state.size(); ++lane) {
                const std::uint64_t mixed = (state[lane] ^ words[lane]) * 0x9e3779b97f4a7c15U;
                state[lane] = mixed ^ (mixed >> 29U);
            }
        };
        for (int mu = 0; mu < L::dimensions; ++mu) {
            for (auto block = static_cast<int>(share.begin); block < share.end; ++block) {
                for (const Complex<double>& entry : links[mu][block].entries) {
                    absorb(entry.re);
                    absorb(entry.im);
                }
            }
        }
        for (const std::uint64_t word : state) {
            total += word;
        }
    });
    std::uint64_t hash = total;
    links.lattice().ranks().sum(std::span(&hash, 1));
    return hash;
}

template <class Group>
inline constexpr bool is_special_unitary = false;
template <int N>
inline constexpr bool is_special_unitary<SU<N>> = true;

/// Calls body(mu, site, offset) for this rank's links, with the offset of each in an array in natural order.
template <class L, class Body>
void for_each_stored_link(const L& links, std::size_t array_size, const Body& body) {
    const auto needed = static_cast<std::size_t>(links.lattice().local_volume()) * L::dimensions * L::Link::size;
    require(array_size == needed, "the array holds {} complex numbers, but this rank's links have {}", array_size,
            needed);
    std::size_t offset = 0;
    for (std::int64_t index = 0; index < links.lattice().local_volume(); ++index) {
        for (int mu = 0; mu < L::dimensions; ++mu, offset += L::Link::size) {
            body(mu, site_of(index, links.lattice().local_extents()), offset);
        }
    }
}

} // namespace detail

/// A cold start.
template <GaugeGroup Group, Geometry Lattice>
Links<Group, Lattice> unit_links(const Lattice& lattice) {
    Links<Group, Lattice> links(lattice);
    for_each_link(links, [&](int mu, int block) { links[mu][block] = Matrix<double, Group::colours>::diagonal(1.0); });
    return links;
}

/// exp(spread * P) for Gaussian momenta P. No spread makes this the Haar measure of a non-abelian group.
template <GaugeGroup Group, Geometry Lattice>
Links<Group, Lattice> random_links(const Lattice& lattice, std::uint64_t seed, double spread) {
    auto links = unit_links<Group>(lattice);
    const Noise noise = detail::noise_for(detail::Purpose::hot_start, seed);
    detail::move_links(links, spread, detail::gaussian_momenta<Links<Group, Lattice>>(lattice, noise));
    reunitarise(links);
    return links;
}

/// A hot start: independent links with the Haar measure.
template <GaugeGroup Group, Geometry Lattice>
Links<Group, Lattice> random_links(const Lattice& lattice, std::uint64_t seed) {
    using L = Links<Group, Lattice>;
    const Noise noise = detail::noise_for(detail::Purpose::hot_start, seed);
    if constexpr (detail::is_special_unitary<Group>) {
        // Gram-Schmidt commutes with a rotation from the right, which leaves Gaussian matrices as they are. A second
        // pass removes the rounding that nearly parallel rows leave.
        L links(lattice);
        for (int mu = 0; mu < L::dimensions; ++mu) {
            fill_gaussian(links[mu], noise.part(mu));
        }
        reunitarise(links);
        reunitarise(links);
        return links;
    } else {
        // A random walk. One such step leaves exp(-50) of order in a phase, and a third of it in SU(2), which is the
        // slowest simple group.
        constexpr double stride = 10;
        constexpr int steps = Group::colours == 1 ? 1 : 32;
        L links = random_links<Group>(lattice, seed, stride);
        for (int step = 1; step < steps; ++step) {
            detail::move_links(links, stride, detail::gaussian_momenta<L>(lattice, noise.part(L::dimensions + step)));
            reunitarise(links);
        }
        return links;
    }
}

/// Copies this rank's links from an array in natural order, [t][z][y][x][mu][row][column].
template <class Group, class Lattice>
void import_links(Links<Group, Lattice>& links, std::span<const std::complex<double>> array) {
    detail::for_each_stored_link(links, array.size(), [&](int mu, const auto& site, std::size_t offset) {
        typename Links<Group, Lattice>::LinkField::Values values;
        std::ranges::copy(array.subspan(offset, values.size()), values.begin());
        links[mu].set(site, values);
    });
}

/// The inverse of import_links.
template <class Group, class Lattice>
void export_links(const Links<Group, Lattice>& links, std::span<std::complex<double>> array) {
    detail::for_each_stored_link(links, array.size(), [&](int mu, const auto& site, std::size_t offset) {
        std::ranges::copy(links[mu].get(site), array.subspan(offset).begin());
    });
}

} // namespace gwhmc
