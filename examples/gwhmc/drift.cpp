#include "drift.hpp"

#include <gwhmc/measure/statistics.hpp>

namespace program {
namespace {

/// The later half needs this many values to give an error at all.
constexpr std::size_t fewest_late_values = 15;

double mean_of_values(std::span<const double> values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

std::vector<double> without_slope(std::span<const double> values) {
    const auto count = static_cast<double>(values.size());
    const auto from_middle = [&](std::size_t k) { return static_cast<double>(k) - (count - 1) / 2; };
    double slope = 0;
    for (std::size_t k = 0; k < values.size(); ++k) slope += values[k] * from_middle(k);
    slope *= 12 / (count * (count * count - 1));
    std::vector<double> level(values.begin(), values.end());
    for (std::size_t k = 0; k < level.size(); ++k) level[k] -= slope * from_middle(k);
    return level;
}

/// The largest distance of an early mean from the late one, as a multiple of what chance may give.
double drift_of(std::span<const double> rows) {
    std::vector<double> measured(rows.begin(), rows.end());
    std::erase_if(measured, [](double value) { return !std::isfinite(value); });
    const std::size_t half = measured.size() / 2;
    if (half < fewest_late_values) return 0;
    const gwhmc::SeriesEstimate late = gwhmc::gamma_method(without_slope(std::span(measured).last(half)));
    // Equal values, as after many rejections, say nothing of the fluctuations.
    if (late.error <= 1e-12 * std::abs(late.mean)) return 0;
    // The error of a short series is itself uncertain, and tends to be too small.
    const double allowed_errors = late.too_short ? 8 : 5;
    double largest = 0;
    for (std::size_t early = half; early > 0; early /= 2) {
        const double error = late.error * std::sqrt(1 + static_cast<double>(half) / static_cast<double>(early));
        largest = std::max(largest, std::abs(mean_of_values(std::span(measured).first(early)) - late.mean) / error);
    }
    return largest / allowed_errors;
}

} // namespace

bool drifts(std::span<const double> rows) {
    return drift_of(rows) > 1;
}

std::optional<int> rows_to_settle(std::span<const double> rows) {
    constexpr std::size_t cuts = 10;
    // A drift that has only just fallen below notice still biases the mean.
    constexpr double settled = 0.5;
    for (std::size_t cut = 1; cut <= cuts; ++cut) {
        const std::size_t skipped = rows.size() * cut / (2 * cuts);
        const double drift = drift_of(rows.subspan(skipped));
        if (drift > 0 && drift < settled) return static_cast<int>(skipped);
    }
    return std::nullopt;
}

} // namespace program
