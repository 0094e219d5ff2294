// The one copy of Eigen's solvers that library.hpp announces.
#include <gwhmc/solver/subspace.hpp>

namespace gwhmc::detail {

template SmallEigenpairs<std::complex<double>> hermitian_eigenpairs(const std::vector<std::complex<double>>&);
template SmallEigenpairs<double> tridiagonal_eigenpairs(const std::vector<std::pair<double, double>>&);
template SmallEigenpairs<std::complex<double>> rayleigh_ritz(std::vector<std::complex<double>>,
                                                             const std::vector<std::complex<double>>&, double*);

} // namespace gwhmc::detail
