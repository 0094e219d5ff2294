"""Overlap quarks on the lattice: gauge fields, Dirac operators, Hybrid Monte Carlo and error analysis.

>>> import gwhmc
>>> links = gwhmc.Links.cold("U1", (8, 8))
>>> hmc = gwhmc.Hmc(links, beta=2.0, mass=0.2)
>>> history = [hmc.trajectory() for _ in range(12)]
>>> index = gwhmc.Overlap(links).index()

Keywords are the keys of the gwhmc program without their table, so that `quarks.s` is `s`. Fields are NumPy arrays
whose first axis is time. The package uses threads, as OMP_NUM_THREADS says; MPI is for the program and for C++.
"""
from . import _core
from ._analysis import Estimate, Scales, effective_decay_constants, effective_masses, flow_scales, gamma_method
from ._errors import ConvergenceError, Error, InputError, WriteError
from ._hmc import Hmc, HmcState, Trajectory
from ._links import Links, load
from ._operators import Kernel, Mesons, Modes, Overlap

__version__: str = _core.version
__all__ = ["ConvergenceError", "Error", "Estimate", "Hmc", "HmcState", "InputError", "Kernel", "Links", "Mesons",
           "Modes", "Overlap", "Scales", "Trajectory", "WriteError", "effective_decay_constants", "effective_masses",
           "flow_scales", "gamma_method", "load"]

# Tracebacks, help and pickles then give the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
