"""From keyword arguments to the program's keys, whose values the program's own code then checks."""
from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import ArgumentError

Value = Union[None, bool, int, float, str, Sequence[float], Sequence[Sequence[float]], NDArray[Any], "np.generic"]


def _table(name: str) -> list[str]:
    return [key for key in _core.key_names() if key.startswith(f"{name}.")]


SMEARING = [key for key in _table("quarks") if "stout" in key or "smearing" in key]
KERNEL = ["quarks.s", "quarks.time_boundary", *SMEARING, "quarks.clover", "quarks.twist"]
_ACCURACY = [*_table("sign"), *_table("solver")]
OVERLAP = ["quarks.mass", *KERNEL, *_ACCURACY]
FLOW = ["measure.flow_time", "measure.flow_step"]
MEASURE = ["measure.masses", "measure.eigenvalues", "measure.noise_vectors", *FLOW, "quarks.operator", *OVERLAP,
           "hmc.seed"]
HMC = [*_table("gauge"), *_table("quarks"), *_ACCURACY, *_table("topology"),
       *(f"hmc.{name}" for name in
         "algorithm length steps seed integrator gauge_steps hasenbusch flavour_hasenbusch warmup".split())]


def _spellings(keys: Sequence[str]) -> dict[str, str]:
    """A key goes by its name, or by its table and its name. Of two keys with one name, the first has the short form."""
    spellings = {"topology": "topology.mode"} if "topology.mode" in keys else {}
    for key in reversed(keys):
        spellings.update({key.split(".")[1]: key, key.replace(".", "_"): key, key: key})
    return spellings


def entry(value: Value, origin: str) -> _core.Entry:
    """`origin` opens the message about a wrong value."""
    def text(item: object) -> str:
        if isinstance(item, (list, tuple)) or (isinstance(item, np.ndarray) and item.ndim > 0):
            return f"[{', '.join(text(inner) for inner in item)}]"
        return str(item.item() if isinstance(item, np.generic) else item)

    plain: object = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(plain, Sequence) and not isinstance(plain, (str, bytes)):
        return _core.Entry([text(item) for item in plain], True, origin)
    return _core.Entry([text(plain)], False, origin)


def entries(origin: str, keys: Sequence[str], keywords: Mapping[str, Value]) -> dict[str, _core.Entry]:
    """The keywords must name some of these keys. One that is None keeps its default."""
    spellings = _spellings(keys)
    found: dict[str, _core.Entry] = {}
    for name, value in keywords.items():
        if name not in spellings:
            nearest = difflib.get_close_matches(name, [word for word in spellings if "." not in word], n=1)
            raise ArgumentError(f"{origin} has no keyword {name}" + "".join(f"; did you mean {n}?" for n in nearest))
        if value is None:
            continue
        if spellings[name] in found:
            raise ArgumentError(f"{origin}: {spellings[name]} is given twice")
        found[spellings[name]] = entry(value, origin)
    return found


def described(keywords: Mapping[str, Value]) -> str:
    """The end of a repr."""
    return "".join(f", {name}={value!r}" for name, value in keywords.items() if value is not None)


def among(keys: Sequence[str], keywords: Mapping[str, Value]) -> dict[str, Value]:
    """The keywords that name one of these keys."""
    return {name: value for name, value in keywords.items() if name in _spellings(keys)}
