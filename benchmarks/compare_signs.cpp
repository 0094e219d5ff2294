// What a sign function and its derivative cost with each approximant, against accuracy and condition number.
// Prints CSV. All is in double, without projection, on sample_links(); smearing and s set the condition number.
#include "support.hpp"

namespace {

using namespace benchmarks;
using Spinor = Links::Spinor<>;

struct Cost {
    double kernels;
    double seconds;
    double fields; ///< at the peak, beside the arguments
};

/// Runs make_task(h, x, y)() on a lattice of its own, whose memory counts nothing else.
template <class MakeTask>
Cost measure(const gwhmc::KernelSettings& settings, const MakeTask& make_task) {
    const gwhmc::WilsonKernel h(sample_links(), settings);
    const gwhmc::Torus<4> lattice{sample_links().lattice().extents()};
    Spinor x(lattice);
    Spinor y(lattice);
    gwhmc::fill_gaussian(x, {.seed = 1});
    gwhmc::fill_gaussian(y, {.seed = 2});
    const auto task = make_task(h, x, y);
    const auto bytes = [&] { return static_cast<double>(lattice.state().pool.peak_bytes()); };
    const double bytes_before = bytes();
    const double kernels_before = h.lattice().kernel_applications();
    task();
    return {h.lattice().kernel_applications() - kernels_before, std::min(wall_seconds(task), wall_seconds(task)),
            (bytes() - bytes_before) / (static_cast<double>(sizeof(Spinor::Site)) * x.blocks())};
}

template <class Sign>
void print_row(const char* name, const gwhmc::KernelSettings& settings, const gwhmc::SignTarget& target) {
    const Sign sign(target);
    const Cost value =
        measure(settings, [&](const auto& h, Spinor& x, Spinor& y) { return [&] { sign.apply(h, y, x); }; });
    const Cost force = measure(settings, [&](const auto& h, Spinor& x, Spinor& y) {
        return [&, pairs = std::make_shared<gwhmc::detail::KernelPairs<Links, double>>(x.lattice())] {
            sign.add_derivative(h, y, x, *pairs);
        };
    });
    fmt::print("{},{:.0f},{:g},{},{},{:.4f},{},{},{:.4f},{}\n", name, std::pow(target.range.high / target.range.low, 2),
               target.tolerance, sign.order(), value.kernels, value.seconds, value.fields, force.kernels, force.seconds,
               force.fields);
}

} // namespace

int main() {
    fmt::print("policy,condition,tolerance,order,sign_kernels,sign_seconds,sign_fields,"
               "force_kernels,force_seconds,force_fields\n");
    for (const gwhmc::KernelSettings& settings :
         {gwhmc::KernelSettings{.s = 0.0, .stout = {2, 0.12}}, {.s = 0.4}, {.s = -0.1}}) {
        const gwhmc::WilsonKernel h(sample_links(), settings);
        const gwhmc::SpectralRange range{0.99 * std::abs(gwhmc::kernel_eigenvalues(h, 1)[0]),
                                         1.01 * gwhmc::kernel_max(h)};
        for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
            print_row<gwhmc::Oram>("Oram", settings, {range, tolerance});
            print_row<gwhmc::Fim>("Fim", settings, {range, tolerance});
            print_row<gwhmc::FimStored>("FimStored", settings, {range, tolerance});
            print_row<gwhmc::Chebyshev>("Chebyshev", settings, {range, tolerance});
        }
    }
}
