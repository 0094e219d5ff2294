"""Gauge fields, their files, and what is measured on them by name."""
from __future__ import annotations

import errno
import os
import warnings
from collections.abc import Sequence
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _arrays, _core, _keys
from ._errors import ArgumentError, InputError, MissingFileError
from ._keys import Value

Path = Union[str, bytes, "os.PathLike[str]"]
# What the program's hmc.start and hmc.seed would be. They decide on a chain's random numbers and its warm-up.
Start = tuple[str, Optional[int]]
GIVEN: Start = ("given", None)
_GROUPS = {1: "U1", 2: "SU2", 3: "SU3"}
_LOOPS = ("plaquette", "rectangle", "link_trace")
_OF_LINKS_ALONE = {**{name: [] for name in (*_LOOPS, "polyakov")}, "flow": _keys.FLOW, "scale": _keys.FLOW}


def _unit_field(origin: str, group: str, extents: Sequence[int]) -> _core.Field:
    return _core.Field(_keys.entries(origin, ["lattice.group", "lattice.extents"],
                                     {"group": group, "extents": extents}))


def _field_of(array: _arrays.ComplexArray) -> _core.Field:
    shape = array.shape
    if len(shape) not in (5, 7) or shape[-3] != len(shape) - 3 or shape[-2] != shape[-1] or shape[-1] not in _GROUPS:
        raise InputError("links must have the shape (T, Z, Y, X, 4, N, N) or (T, X, 2, N, N) with N = 1, 2 or 3, "
                         f"not {shape}")
    field = _unit_field(f"links of shape {shape}", _GROUPS[shape[-1]], shape[-4::-1])
    field.import_links(array)
    return field


def _restored(array: _arrays.ComplexArray, start: Start, in_group: bool) -> Links:
    """Stored pickles name this function."""
    return Links._of(_field_of(array), start, in_group)


class Links:
    """A gauge field of U(1), SU(2) or SU(3) in two or four dimensions. Only an `Hmc` changes it.

    `Links(array)` copies an array of the shape (T, Z, Y, X, 4, N, N) or (T, X, 2, N, N), whose directions are in the
    order x, y, z, t. Links that miss the group by the rounding of single precision are moved onto it; others are
    refused. `numpy.asarray(links)` gives a copy in that shape.
    """

    __slots__ = ("_field", "_start", "_in_group", "__weakref__")

    def __init__(self, array: ArrayLike) -> None:
        self._field = _field_of(_arrays.complex_array(array, "the links"))
        self._start = GIVEN
        self._in_group = True
        for notice in self._field.bring_onto_group():
            if not notice.startswith("moved"):
                warnings.warn(notice, stacklevel=2)

    @classmethod
    def _of(cls, field: _core.Field, start: Start = GIVEN, in_group: bool = True) -> Links:
        links = cls.__new__(cls)
        links._field, links._start, links._in_group = field, start, in_group
        return links

    @classmethod
    def cold(cls, group: str, extents: Sequence[int]) -> Links:
        """Unit matrices of "U1", "SU2" or "SU3". The extents have x first and time last, as in the program."""
        return cls._of(_unit_field("Links.cold", group, extents), ("cold", None))

    @classmethod
    def hot(cls, group: str, extents: Sequence[int], seed: int | None = None) -> Links:
        """Independent links with the Haar measure, as the program's hot start. An `Hmc` takes over their seed."""
        field = _unit_field("Links.hot", group, extents)
        field.randomise(_keys.entries("Links.hot", ["hmc.seed"], {"seed": seed}))
        return cls._of(field, ("hot", seed))

    @property
    def group(self) -> str:
        """One of "U1", "SU2" and "SU3"."""
        return self._field.group

    @property
    def extents(self) -> tuple[int, ...]:
        """The lattice's extents, with x first and time last. An array has them the other way round."""
        return tuple(self._field.extents)

    @property
    def quark_shape(self) -> tuple[int, ...]:
        """The shape of a quark field on these links: (T, ..., X, spin, colour)."""
        return (*self.extents[::-1], len(self.extents), int(self.group[-1]))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `numpy.asarray(links)`."""
        return (*self.quark_shape, int(self.group[-1]))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise InputError("the links are stored in another order, so an array of them is always a copy")
        array = np.empty(self.shape, np.complex128)
        self._field.export_links(array)
        return array if dtype is None else array.astype(dtype, copy=False)

    def __repr__(self) -> str:
        return f"<gwhmc.Links of {self.group} on {'x'.join(map(str, self.extents))}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.__array__(), self._start, self._in_group)

    def copy(self) -> Links:
        """Links that no operator or `Hmc` refers to."""
        return _restored(self.__array__(), self._start, self._in_group)

    def save(self, path: Path, *, overwrite: bool = False, trajectory: int = 0) -> None:
        """Writes a gauge file, atomically. The ending .nersc, .lime or .npy chooses the format."""
        field_of(self).write(os.fsencode(path), bool(overwrite), _arrays.count(trajectory, "the trajectory"))

    def plaquette(self) -> float:
        """The mean of Re tr / N over all plaquettes."""
        return float(self.measure("plaquette")["plaquette"])

    def smeared(self, **keys: Value) -> Links:
        """The links as a kernel with the same keywords smears them.

        They are `stout_steps` and `stout_rho`, or `smearing`, `smearing_steps` and `smearing_weights`. By default
        there is one step. nHYP links of SU(3) lie in U(3), and so serve only for `numpy.asarray` and the plaquette.
        """
        field_of(self)
        field = _field_of(self.__array__())
        entries = _keys.entries("smeared", _keys.SMEARING, keys)
        if "quarks.stout_steps" not in entries:
            entries.setdefault("quarks.smearing_steps", _keys.entry(1, "smeared"))
        field.smear(entries)
        determinants = np.linalg.det(Links._of(field).__array__()) if self.group == "SU3" else np.ones(1)
        return Links._of(field, in_group=bool(np.abs(determinants - 1).max() < 1e-10))

    def flowed(self, flow_time: float, flow_step: float | None = None) -> Links:
        """The links after the Wilson flow."""
        field_of(self)
        field = _field_of(self.__array__())
        if _arrays.real_number(flow_time, "the flow time") != 0:
            field.flow(_keys.entries("flowed", _keys.FLOW, {"flow_time": flow_time, "flow_step": flow_step}))
        return Links._of(field)

    def measure(self, observable: str, **keys: Value) -> dict[str, Any]:
        """What `gwhmc measure` gives for this observable, by the names of its JSON. Lists become arrays.

        The observables are "plaquette", "rectangle", "link_trace", "polyakov", "flow", "scale", "kernel", "index",
        "overlap_low", "overlap_modes", "condensate", "pion", "mesons", "mixed_mesons" and "chiral_condensate". The
        keywords are those of `Overlap`, and `operator`, `masses`, `eigenvalues`, `noise_vectors`, `seed`, `flow_time`
        and `flow_step`. The first six observables are of the links as they are, and take no keyword but those of their
        own flow.
        """
        if not isinstance(observable, str):
            raise ArgumentError(f"the observable must be one name, not {observable!r}")
        observable = observable.lower()
        entries = _keys.entries(f'measure("{observable}")', _OF_LINKS_ALONE.get(observable, _keys.MEASURE), keys)
        if observable not in _LOOPS:
            field_of(self)
            entries["measure.observables"] = _core.Entry([observable], True, "measure")
        values, caveat = self._field.measure(observable, entries)
        if caveat:
            warnings.warn(caveat, stacklevel=2)
        result: dict[str, Any] = {}
        for name, value in values.items():
            outer, _, last = name.rpartition(".")
            place = result.setdefault(outer, {}) if outer else result
            place[last] = np.array(value) if isinstance(value, list) else int(value) if name == "index" else value
        return result


def field_of(links: Links) -> _core.Field:
    """For all that needs links of their group."""
    if not isinstance(links, Links):
        raise ArgumentError(f"expected gwhmc.Links, not {type(links).__name__}; Links(array) and load(path) make them")
    if not links._in_group:
        raise InputError("these smeared links lie in U(3), not in SU(3): give the smearing to the operator instead")
    return links._field


def load(path: Path, *, extents: Sequence[int] | None = None, ignore_checksum: bool = False,
         ignore_plaquette: bool = False) -> Links:
    """Reads and verifies a NERSC, ILDG, SciDAC, MILC, openQCD or NumPy file.

    `extents`, with x first, are needed only for a file that does not state them. What the reader had to assume or
    mend is a warning.
    """
    if not os.path.exists(path):
        raise MissingFileError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path))
    keys = ["lattice.extents", "input.ignore_checksum", "input.ignore_plaquette"]
    field, notices = _core.load(os.fsencode(path), _keys.entries("load", keys, {
        "extents": extents, "ignore_checksum": ignore_checksum, "ignore_plaquette": ignore_plaquette}))
    for notice in notices:
        if not notice.startswith("moved"):
            warnings.warn(f"{os.fsdecode(path)}: {notice}", stacklevel=2)
    return Links._of(field)
