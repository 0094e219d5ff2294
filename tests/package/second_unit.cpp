// See first_unit.cpp.
#include <gwhmc/gwhmc.hpp>

double random_plaquette_of_second_unit() {
    const gwhmc::Torus<2> lattice{{4, 6}};
    return gwhmc::plaquette(gwhmc::random_links<gwhmc::U1>(lattice, 1));
}
