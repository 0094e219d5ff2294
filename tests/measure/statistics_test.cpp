#include "support/catch.hpp"

#include <gwhmc/measure/statistics.hpp>

#include <random>

namespace statistics_test {

using gwhmc::gamma_method;

/// x' = a x + noise, with mean 0 and variance 1. Its autocorrelation is a^t, so tau_int = (1 + a) / (2 (1 - a)).
std::vector<double> autoregressive(double tau_int, int length, std::mt19937_64& engine) {
    const double a = (2 * tau_int - 1) / (2 * tau_int + 1);
    std::normal_distribution<double> normal;
    std::vector<double> series{normal(engine)};
    while (std::ssize(series) < length) {
        series.push_back(a * series.back() + std::sqrt(1 - a * a) * normal(engine));
    }
    return series;
}

TEST_CASE("the Gamma method finds a known autocorrelation time, with honest errors") {
    std::mt19937_64 engine(1);
    constexpr int replicas = 200;
    constexpr int length = 8000;
    for (const double tau_int : {0.5, 2.0, 8.0}) {
        CAPTURE(tau_int);
        double tau = 0;
        double error = 0;
        double mean_pull = 0;
        double tau_pull = 0;
        for (int replica = 0; replica < replicas; ++replica) {
            const auto estimate = gamma_method(autoregressive(tau_int, length, engine));
            REQUIRE_FALSE(estimate.too_short);
            tau += estimate.tau_int / replicas;
            error += estimate.error / replicas;
            mean_pull += std::pow(estimate.mean / estimate.error, 2) / replicas;
            tau_pull += std::pow((estimate.tau_int - tau_int) / estimate.tau_int_error, 2) / replicas;
        }
        CHECK(std::abs(tau / tau_int - 1) < 0.04);
        CHECK(std::abs(error / std::sqrt(2 * tau_int / length) - 1) < 0.02);
        // A mean of 200 squared pulls is 1 with a standard deviation of 0.1.
        CHECK(std::abs(mean_pull - 1) < 0.35);
        // Of independent values, half the estimates are held at the true 1/2.
        CHECK(std::abs(tau_pull - (tau_int == 0.5 ? 0.5 : 1)) < 0.35);
    }
}

TEST_CASE("the Gamma method never claims less error than independent values have") {
    std::mt19937_64 engine(4);
    constexpr int replicas = 2000;
    constexpr int length = 50;
    int below_a_half = 0;
    int far_too_small = 0;
    int certain_of_tau = 0;
    for (int replica = 0; replica < replicas; ++replica) {
        const auto estimate = gamma_method(autoregressive(0.5, length, engine));
        below_a_half += estimate.tau_int < 0.5;
        far_too_small += estimate.error < 0.7 / std::sqrt(length);
        certain_of_tau += estimate.tau_int_error == 0;
    }
    CHECK(below_a_half == 0);
    CHECK(certain_of_tau == 0);
    // The deviation of 50 Gaussian values is itself below 0.7 in one sample of 1000.
    CHECK(far_too_small < 10);
}

TEST_CASE("the Gamma method flags a series that is too short") {
    std::mt19937_64 engine(2);
    CHECK(gamma_method(autoregressive(50, 500, engine)).too_short);
    CHECK(gamma_method(autoregressive(0.5, 20, engine)).too_short);
    std::vector<double> drift(1000);
    std::iota(drift.begin(), drift.end(), 0.0);
    CHECK(gamma_method(drift).too_short);
}

TEST_CASE("the Gamma method copes with any scale and with degenerate series") {
    std::mt19937_64 engine(3);
    const auto series = autoregressive(3, 1000, engine);
    for (const double factor : {1e-200, 1e200}) {
        auto scaled = series;
        std::ranges::for_each(scaled, [&](double& value) { value = factor * (value + 1e4); });
        CHECK(std::abs(gamma_method(scaled).error / factor / gamma_method(series).error - 1) < 1e-9);
    }

    const auto constant = gamma_method(std::vector(100, 0.1));
    CHECK(constant.mean == 0.1);
    CHECK(constant.error == 0);
    CHECK(gamma_method(std::vector{4.0}).too_short);
    CHECK(gamma_method(std::vector{1.0, 3.0}).mean == 2);
    const double alternating = gamma_method(std::vector{1.0, -1.0, 1.0, -1.0, 1.0, -1.0}).error;
    CHECK((alternating > 0 && alternating < 0.5));
    CHECK_THROWS_AS(gamma_method({}), gwhmc::InputError);
    CHECK_THROWS_AS(gamma_method(std::vector{1.0, std::nan("")}), gwhmc::InputError);
}

} // namespace statistics_test
