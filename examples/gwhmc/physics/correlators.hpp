// Correlators as measurements, with a caveat for the time slices that the solver does not resolve.
#pragma once

#include "physics/simulation.hpp"

#include <gwhmc/measure/propagators.hpp>

namespace program {

/// Rising numbers, with each unbroken stretch as "3 to 7".
inline std::string stretches_text(const std::vector<int>& numbers) {
    std::vector<std::string> stretches;
    for (std::size_t first = 0, last = 0; first < numbers.size(); first = ++last) {
        while (last + 1 < numbers.size() && numbers[last + 1] == numbers[last] + 1) ++last;
        stretches.push_back(first == last ? fmt::to_string(numbers[first])
                                          : fmt::format("{} to {}", numbers[first], numbers[last]));
    }
    return fmt::format("{}", fmt::join(stretches, ", "));
}

/// `correlator` is the one of the values by which their accuracy is judged.
inline Measurement correlator_measurement(const std::string& name, Record values, const gwhmc::Correlator& correlator,
                                          const Settings& settings) {
    constexpr double share = 1e-3;
    Measurement result{.values = std::move(values)};
    const std::vector<int> slices = correlator.unresolved(share);
    if (slices.empty()) return result;
    result.values.emplace_back("unresolved_" + name, static_cast<double>(slices.size()));
    result.caveat =
        fmt::format("{} is below the solver's accuracy on the time slices {}, and may be wrong there by over "
                    "{}%; lower {}solver.tolerance",
                    name, stretches_text(slices), 100 * share,
                    settings.quarks.dirac_operator != "wilson" ? "sign.tolerance and " : "");
    return result;
}

} // namespace program
