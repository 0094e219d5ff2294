// The Hermitian Wilson kernel, on smeared links and with the quarks' boundary condition:
//
//   h = g5 H_W,
//   H_W = 1 + s - D_Wilson = (1 + s - d) + 1/2 sum_mu [(1 - g_mu) U_mu d_{+mu} + (1 + g_mu) U_mu^+ d_{-mu}].
//
// It works on its own copy of the links, in float and in double: call update() after they change. They must be in
// the group.
#pragma once

#include <gwhmc/kernel/clover.hpp>
#include <gwhmc/kernel/hopping.hpp>
#include <gwhmc/kernel/kernel_pairs.hpp>
#include <gwhmc/kernel/kernel_settings.hpp>
#include <gwhmc/lattice/loops.hpp>

namespace gwhmc {

template <class LinksType>
class WilsonKernel {
public:
    using Links = LinksType;
    using Spinor = typename Links::template Spinor<double>;

    explicit WilsonKernel(const Links& links, const KernelSettings& settings = {})
        : settings_(settings), lattice_(links.lattice()),
          single_(lattice_, settings.time_boundary == TimeBoundary::antiperiodic),
          twice_(lattice_, settings.time_boundary == TimeBoundary::antiperiodic) {
        detail::require(std::isfinite(settings.s), "the kernel's s must be finite, not {}", settings.s);
        detail::checked(settings.stout);
        update(links);
    }

    /// Returns whether the links differ from the last ones. If not, it costs less than one application.
    bool update(const Links& links) {
        detail::require_same_lattice(lattice_, links.lattice());
        const std::uint64_t fingerprint = detail::fingerprint(links);
        if (fingerprint_ == fingerprint) {
            return false;
        }
        fingerprint_.reset();
        stages_.clear();
        rough_clover_.reset();
        Links hopped = links;
        for (int step = 0; step < settings_.stout.steps; ++step) {
            stages_.push_back(std::exchange(hopped, detail::stout_step(hopped, settings_.stout.rho)));
        }
        roughness_ = 1 - plaquette(hopped);
        twice_.links().set(hopped);
        single_.links().set(hopped);
        fingerprint_ = fingerprint;
        return true;
    }

    [[nodiscard]] const KernelSettings& settings() const { return settings_; }
    [[nodiscard]] const typename Links::Lattice& lattice() const { return lattice_; }
    /// A zero quark field.
    [[nodiscard]] Spinor spinor() const { return Spinor(lattice_); }
    /// No |eigenvalue| of h exceeds this, on any links.
    [[nodiscard]] double upper_bound() const { return std::abs(diagonal()) + d; }

    /// out = h in, for float or double fields.
    template <class F>
    void apply(F& out, const F& in) const {
        detail::require(&out != &in, "the kernel cannot be applied in place");
        detail::require_same_lattice(lattice_, in.lattice());
        detail::require_same_lattice(lattice_, out.lattice());
        fused(out, in, 1.0, {}, detail::WithNorm::no);
    }

    // The members below serve the library's own solvers and actions.

    /// The same operator. It keeps no stage of the smearing, and so can neither be updated nor give a gradient.
    static WilsonKernel without_gradient(const Links& links, KernelSettings settings) {
        const Stout stout = std::exchange(settings.stout, {});
        return WilsonKernel(smeared(links, stout), settings);
    }

    template <class F>
    double fused(F& out, const F& in, double scale, detail::Terms<F> terms, detail::WithNorm with_norm) const {
        const auto all = with_diagonal(scale, &in, terms);
        return hopping<typename F::Real>().apply(
            out, in, {{scale / 2, -scale / 2}, std::span(all.data(), terms.size() + 1), with_norm});
    }

    /// out = scale * h^2 in + terms, in one pass if that is possible here. Returns whether it was.
    template <class F>
    bool try_fused_square(F& out, const F& in, double scale, detail::Terms<F> terms) const {
        if (!hopping<typename F::Real>().can_apply_twice()) return false;
        const auto first = with_diagonal<F>(1.0, &in, {});
        const auto second = with_diagonal<F>(scale, nullptr, terms);
        hopping<typename F::Real>().apply_twice(out, in, {{0.5, -0.5}, std::span(first.data(), 1)},
                                                {{scale / 2, -scale / 2}, std::span(second.data(), terms.size() + 1)});
        return true;
    }

    template <class Real>
    [[nodiscard]] const auto& hopping() const {
        if constexpr (std::is_same_v<Real, float>) {
            return single_;
        } else {
            return twice_;
        }
    }

    /// The clover term of the smeared links in float, for a preconditioner. It is made when it is first asked for.
    [[nodiscard]] const detail::Clover<float, Links>& rough_clover() const {
        if (!rough_clover_) rough_clover_.emplace(single_.links().unpacked());
        return *rough_clover_;
    }

    /// 1 - plaquette of the smeared links.
    [[nodiscard]] double roughness() const { return roughness_; }

    /// gradient += factor * the gradient of the pairs with respect to the smeared links.
    template <class Real>
    void add_smeared_gradient(Links& gradient, double factor, const detail::KernelPairs<Links, Real>& pairs) const {
        Links own = pairs.gradient(factor);
        for_each_block(own[d - 1],
                       [&](int block) { twice_.links().template apply_sign<d - 1>(own[d - 1][block], block); });
        detail::add_links(gradient, 1.0, own);
    }

    /// Turns a gradient with respect to the smeared links into that with respect to the links.
    void pull_back(Links& gradient) const {
        for (auto stage = stages_.rbegin(); stage != stages_.rend(); ++stage) {
            detail::pull_back_stout(gradient, *stage, settings_.stout.rho);
        }
    }

    /// gradient += weight * the gradient of Re a^+ h b.
    void add_gradient(Links& gradient, double weight, const Spinor& a, const Spinor& b) const {
        detail::KernelPairs<Links, double> pairs(lattice_);
        pairs.add(1.0, a, b);
        Links own(lattice_);
        add_smeared_gradient(own, weight, pairs);
        pull_back(own);
        detail::add_links(gradient, 1.0, own);
    }

private:
    static constexpr int d = Links::dimensions;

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
    typename Links::Lattice lattice_;
    detail::Hopping<float, Links> single_;
    detail::Hopping<double, Links> twice_;
    /// The links that each smearing step started from.
    std::vector<Links> stages_;
    std::optional<std::uint64_t> fingerprint_;
    mutable std::optional<detail::Clover<float, Links>> rough_clover_;
    double roughness_ = 0;
};

} // namespace gwhmc
