// An overlap operator with group, dimension and approximant hidden behind virtual calls.
// A quark field is an array [t][z][y][x][spin][colour], and several fields follow one another.
#pragma once

#include <array>
#include <complex>
#include <memory>
#include <span>
#include <vector>

namespace program {

using Numbers = std::span<const std::complex<double>>;

class AnyOverlap {
public:
    virtual ~AnyOverlap() = default;

    [[nodiscard]] virtual double mass() const = 0;
    /// It shares the kernel's modes.
    [[nodiscard]] virtual std::unique_ptr<AnyOverlap> with_mass(double mass) const = 0;

    /// h, sign(h), D + mass, and the inverse of that.
    enum class Map { kernel, sign, dirac, inverse };
    virtual void apply(Map map, std::span<std::complex<double>> out, Numbers in) const = 0;

    // The rest are the library's functions of these names.

    [[nodiscard]] virtual int topological_index() const = 0;
    [[nodiscard]] virtual std::vector<double> kernel_eigenvalues(int count) const = 0;
    [[nodiscard]] virtual std::vector<double> overlap_eigenvalues(int count) const = 0;

    struct Modes {
        std::vector<std::complex<double>> values;
        std::vector<int> chiralities;
    };
    /// As many as `vectors` holds.
    [[nodiscard]] virtual Modes overlap_modes(std::span<std::complex<double>> vectors, double tolerance) const = 0;

    virtual void chiral_propagators(std::span<std::complex<double>> out, const std::vector<double>& masses,
                                    Numbers sources) const = 0;
    /// The pseudoscalar, scalar, vector and axial correlator.
    [[nodiscard]] virtual std::array<std::vector<double>, 4> mesons(Numbers columns) const = 0;
};

} // namespace program
