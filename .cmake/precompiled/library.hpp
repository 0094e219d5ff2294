// What this project's own programs parse once and share. It halves the time to compile each. Users do not need it.
#pragma once

#include <gwhmc/gwhmc.hpp>

namespace gwhmc::detail {

extern template SmallEigenpairs<std::complex<double>> hermitian_eigenpairs(const std::vector<std::complex<double>>&);
extern template SmallEigenpairs<double> tridiagonal_eigenpairs(const std::vector<std::pair<double, double>>&);
extern template SmallEigenpairs<std::complex<double>> rayleigh_ritz(std::vector<std::complex<double>>,
                                                                    const std::vector<std::complex<double>>&, double*);

} // namespace gwhmc::detail
