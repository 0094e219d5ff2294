// Holds the modes of a new search against what the last one promised (outlook.hpp). It sees numbers and no field.
//
// A new mode is known if most of its weight lies in the old ones, and else a stranger. The promises were:
//   the signs have not changed, on balance;
//   a known mode is no nearer to zero than  diag(l) + t M  and the bound on the acceleration allow;
//   a stranger has come from the edge no faster than the bound on the speed, and not by way of zero;
//   no pair was close at a skipped point, which rests on the bound on the growth of its overlap.
// A broken one throws a Doubt, and the tracker goes over that part of the trajectory again with wider bounds.
#pragma once

#include <gwhmc/hmc/outlook.hpp>

namespace gwhmc::detail {

struct Doubt : ConvergenceError {
    // The factors by which to widen the bounds. A higher speed means that the searches follow each other sooner.
    static constexpr MotionBounds faster{.speed = 2};
    static constexpr MotionBounds more_curved{.acceleration = 4};
    static constexpr MotionBounds more_spreading{.overlap_growth = 4};
    static constexpr MotionBounds all_wider{2, 4, 2};

    MotionBounds widening;

    explicit Doubt(std::string_view cause, const MotionBounds& factors = all_wider)
        : ConvergenceError(fmt::format("the kernel's eigenvalues near zero could not be followed: {}", cause)),
          widening(factors) {}
};

class PromiseCheck {
public:
    /// `products` holds (old vector i)^+ (new vector j) at [i + j * the number of old ones].
    PromiseCheck(const Outlook& outlook, const ModeForecast& now, std::vector<std::complex<double>> products)
        : outlook_(outlook), old_(outlook.anchor()), path_(outlook.path()), now_(now), products_(std::move(products)) {}

    void require_same_signs() const {
        // A known mode that flips gives at least 1/2. Modes that mix across zero give nothing on balance.
        constexpr double most_flow = 0.25;
        double flow = 0;
        for (int j = 0; j < now_.size(); ++j) {
            for (int i = 0; i < old_.size(); ++i) flow += weight(i, j) * (now_.signs[j] - old_.signs[i]) / 2;
        }
        if (std::abs(flow) > most_flow) throw Doubt("one changed its sign unseen");
    }

    /// `edge` is that of the new search.
    void require_known_modes_on_course(double edge) const {
        // Above this share of the edge, a mode is pushed about by those beyond, and is far from zero.
        constexpr double low_share = 0.5;
        // The vectors are kept in float.
        constexpr double rounding = 1e-5;
        const double low = low_share * std::min(edge, outlook_.edge());
        for (int j = 0; j < now_.size(); ++j) {
            if (is_stranger(j)) continue;
            const double side = old_.signs[ancestor(j)];
            const double promised = side * expected_value(j) - path_.stray - rounding;
            if (side * now_.values[j] < std::min(promised, low))
                throw Doubt("one came nearer than foreseen", Doubt::more_curved);
        }
        for (int i = 0; i < old_.size(); ++i) {
            double kept = 0;
            for (int j = 0; j < now_.size(); ++j) kept += weight(i, j);
            if (kept < known_share && old_.distance(i) + path_.time * old_.speed(i) + path_.stray < low)
                throw Doubt("one was lost", Doubt::faster);
        }
    }

    /// speed_of(j) is that of a new mode, away from zero. It is asked for only where it is needed.
    template <class SpeedOf>
    void require_slow_strangers(const SpeedOf& speed_of) const {
        // A stranger that would have been at zero even with this share of its speed may have crossed.
        constexpr double slowest_share = 0.5;
        for (int j = 0; j < now_.size(); ++j) {
            if (!is_stranger(j) || now_.distance(j) >= outlook_.edge()) continue;
            if (now_.distance(j) < path_.bounds.speed * outlook_.time_left() ||
                slowest_share * now_.distance(j) < path_.time * speed_of(j))
                throw Doubt("one came from beyond the projected modes", Doubt::faster);
        }
    }

    /// `skipped` is the widest gap that was promised away at a skipped point.
    void require_pairs_as_promised(double skipped) const {
        const auto breaks_promise = [&](int positive, int negative) {
            if (is_stranger(positive) || is_stranger(negative)) return false;
            const int i = ancestor(positive);
            const int j = ancestor(negative);
            const double overlap = std::min(now_.overlap(positive, negative), full_overlap);
            // Two modes that repel each other are closest in between, where their straight lines would have met.
            const double then = old_.distance(i) + old_.distance(j);
            const double straight = std::max(then + path_.time * (old_.speed(i) + old_.speed(j)), 0.0);
            const double gap = std::min({then, straight, now_.distance(positive) + now_.distance(negative)});
            return effective_gap(gap, overlap) < skipped && overlap > old_.most_overlap(i, j, path_);
        };
        if (now_.any_pair(breaks_promise)) throw Doubt("two came together at a skipped point", Doubt::more_spreading);
        if (outlook_.stays_apart(skipped, 0) && now_.may_have_pair(skipped))
            throw Doubt("a close pair was not foreseen");
    }

private:
    static constexpr double known_share = 0.5;

    [[nodiscard]] std::span<const std::complex<double>> components(int j) const {
        return std::span(products_).subspan(j * old_.size(), old_.size());
    }
    [[nodiscard]] double weight(int i, int j) const { return std::norm(components(j)[i]); }

    [[nodiscard]] double known_weight(int j) const {
        double sum = 0;
        for (int i = 0; i < old_.size(); ++i) sum += weight(i, j);
        return sum;
    }
    [[nodiscard]] bool is_stranger(int j) const { return known_weight(j) < known_share; }

    /// The old mode that is most like this new one.
    [[nodiscard]] int ancestor(int j) const {
        const auto parts = components(j);
        return static_cast<int>(std::ranges::max_element(parts, {}, [](auto z) { return std::norm(z); }) -
                                parts.begin());
    }

    /// The mean of diag(l) + t M in the known part of a new mode.
    [[nodiscard]] double expected_value(int j) const {
        const auto parts = components(j);
        double sum = 0;
        for (int i = 0; i < old_.size(); ++i) {
            sum += weight(i, j) * old_.values[i];
            for (int k = 0; k < old_.size(); ++k)
                sum += path_.time * (std::conj(parts[i]) * old_.coupling(i, k) * parts[k]).real();
        }
        return sum / known_weight(j);
    }

    const Outlook& outlook_;
    const ModeForecast& old_;
    const Path& path_;
    const ModeForecast& now_;
    std::vector<std::complex<double>> products_;
};

} // namespace gwhmc::detail
