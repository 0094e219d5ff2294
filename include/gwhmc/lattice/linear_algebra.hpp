// Sums and inner products of fields. Several of them share one sweep through memory and one global sum.
// Sums of float fields are carried in double after every few terms.
#pragma once

#include <gwhmc/lattice/field.hpp>

#include <cmath>
#include <initializer_list>
#include <limits>
#include <vector>

namespace gwhmc {
namespace detail {

template <class F, class Scalar = double>
struct Term {
    Scalar factor;
    const F* field;
};

/// *out = the sum of the terms. `out` may be among them.
template <class F, class Scalar = double>
struct Combination {
    F* out;
    std::span<const Term<F, Scalar>> terms;
};

/// How many entries of a site a sum keeps in registers at once.
constexpr int entries_at_once(int size) {
    int count = std::min(size, 6);
    while (size % count != 0) {
        --count;
    }
    return count;
}

template <class F, class Scalar>
void combine_block(const Combination<F, Scalar>& combination, int block) {
    using Real = typename F::Real;
    constexpr int count = entries_at_once(F::Site::size);
    for (int first = 0; first < F::Site::size; first += count) {
        auto sum = Matrix<Real, count, 1>::diagonal(0.0);
        for (const auto& term : combination.terms) {
            const auto factor = Complex<Real>::all(term.factor);
            const Complex<Real>* entries = &(*term.field)[block].entries[first];
            GWHMC_UNROLL
            for (int k = 0; k < count; ++k) {
                if constexpr (std::is_same_v<Scalar, double>) {
                    sum.entries[k] = sum.entries[k] + factor.re * entries[k];
                } else {
                    add_product<false>(sum.entries[k], factor, entries[k]);
                }
            }
        }
        Complex<Real>* out = &(*combination.out)[block].entries[first];
        GWHMC_UNROLL
        for (int k = 0; k < count; ++k) {
            out[k] = sum.entries[k];
        }
    }
}

/// Evaluates the combinations in order, block by block, so that a field they share is read from memory once.
template <class F, class Scalar>
void combine_all(std::span<const Combination<F, Scalar>> combinations) {
    if (combinations.empty()) return;
    const F& first = *combinations.front().out;
    const int threads = first.lattice().threads();
    for_each_share(threads, first.blocks(), [combinations, threads](const Share& share) {
        for (auto block = static_cast<int>(share.begin); block < share.end; ++block) {
            for (const auto& combination : combinations) {
                // Another core may still hold what it read of this field.
                if (threads > 1 && block + 3 < share.end)
                    prefetch_part<1, Intent::write>((*combination.out)[block + 3], 0);
                combine_block(combination, block);
            }
        }
    });
}

/// Collects combinations term by term, for one combine_all().
template <class F>
class Combinations {
public:
    void add(double factor, const F& field) { terms_.push_back({factor, &field}); }
    /// Of the terms added since the last call.
    void assign_to(F& out) { ends_.emplace_back(&out, terms_.size()); }

    /// Leaves the list empty.
    void evaluate() {
        std::size_t first = 0;
        for (const auto& [out, end] : ends_) {
            combinations_.push_back({out, std::span(terms_).subspan(first, end - first)});
            first = end;
        }
        combine_all<F, double>(combinations_);
        combinations_.clear();
        terms_.clear();
        ends_.clear();
    }

private:
    std::vector<Term<F>> terms_;
    std::vector<std::pair<F*, std::size_t>> ends_;
    std::vector<Combination<F>> combinations_;
};

template <class F, class Scalar>
void combine(F& out, std::span<const Term<F, Scalar>> terms) {
    const Combination<F, Scalar> combination{&out, terms};
    combine_all(std::span(&combination, 1));
}

template <class F>
void combine(F& out, std::initializer_list<Term<F>> terms) {
    combine(out, std::span(terms.begin(), terms.size()));
}

/// `Size` fields of a list, from number `start`, over the blocks [first, last).
template <class F, int Size>
struct FieldGroup {
    static constexpr int size = Size;
    const F* fields;
    std::size_t start;
    int first;
    int last;

    /// It asks ahead for the same entry of the next block.
    [[nodiscard]] GWHMC_INLINE const Complex<typename F::Real>& entry(int k, int block, int index) const {
        const F& field = fields[start + k];
        if (Size > 1) prefetch_part<1>(field[std::min(block + 1, last - 1)].entries[index], 0);
        return field[block].entries[index];
    }
};

/// Calls visit(FieldGroup) so as to cover a share of all fields. Long lists, as of modes, come from memory. Four at a
/// time and in long runs, they arrive 1.6 times as fast on 12^4 as one at a time or all at once.
template <class F, class Visit>
void for_each_group(std::span<const F> fields, const Share& share, const Visit& visit) {
    constexpr int run = std::max(1, 1536 / F::Site::size);
    constexpr int together = 4;
    for (auto first = static_cast<int>(share.begin); first < share.end; first += run) {
        const int last = std::min(first + run, static_cast<int>(share.end));
        std::size_t start = 0;
        for (; start + together <= fields.size(); start += together)
            visit(FieldGroup<F, together>{fields.data(), start, first, last});
        for (; start < fields.size(); ++start) visit(FieldGroup<F, 1>{fields.data(), start, first, last});
    }
}

/// out = keep * out + sum_k factors[k] fields[k]. With keep = 0, `out` need not be initialised.
template <class F>
void accumulate(F& out, double keep, std::span<const std::complex<double>> factors, std::span<const F> fields) {
    using Entry = Complex<typename F::Real>;
    if (factors.empty()) return keep == 0 ? out.set_zero() : combine(out, {{keep, &out}});
    for_each_share(out.lattice().threads(), out.blocks(), [&](const Share& share) {
        for_each_group(fields.first(factors.size()), share, [&]<class Group>(const Group group) {
            std::array<Entry, Group::size> wide;
            for (int k = 0; k < Group::size; ++k) wide[k] = Entry::all(factors[group.start + k]);
            for (int block = group.first; block < group.last; ++block) {
                typename F::Site& site = out[block];
                if (group.start == 0 && keep != 1) site = keep == 0 ? F::Site::diagonal(0.0) : keep * site;
                GWHMC_UNROLL
                for (int index = 0; index < F::Site::size; ++index) {
                    Entry sum = site.entries[index];
                    GWHMC_UNROLL
                    for (int k = 0; k < Group::size; ++k)
                        add_product<false>(sum, wide[k], group.entry(k, block, index));
                    site.entries[index] = sum;
                }
            }
        });
    });
}

/// `count` sums over all sites of fields like `model`. add(share, sums) adds one thread's part to its own sums.
template <class F, class Add>
std::vector<std::complex<double>> sum_products(const F& model, std::size_t count, const Add& add) {
    const auto& lattice = model.lattice();
    const std::size_t stride = count + 4; // No two threads write to one cache line.
    std::vector<std::complex<double>> sums(stride * lattice.threads());
    for_each_share(lattice.threads(), model.blocks(),
                   [&](const Share& share) { add(share, &sums[stride * share.thread]); });
    for (std::size_t k = stride; k < sums.size(); ++k) {
        sums[k % stride] += sums[k];
    }
    sums.resize(count);
    complete_sums<typename F::Real>(lattice, std::span(reinterpret_cast<double*>(sums.data()), 2 * count));
    return sums;
}

/// sums[k] += (field k)^+ right, for the group's fields and blocks. Each block is summed apart, which keeps digits.
template <class F, int Size>
void add_group_products(std::complex<double>* sums, const FieldGroup<F, Size> group, const F& right) {
    using Entry = Complex<typename F::Real>;
    std::array<Entry, Size> zeros;
    zeros.fill(Entry::all(0.0));
    std::array<Entry, Size> totals = zeros;
    for (int block = group.first; block < group.last; ++block) {
        std::array<Entry, Size> partial = zeros;
        GWHMC_UNROLL
        for (int index = 0; index < F::Site::size; ++index) {
            GWHMC_UNROLL
            for (int k = 0; k < Size; ++k)
                add_product<true>(partial[k], group.entry(k, block, index), right[block].entries[index]);
        }
        GWHMC_UNROLL
        for (int k = 0; k < Size; ++k) totals[k] = totals[k] + partial[k];
    }
    for (int k = 0; k < Size; ++k)
        sums[group.start + k] += std::complex<double>(sum_lanes(totals[k].re), sum_lanes(totals[k].im));
}

/// left[i]^+ right[j] at [i + j * left.size()].
template <class F>
std::vector<std::complex<double>> inner_products(std::span<const F> left, std::span<const F> right) {
    if (left.empty() || right.empty()) return {};
    return sum_products(left.front(), left.size() * right.size(), [&](const Share& share, std::complex<double>* sums) {
        for_each_group(left, share, [&](const auto group) {
            for (std::size_t j = 0; j < right.size(); ++j) add_group_products(sums + j * left.size(), group, right[j]);
        });
    });
}

template <class F>
std::vector<std::complex<double>> inner_products(std::span<const F> left, const F& right) {
    return inner_products(left, std::span(&right, 1));
}

/// Removes from x its part along the orthonormal `basis`, and returns the components basis[k]^+ x that it had.
template <class F>
std::vector<std::complex<double>> project_out(F& x, std::span<const F> basis) {
    std::vector<std::complex<double>> components = inner_products(basis, x);
    if (!basis.empty()) {
        std::vector<std::complex<double>> negated(components.size());
        std::ranges::transform(components, negated.begin(), std::negate{});
        accumulate<F>(x, 1.0, negated, basis);
    }
    return components;
}

} // namespace detail

/// a^+ b
template <class Site, class Lattice>
std::complex<double> inner(const Field<Site, Lattice>& a, const Field<Site, Lattice>& b) {
    detail::require_same_lattice(a.lattice(), b.lattice());
    return detail::inner_products(std::span(&a, 1), b).front();
}

/// a^+ a
template <class Site, class Lattice>
double norm2(const Field<Site, Lattice>& a) {
    return sum_over_sites(a, [&](int block) { return real_inner(a[block], a[block]); });
}

/// y += factor x
template <class Site, class Lattice>
void add_scaled(Field<Site, Lattice>& y, std::complex<double> factor, const Field<Site, Lattice>& x) {
    detail::require_same_lattice(x.lattice(), y.lattice());
    if (factor.imag() == 0) {
        detail::combine(y, {{1.0, &y}, {factor.real(), &x}});
    } else {
        detail::accumulate(y, 1.0, std::span(&std::as_const(factor), 1), std::span(&x, 1));
    }
}

/// x *= factor
template <class Site, class Lattice>
void scale(Field<Site, Lattice>& x, double factor) {
    detail::combine(x, {{factor, &x}});
}

namespace detail {

/// |x|, also where |x|^2 is outside the range of the field's precision. NaN if x holds one.
template <class F>
double length(const F& x) {
    using Limits = std::numeric_limits<typename F::Real>;
    const double direct = norm2(x);
    if (std::isfinite(direct) && direct > std::sqrt(Limits::min())) {
        return std::sqrt(direct);
    }
    const double factor = std::ldexp(1.0, (direct < 1 ? 5 : -5) * Limits::max_exponent / 8);
    F scaled = blank_like(x);
    combine(scaled, {{factor, &x}});
    return std::sqrt(norm2(scaled)) / factor;
}

} // namespace detail
} // namespace gwhmc
