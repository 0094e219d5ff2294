// With second_unit.cpp: the library links from two translation units, and both compute the same.
#include <gwhmc/gwhmc.hpp>

#include <cmath>

double random_plaquette_of_second_unit();

int main() {
    const gwhmc::Torus<2> lattice{{4, 6}};
    const double plaquette = gwhmc::plaquette(gwhmc::random_links<gwhmc::U1>(lattice, 1));
    return plaquette == random_plaquette_of_second_unit() && std::abs(plaquette) < 1 ? 0 : 1;
}
