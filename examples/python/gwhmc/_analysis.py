"""Means and errors of autocorrelated measurements, which must be in the order of their chain."""
from __future__ import annotations

from typing import NamedTuple

from numpy.typing import ArrayLike

from . import _arrays, _core


class Estimate(NamedTuple):
    """`tau_int` is 1/2 without autocorrelation. If the series is `too_short`, the error tends to be too small."""

    mean: float
    error: float
    tau_int: float
    tau_int_error: float
    window: int
    too_short: bool


class Scales(NamedTuple):
    """In lattice units. Mean and error are NaN for a scale that the flow has not reached."""

    t0: Estimate
    w0: Estimate


def _table(values: ArrayLike, what: str) -> list[list[float]]:
    return list(_arrays.real_array(values, what, "configuration", "time").tolist())


def gamma_method(series: ArrayLike, window_factor: float = 1.5) -> Estimate:
    """The mean and its error by Wolff's Gamma method. Raise the window factor for a series with a slow tail."""
    values = _arrays.real_array(series, "the series", "configuration").tolist()
    return Estimate(*_core.gamma_method(values, _arrays.real_number(window_factor, "the window factor")).members())


def effective_masses(correlators: ArrayLike) -> list[Estimate]:
    """The cosh mass between t and t + 1, for each t below T / 2, from an array (configuration, T). NaN if none fits."""
    return [Estimate(*found.members()) for found in _core.effective_masses(_table(correlators, "the correlators"))]


def effective_decay_constants(correlators: ArrayLike, mass: float) -> list[Estimate]:
    """The decay constant for each t below T / 2, from the pseudoscalars of `Overlap.mesons` at this quark mass."""
    table, quark_mass = _table(correlators, "the correlators"), _arrays.real_number(mass, "the mass")
    return [Estimate(*found.members()) for found in _core.effective_decay_constants(table, quark_mass)]


def flow_scales(energies: ArrayLike, flow_time: float) -> Scales:
    """t0 and w0, from each configuration's `links.measure("scale", flow_time=...)["scale"]["energy"]`."""
    t0, w0 = _core.flow_scales(_table(energies, "the energies"), _arrays.real_number(flow_time, "the flow time"))
    return Scales(Estimate(*t0.members()), Estimate(*w0.members()))
