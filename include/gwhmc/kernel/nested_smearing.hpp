// One step of the library's own smearings, and its chain rule. Each level blends a link U with a sum C of staples:
//
//   stout, HEX   V = exp(X) U,  X = algebra part of C U^+     (hep-lat/0311018, hep-lat/0607006)
//   nHYP         V = the unitary part of (1 - alpha) U + C    (hep-lat/0702028)
//   HYP, APE     the same, less the phase of its determinant  (hep-lat/0103029)
//
// The staples of V_mu;B lie in the directions nu that are not mu and not barred by the set B. They are made of the next
// level's V_nu;B+mu and V_mu;B+nu, and below the last level of the thin links. The result is V_mu with nothing barred.
//
// For a gradient G, defined by dS = Re tr G^+ dV, let Y = algebra part of the slope of exp at X^+ along G U^+. Then
//   dS = Re tr [ (exp(-X) G - Y C)^+ dU + (Y U)^+ dC ]
// for the first blend. For the second, both gradients follow from the slope of the unitary part along G.
#pragma once

#include <gwhmc/group/polar.hpp>
#include <gwhmc/kernel/smearing.hpp>
#include <gwhmc/lattice/staples.hpp>

#include <bit>
#include <map>

namespace gwhmc {
namespace detail {

template <class L>
class NestedSmearing final : public SmearingStep<L> {
public:
    explicit NestedSmearing(const Smearing& smearing) : smearing_(smearing) {
        while (levels_ < d - 1 && smearing.weights[levels_] != 0) ++levels_;
    }

    [[nodiscard]] std::string name() const override { return name_of(smearing_); }

    [[nodiscard]] L smear(const L& links) const override {
        Fields fields = blend_levels(links, 0);
        L result(links.lattice());
        for (int mu = 0; mu < d; ++mu) result[mu] = std::move(fields.at({mu, 0}));
        return result;
    }

    void pull_back(L& gradient, const L& links) const override {
        require_force<L>(smearing_);
        const Fields fields = blend_levels(links, 1);
        Fields gradients;
        for (int mu = 0; mu < d; ++mu) gradients.emplace(Node{mu, 0}, std::exchange(gradient[mu], F(links.lattice())));
        const auto gradient_of = [&](const Node& node) -> F& {
            return is_thin(node) ? gradient[node.mu] : gradients.try_emplace(node, links.lattice()).first->second;
        };
        for (int level = 0; level < levels_; ++level) {
            for (const Node& node : nodes_of(level)) {
                const F of_staples = unblend(gradient[node.mu], gradient_of(node), links, fields, node);
                gradients.erase(node);
                for_each_staple(node, [&](double weight, int sense, const Node& side, const Node& top) {
                    pull_back_staple(of_staples, weight, node.mu, side.mu, sense, link(links, fields, side),
                                     link(links, fields, top), gradient_of(side), gradient_of(top));
                });
            }
        }
    }

private:
    static constexpr int d = L::dimensions;
    using F = typename L::LinkField;

    /// V_mu;B, with a bit for each direction of B.
    struct Node {
        int mu;
        unsigned barred;

        [[nodiscard]] int level() const { return std::popcount(barred); }
        auto operator<=>(const Node&) const = default;
    };
    using Fields = std::map<Node, F>;

    static std::vector<Node> nodes_of(int level) {
        std::vector<Node> nodes;
        for (unsigned barred = 0; barred < 1U << d; ++barred) {
            for (int mu = 0; mu < d; ++mu) {
                if (std::popcount(barred) == level && (barred >> mu & 1U) == 0) nodes.push_back({mu, barred});
            }
        }
        return nodes;
    }

    [[nodiscard]] bool is_thin(const Node& node) const { return node.level() == levels_; }
    [[nodiscard]] const F& link(const L& links, const Fields& fields, const Node& node) const {
        return is_thin(node) ? links[node.mu] : fields.at(node);
    }

    /// Calls visit(weight, sense, the node of its sides, the node of its top).
    template <class Visit>
    void for_each_staple(const Node& node, const Visit& visit) const {
        for (int step = 0; step < 2 * d; ++step) {
            const int nu = step / 2;
            if (nu == node.mu || (node.barred >> nu & 1U) != 0) continue;
            visit(staple_weight(smearing_, node.level(), d), step % 2 == 0 ? 1 : -1,
                  Node{nu, node.barred | 1U << node.mu}, Node{node.mu, node.barred | 1U << nu});
        }
    }

    [[nodiscard]] F staples(const L& links, const Fields& fields, const Node& node) const {
        std::vector<Staple<F>> all;
        for_each_staple(node, [&](double weight, int sense, const Node& side, const Node& top) {
            const F* sides = &link(links, fields, side);
            all.push_back({weight, side.mu, sense, sides, &link(links, fields, top), sides});
        });
        F sum(links.lattice());
        sum_staples(sum, node.mu, all);
        return sum;
    }

    /// The links of all levels from the innermost out to this one.
    [[nodiscard]] Fields blend_levels(const L& links, int outermost) const {
        const bool projects = may_be_singular(smearing_);
        const bool takes_root = takes_determinant_root<L>(smearing_);
        Fields fields;
        for (int level = levels_ - 1; level >= outermost; --level) {
            for (const Node& node : nodes_of(level)) {
                F blend = staples(links, fields, node);
                for_each_block(blend, [&](int block) {
                    const auto& thin = links[node.mu][block];
                    auto& v = blend[block];
                    if (!projects) return void(v = exponential(L::Group::algebra_part(times_adjoint(v, thin))) * thin);
                    v += (1 - smearing_.weights[level]) * thin;
                    make_unitary(v);
                    if (takes_root) v = conj(determinant_root(v)) * v;
                });
                fields.emplace(node, std::move(blend));
            }
        }
        return fields;
    }

    /// From the gradient of a node: adds that of its thin link, and returns that of its C.
    [[nodiscard]] F unblend(F& of_thin, const F& gradient, const L& links, const Fields& fields,
                            const Node& node) const {
        const bool projects = may_be_singular(smearing_);
        const double kept = 1 - smearing_.weights[node.level()];
        F result = staples(links, fields, node);
        for_each_block(result, [&](int block) {
            const auto& thin = links[node.mu][block];
            const auto& g = gradient[block];
            auto& c = result[block];
            if (projects) {
                auto x = std::exchange(c, g) + kept * thin;
                make_unitary(x, &c);
                of_thin[block] += kept * c;
            } else {
                const auto minus_x = L::Group::algebra_part(times_adjoint(thin, c));
                const auto y = L::Group::algebra_part(exponential_slope(minus_x, times_adjoint(g, thin)));
                of_thin[block] += exponential(minus_x) * g - y * c;
                c = y * thin;
            }
        });
        return result;
    }

    Smearing smearing_;
    int levels_ = 1;
};

/// Returns use(step) for one step of this smearing.
template <class L, class Use>
auto with_step(const Smearing& smearing, const Use& use) {
    if (smearing.own == nullptr) return use(NestedSmearing<L>(smearing));
    const auto* own = dynamic_cast<const SmearingStep<L>*>(smearing.own);
    require(own != nullptr, "the smearing \"{}\" is one for another type of links", smearing.own->name());
    return use(*own);
}

/// If `stages` is given, it gets the links that each step started from.
template <class L>
L smear(L links, const Smearing& smearing, std::vector<L>* stages = nullptr) {
    require_valid(smearing, L::dimensions);
    with_threads(links.lattice(), [&] {
        for (int step = 0; step < smearing.steps; ++step) {
            L next = with_step<L>(smearing, [&](const SmearingStep<L>& one) { return one.smear(links); });
            std::swap(links, next);
            if (stages != nullptr) stages->push_back(std::move(next));
        }
    });
    if (!may_be_singular(smearing)) return links;
    L defect = links;
    for_each_link(links, [&](int mu, int block) {
        defect[mu][block] = adjoint_times(links[mu][block], links[mu][block]) - L::Link::diagonal(1.0);
    });
    if (const double largest = std::sqrt(largest_link_norm2(defect)); largest > 1e-10) {
        throw ConvergenceError(fmt::format("the {} links miss unitarity by {:.3g}: a projection may have met a "
                                           "singular matrix",
                                           name_of(smearing), largest));
    }
    return links;
}

} // namespace detail

template <class Group, class Lattice>
Links<Group, Lattice> smeared(Links<Group, Lattice> links, const Stout& stout) {
    return detail::smear(std::move(links), detail::smearing_of(stout));
}

/// The type must be named, so that a bare list in braces means a Stout.
template <class Group, class Lattice>
Links<Group, Lattice> smeared(Links<Group, Lattice> links, const std::same_as<Smearing> auto& smearing) {
    return detail::smear(std::move(links), smearing);
}

} // namespace gwhmc
