// The Hermitian Wilson kernel, on smeared links and with the quarks' boundary conditions:
//
//   h = g5 (1 + s - D_Wilson - c_SW C),
//   D_Wilson = d - 1/2 sum_mu [(1 - g_mu) U_mu d_{+mu} + (1 + g_mu) U_mu^+ d_{-mu}].
//
// The periodic links are smeared, and the last link of each direction then takes the boundary's phase. That leaves the
// clover term C as it is. The kernel works on its own copy of the links, in float and in double: call update() after
// they change. They must be in the group.
#pragma once

#include <gwhmc/kernel/hopping.hpp>
#include <gwhmc/kernel/kernel_pairs.hpp>
#include <gwhmc/kernel/kernel_settings.hpp>
#include <gwhmc/kernel/nested_smearing.hpp>
#include <gwhmc/lattice/loops.hpp>

namespace gwhmc {

template <class LinksType>
class WilsonKernel {
public:
    using Links = LinksType;
    using Spinor = typename Links::template Spinor<double>;

    explicit WilsonKernel(const Links& links, const KernelSettings& settings = {})
        : WilsonKernel(links, settings, true) {}

    /// Returns whether the links differ from the last ones. If not, it costs less than one application.
    bool update(const Links& links) {
        detail::require_same_lattice(lattice_, links.lattice());
        const std::uint64_t fingerprint = detail::fingerprint(links);
        if (fingerprint_ == fingerprint) {
            return false;
        }
        fingerprint_.reset();
        stages_.clear();
        short_.reset();
        const Smearing smearing = detail::smearing_of(settings_);
        Links hopped = detail::smear(links, smearing, gives_gradients_ ? &stages_ : nullptr);
        roughness_ = 1 - plaquette(hopped);
        twist(hopped, +1);
        const bool may_leave_group = smearing.own != nullptr || smearing.kind == SmearingKind::nhyp;
        const bool is_in_group = !may_leave_group && settings_.twist == Twist{};
        twice_.set_links(hopped, is_in_group);
        single_.set_links(hopped, is_in_group);
        if (settings_.clover != 0) {
            // On a grid, so that rounding hardly ever changes it, and approximants can be used again.
            constexpr double grid = 0.125;
            clover_bound_ = grid * std::ceil(std::abs(settings_.clover) * twice_.clover().bound() / grid);
            single_.clover();
        }
        fingerprint_ = fingerprint;
        return true;
    }

    [[nodiscard]] const KernelSettings& settings() const { return settings_; }
    [[nodiscard]] const typename Links::Lattice& lattice() const { return lattice_; }
    /// A zero quark field.
    [[nodiscard]] Spinor spinor() const { return Spinor(lattice_); }
    /// No |eigenvalue| of h exceeds this, on these links. Without a clover term it holds for any.
    [[nodiscard]] double upper_bound() const { return std::abs(diagonal()) + d + clover_bound_; }

    /// out = h in, for float or double fields.
    template <class F>
    void apply(F& out, const F& in) const {
        detail::require(&out != &in, "the kernel cannot be applied in place");
        detail::require_same_lattice(lattice_, in.lattice());
        detail::require_same_lattice(lattice_, out.lattice());
        fused(out, in, 1.0, {}, detail::WithNorm::no);
    }

    // The members below serve the library's own solvers and actions.

    /// The storage in which rough applications are fastest. Short gains only where a site holds many numbers.
    using RoughStorage = std::conditional_t<(detail::has_short_numbers && Links::dimensions == 4 && Links::colours > 2),
                                            detail::Short, float>;

    /// The same operator. It keeps no stage of the smearing, and so can give no gradient.
    static WilsonKernel without_gradient(const Links& links, const KernelSettings& settings) {
        return WilsonKernel(links, settings, false);
    }

    /// No |eigenvalue| of c_SW C exceeds this.
    [[nodiscard]] double clover_bound() const { return clover_bound_; }

    /// The smeared links, with the twist.
    [[nodiscard]] Links hopped_links() const {
        auto fields = twice_.links().unpacked();
        Links links(lattice_);
        for (int mu = 0; mu < d; ++mu) links[mu] = std::move(fields[mu]);
        return links;
    }

    template <class F>
    double fused(F& out, const F& in, double scale, detail::Terms<F> terms, detail::WithNorm with_norm) const {
        const auto all = with_diagonal(scale, &in, terms);
        return hopping<detail::StorageOf<F>>().apply(
            out, in, sweep<F>(scale, std::span(all.data(), terms.size() + 1), with_norm));
    }

    /// out = scale * h^2 in + terms, in one pass if that is possible here. Returns whether it was.
    template <class F>
    bool try_fused_square(F& out, const F& in, double scale, detail::Terms<F> terms) const {
        if (!hopping<detail::StorageOf<F>>().can_apply_twice()) return false;
        const auto first = with_diagonal<F>(1.0, &in, {});
        const auto second = with_diagonal<F>(scale, nullptr, terms);
        hopping<detail::StorageOf<F>>().apply_twice(out, in, sweep<F>(1.0, std::span(first.data(), 1)),
                                                    sweep<F>(scale, std::span(second.data(), terms.size() + 1)));
        return true;
    }

    template <class Stored>
    [[nodiscard]] const auto& hopping() const {
        if constexpr (std::is_same_v<Stored, detail::Short>) {
            if (!short_) {
                short_.emplace(lattice_, settings_.time_boundary == TimeBoundary::antiperiodic);
                short_->set_links(single_.links());
                if (settings_.clover != 0) short_->clover();
            }
            return *short_;
        } else if constexpr (std::is_same_v<Stored, float>) {
            return single_;
        } else {
            return twice_;
        }
    }

    /// 1 - plaquette of the smeared links.
    [[nodiscard]] double roughness() const { return roughness_; }

    /// An empty sum of terms  Re a^+ h b.
    template <class Real>
    [[nodiscard]] detail::KernelPairs<Links, Real> pairs() const {
        return detail::KernelPairs<Links, Real>(lattice_, settings_.clover != 0);
    }

    /// gradient += factor * the gradient of the pairs with respect to the smeared links.
    template <class Real>
    void add_smeared_gradient(Links& gradient, double factor, const detail::KernelPairs<Links, Real>& pairs) const {
        Links own = pairs.gradient(factor);
        for_each_block(own[d - 1],
                       [&](int block) { twice_.links().template apply_sign<d - 1>(own[d - 1][block], block); });
        if (settings_.clover != 0)
            detail::add_clover_gradient(own, pairs.clover_parts(-settings_.clover * factor), hopped_links());
        twist(own, -1);
        detail::add_links(gradient, 1.0, own);
    }

    /// Turns a gradient with respect to the smeared links into that with respect to the links.
    void pull_back(Links& gradient) const {
        with_threads(lattice_, [&] {
            for (auto stage = stages_.rbegin(); stage != stages_.rend(); ++stage) {
                detail::with_step<Links>(detail::smearing_of(settings_),
                                         [&](const SmearingStep<Links>& step) { step.pull_back(gradient, *stage); });
            }
        });
    }

    /// gradient += weight * the gradient of Re a^+ h b.
    void add_gradient(Links& gradient, double weight, const Spinor& a, const Spinor& b) const {
        auto one_pair = pairs<double>();
        one_pair.add(1.0, a, b);
        Links own(lattice_);
        add_smeared_gradient(own, weight, one_pair);
        pull_back(own);
        detail::add_links(gradient, 1.0, own);
    }

private:
    static constexpr int d = Links::dimensions;

    WilsonKernel(const Links& links, const KernelSettings& settings, bool gives_gradients)
        : settings_(settings), gives_gradients_(gives_gradients), lattice_(links.lattice()),
          single_(lattice_, settings.time_boundary == TimeBoundary::antiperiodic),
          twice_(lattice_, settings.time_boundary == TimeBoundary::antiperiodic) {
        detail::require_valid(settings, d);
        update(links);
    }

    /// Multiplies the last link of each direction by the twist's phase, to the power +1 or -1.
    void twist(Links& links, int power) const {
        const auto& layout = detail::layout_of<double>(lattice_);
        for (int mu = 0; mu < d; ++mu) {
            if (settings_.twist[mu] == 0) continue;
            const auto phase = std::polar(1.0, power * std::numbers::pi * settings_.twist[mu]);
            const int last = lattice_.extents()[mu] - 1 - lattice_.origin()[mu];
            for_each_block(links[mu], [&](int block) {
                detail::Lanes<double> is_last;
                for (int lane = 0; lane < std::ssize(is_last); ++lane)
                    is_last[lane] = layout.site(block, lane)[mu] == last ? 1 : 0;
                links[mu][block] +=
                    detail::from_lanes(is_last.data()) * Complex<double>::all(phase - 1.0) * links[mu][block];
            });
        }
    }

    /// scale * h, but for its diagonal, which is among the terms.
    template <class F>
    [[nodiscard]] detail::HopSweep<F> sweep(double scale, std::span<const detail::ChiralTerm<F>> terms,
                                            detail::WithNorm with_norm = detail::WithNorm::no) const {
        const double clover = scale * settings_.clover;
        return {{scale / 2, -scale / 2}, terms, with_norm, std::nullopt, {{-clover, clover}, nullptr}};
    }

    [[nodiscard]] double diagonal() const { return 1 + settings_.s - d; }

    /// The terms of a sweep, after that of h's diagonal on `in`.
    template <class F>
    [[nodiscard]] auto with_diagonal(double scale, const F* in, detail::Terms<F> terms) const {
        std::array<detail::ChiralTerm<F>, detail::fused_terms_limit + 1> all{
            {{{scale * diagonal(), -scale * diagonal()}, in}}};
        std::ranges::transform(terms, all.begin() + 1, [](const detail::Term<F>& term) {
            return detail::ChiralTerm<F>{{term.factor, term.factor}, term.field};
        });
        return all;
    }

    KernelSettings settings_;
    bool gives_gradients_;
    typename Links::Lattice lattice_;
    detail::Hopping<float, Links> single_;
    detail::Hopping<double, Links> twice_;
    /// It is made when a preconditioner first asks for it.
    mutable std::optional<detail::Hopping<detail::Short, Links>> short_;
    /// The links that each smearing step started from.
    std::vector<Links> stages_;
    std::optional<std::uint64_t> fingerprint_;
    double clover_bound_ = 0;
    double roughness_ = 0;
};

} // namespace gwhmc
