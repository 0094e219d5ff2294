// A matrix at every site, stored as blocks of SIMD lanes (see layout.hpp). Fields are values: a copy is deep.
#pragma once

#include <gwhmc/group/matrix.hpp>
#include <gwhmc/lattice/torus.hpp>

#include <cstring>
#include <utility>

namespace gwhmc {
namespace detail {

/// Asks for a field whose values are about to be overwritten, with this many blocks.
struct Uninitialised {
    int blocks;
};

} // namespace detail

template <class SiteType, Geometry LatticeType>
class Field {
public:
    using Site = SiteType;
    using Real = typename Site::Real;
    using Lattice = LatticeType;
    template <class Other>
    using WithPrecision = Field<typename Site::template WithPrecision<Other>, Lattice>;
    /// One site's matrix, row by row.
    using Values = std::array<std::complex<double>, Site::size>;

    /// Zero everywhere.
    explicit Field(const Lattice& lattice)
        : Field(lattice, detail::Uninitialised{detail::layout_of<Real>(lattice).blocks()}) {
        set_zero();
    }
    Field(Lattice lattice, detail::Uninitialised size)
        : lattice_(std::move(lattice)), blocks_(size.blocks),
          sites_(static_cast<Site*>(lattice_.state().pool.acquire(bytes()))) {}

    Field(const Field& other) : Field(other.lattice_, detail::Uninitialised{other.blocks_}) { copy_values(other); }

    Field(Field&& other) noexcept
        : lattice_(std::move(other.lattice_)), blocks_(std::exchange(other.blocks_, 0)),
          sites_(std::exchange(other.sites_, nullptr)) {}

    Field& operator=(const Field& other) {
        if (sites_ == nullptr || blocks_ != other.blocks_ || &lattice_.state() != &other.lattice_.state()) {
            *this = Field(other);
        } else if (this != &other) {
            copy_values(other);
        }
        return *this;
    }
    Field& operator=(Field&& other) noexcept {
        swap(*this, other);
        return *this;
    }
    ~Field() {
        if (sites_ != nullptr) {
            lattice_.state().pool.release(sites_, bytes());
        }
    }

    friend void swap(Field& a, Field& b) noexcept {
        std::swap(a.lattice_, b.lattice_);
        std::swap(a.blocks_, b.blocks_);
        std::swap(a.sites_, b.sites_);
    }

    [[nodiscard]] const Lattice& lattice() const { return lattice_; }
    [[nodiscard]] int blocks() const { return blocks_; }
    Site& operator[](int block) { return sites_[block]; }
    const Site& operator[](int block) const { return sites_[block]; }

    void set_zero() {
        detail::for_each_share(lattice_.threads(), blocks_, [&](const detail::Share& share) {
            std::memset(static_cast<void*>(sites_ + share.begin), 0, (share.end - share.begin) * sizeof(Site));
        });
    }

    /// One site, by its coordinates within this rank's box. For input and output, not for loops that must be fast.
    [[nodiscard]] Values get(const Coordinates<Lattice::dimensions>& site) const {
        const auto [block, lane] = locate(site);
        Values values;
        for (int k = 0; k < Site::size; ++k) {
            const Complex<Real>& entry = sites_[block].entries[k];
            values[k] = {detail::to_lanes(entry.re)[lane], detail::to_lanes(entry.im)[lane]};
        }
        return values;
    }

    void set(const Coordinates<Lattice::dimensions>& site, const Values& values) {
        const auto [block, first_lane] = locate(site);
        const int distinct = detail::layout_of<Real>(lattice_).distinct_lanes();
        for (int lane = first_lane; lane < detail::lanes<Real>; lane += distinct) {
            for (int k = 0; k < Site::size; ++k) {
                detail::set_lane(sites_[block].entries[k].re, lane, static_cast<Real>(values[k].real()));
                detail::set_lane(sites_[block].entries[k].im, lane, static_cast<Real>(values[k].imag()));
            }
        }
    }

private:
    [[nodiscard]] std::size_t bytes() const { return sizeof(Site) * static_cast<std::size_t>(blocks_); }

    [[nodiscard]] auto locate(const Coordinates<Lattice::dimensions>& site) const {
        for (int mu = 0; mu < Lattice::dimensions; ++mu) {
            detail::require(site[mu] >= 0 && site[mu] < lattice_.local_extents()[mu],
                            "the site ({}) is outside this rank's box {}", fmt::join(site, ", "),
                            fmt::join(lattice_.local_extents(), "x"));
        }
        return detail::layout_of<Real>(lattice_).locate(site);
    }

    void copy_values(const Field& other) {
        detail::for_each_share(lattice_.threads(), blocks_, [&](const detail::Share& share) {
            std::copy(other.sites_ + share.begin, other.sites_ + share.end, sites_ + share.begin);
        });
    }

    Lattice lattice_;
    int blocks_;
    Site* sites_;
};

/// Calls body(block) for every block of the field, on the lattice's threads. The body must not throw.
template <class F, class Body>
void for_each_block(const F& field, const Body& body) {
    detail::for_each_share(field.lattice().threads(), field.blocks(), [&](const detail::Share& share) {
        for (auto block = static_cast<int>(share.begin); block < share.end; ++block) {
            body(block);
        }
    });
}

/// The sum over all sites of the lattice of body(block), which returns a Vector of the field's precision.
template <class F, class Body>
double sum_over_sites(const F& field, const Body& body) {
    const double sum = detail::sum_over_shares(field.lattice().threads(), field.blocks(), [&](const auto& share) {
        double partial = 0;
        for (auto block = static_cast<int>(share.begin); block < share.end; ++block) {
            partial += detail::sum_lanes<typename F::Real>(body(block));
        }
        return partial;
    });
    return detail::complete_sum<typename F::Real>(field.lattice(), sum);
}

namespace detail {

/// The largest value of body(block) at any site of the lattice, or 0. It returns a Vector of the field's precision.
template <class F, class Body>
double largest_over_sites(const F& field, const Body& body) {
    std::array<double, thread_limit> partial{};
    for_each_share(field.lattice().threads(), field.blocks(), [&](const Share& share) {
        Vector<typename F::Real> largest(typename F::Real{0});
        for (auto block = static_cast<int>(share.begin); block < share.end; ++block)
            largest = larger(largest, body(block));
        partial[share.thread] = std::ranges::max(to_lanes(largest));
    });
    double largest = std::ranges::max(partial);
    field.lattice().ranks().max(std::span(&largest, 1));
    return largest;
}

/// A field of the same shape, not initialised.
template <class F>
F blank_like(const F& field) {
    return F(field.lattice(), Uninitialised{field.blocks()});
}

template <class F, class Lattice>
F blank(const Lattice& lattice) {
    return F(lattice, Uninitialised{layout_of<typename F::Real>(lattice).blocks()});
}

template <class A, class B>
void require_same_lattice(const A& a, const B& b) {
    require(a.extents() == b.extents() && a.local_extents() == b.local_extents(),
            "a field on the lattice {} was combined with one on {}, or with one split differently over ranks",
            fmt::join(a.extents(), "x"), fmt::join(b.extents(), "x"));
}

inline Vector<float> narrow(const Vector<double>& lower, const Vector<double>& upper) {
    Lanes<float> values;
    std::ranges::copy(to_lanes(lower), values.begin());
    std::ranges::copy(to_lanes(upper), values.begin() + lanes<double>);
    return from_lanes(values.data());
}

inline Vector<double> widen(const Vector<float>& vector, int half) {
    Lanes<double> values;
    std::copy_n(to_lanes(vector).begin() + std::ptrdiff_t{half} * lanes<double>, lanes<double>, values.begin());
    return from_lanes(values.data());
}

} // namespace detail

/// factor * field in the precision `Real`. The factor is applied in double, so it can bring a field into float's range.
template <class Real, class F>
typename F::template WithPrecision<Real> convert(const F& field, double factor = 1.0) {
    auto result = detail::blank<typename F::template WithPrecision<Real>>(field.lattice());
    const auto& halves = field.lattice().state().halves;
    const Vector<double> scale(factor);
    if constexpr (std::is_same_v<Real, typename F::Real>) {
        for_each_block(field, [&](int block) { result[block] = factor * field[block]; });
    } else if constexpr (std::is_same_v<Real, float>) {
        for_each_block(result, [&](int block) {
            for (int k = 0; k < F::Site::size; ++k) {
                const Complex<double> lower = scale * field[halves[block][0]].entries[k];
                const Complex<double> upper = scale * field[halves[block][1]].entries[k];
                result[block].entries[k] = {detail::narrow(lower.re, upper.re), detail::narrow(lower.im, upper.im)};
            }
        });
    } else {
        for_each_block(field, [&](int block) {
            for (const int half : {0, 1}) {
                for (int k = 0; k < F::Site::size; ++k) {
                    const Complex<float>& entry = field[block].entries[k];
                    result[halves[block][half]].entries[k] =
                        scale * Complex<double>{detail::widen(entry.re, half), detail::widen(entry.im, half)};
                }
            }
        });
    }
    return result;
}

} // namespace gwhmc
