// A sign approximant of one's own, in the HMC: Neuberger's polar form,
//   r(x) = ((1 + y)^2n - (1 - y)^2n) / ((1 + y)^2n + (1 - y)^2n),   y = x / sqrt(low high).
// It is rational, so RationalSign supplies the multi-shift solve and the derivative.
#include <gwhmc/gwhmc.hpp>

#include <numbers>

class Polar : public gwhmc::RationalSign {
public:
    explicit Polar(const gwhmc::SignTarget& target) : RationalSign(target, fractions(target)) {}

private:
    static gwhmc::PartialFractions fractions(const gwhmc::SignTarget& target) {
        const auto [low, high] = target.range;
        const double scale = std::sqrt(low * high);
        // The error is below 2 ((1 - y) / (1 + y))^2n at both ends of the range.
        const double needed = std::log(4 / target.tolerance) / (4 * std::atanh(low / scale));
        const int n = target.order.value_or(static_cast<int>(std::ceil(needed)));
        gwhmc::PartialFractions result;
        for (int k = 0; k < n; ++k) {
            const double tangent = std::tan(std::numbers::pi * (k + 0.5) / (2 * n));
            result.poles.push_back({scale * (1 + tangent * tangent) / n, std::pow(scale * tangent, 2)});
        }
        return result;
    }
};

template <class Sign>
double first_delta_h() {
    auto links = gwhmc::random_links<gwhmc::U1>(gwhmc::Torus<2>{{8, 8}}, 1, 0.5);
    const auto dirac = gwhmc::overlap<Sign>(links, {.mass = 0.2, .force_tolerance = 1e-10});
    return gwhmc::make_hmc(links, {.steps = 6}, gwhmc::wilson_gauge(3.0), dirac).trajectory(links).delta_h;
}

int main() {
    const double polar = first_delta_h<Polar>();
    const double zolotarev = first_delta_h<gwhmc::Oram>();
    fmt::print("dH is {:+.9f} with the polar form and {:+.9f} with Zolotarev's\n", polar, zolotarev);
    return std::abs(polar - zolotarev) < 1e-6 ? 0 : 1;
}
