// Kernels with each of the parts that go beyond stout links, and one with all of them.
#pragma once

#include <gwhmc/kernel/kernel_settings.hpp>

#include <vector>

namespace support {

inline gwhmc::Smearing smearing_in(int dimensions, gwhmc::SmearingKind kind, int steps = 1) {
    const bool is_nested = dimensions == 4 && kind != gwhmc::SmearingKind::ape;
    return {kind, steps, {is_nested ? 0.75 : 0.45, is_nested ? 0.6 : 0, is_nested ? 0.3 : 0}};
}

inline gwhmc::KernelSettings kernel_with_all_parts(int dimensions) {
    return {.s = 0.2,
            .smearing = smearing_in(dimensions, gwhmc::SmearingKind::nhyp),
            .clover = 1.1,
            .twist = {0.3, -0.6, dimensions == 4 ? 0.9 : 0, dimensions == 4 ? 0.2 : 0}};
}

inline std::vector<gwhmc::KernelSettings> kernels_with_each_part(int dimensions) {
    using enum gwhmc::SmearingKind;
    std::vector<gwhmc::KernelSettings> kernels{{.s = 0.2, .clover = 1.1},
                                               {.s = 0.2, .twist = kernel_with_all_parts(dimensions).twist}};
    for (const gwhmc::SmearingKind kind : {hex, nhyp, hyp, ape})
        kernels.push_back({.s = 0.2, .smearing = smearing_in(dimensions, kind, kind == nhyp ? 2 : 1)});
    kernels.push_back(kernel_with_all_parts(dimensions));
    return kernels;
}

} // namespace support
