// The whole of gwhmc: Hybrid Monte Carlo with overlap quarks.
// Names in gwhmc::detail, and members marked as the library's own, are not part of the interface.
#pragma once

#include <gwhmc/dirac/overlap.hpp>
#include <gwhmc/dirac/solve_series.hpp>
#include <gwhmc/dirac/wilson.hpp>
#include <gwhmc/hmc/recipe.hpp>
#include <gwhmc/io/basis_file.hpp>
#include <gwhmc/io/checkpoint.hpp>
#include <gwhmc/io/gauge_file.hpp>
#include <gwhmc/io/mode_file.hpp>
#include <gwhmc/io/quark_array.hpp>
#include <gwhmc/io/quark_file.hpp>
#include <gwhmc/lattice/digest.hpp>
#include <gwhmc/lattice/mpi.hpp>
#include <gwhmc/lattice/repeat.hpp>
#include <gwhmc/measure/chiral_condensate.hpp>
#include <gwhmc/measure/effective_mass.hpp>
#include <gwhmc/measure/flow.hpp>
#include <gwhmc/measure/flow_scales.hpp>
#include <gwhmc/measure/mesons.hpp>
#include <gwhmc/measure/polyakov.hpp>
#include <gwhmc/measure/propagators.hpp>
#include <gwhmc/measure/spectrum.hpp>
#include <gwhmc/measure/statistics.hpp>
#include <gwhmc/sign/polynomial.hpp>
#include <gwhmc/sign/rational.hpp>
