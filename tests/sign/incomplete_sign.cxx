// Must not compile, and the compiler must name what is missing.
#include <gwhmc/dirac/overlap.hpp>

struct NoDerivative {
    explicit NoDerivative(const gwhmc::SignTarget& target);
    double operator()(double x) const;
    template <class Hermitian, class F>
    void apply(const Hermitian& h, F& out, const F& in) const;
};

void use(const gwhmc::Links<gwhmc::U1, gwhmc::Torus<2>>& links) {
    gwhmc::overlap<NoDerivative>(links, {.mass = 0.1});
}
