"""From what users pass to what the compiled code takes, with a clear error for the rest."""
from __future__ import annotations

import operator
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import ArgumentError, InputError

ComplexArray = NDArray[np.complex128]
RealArray = NDArray[np.float64]


def _finite(values: ArrayLike, what: str, kinds: str, dtype: type[Any]) -> NDArray[Any]:
    try:
        if values is None or (isinstance(values, np.ma.MaskedArray) and np.any(values.mask)):
            raise TypeError("some are missing")
        array = np.asarray(values)
        if array.dtype.kind not in kinds + "O":
            raise TypeError(f"its type is {array.dtype}")
        array = np.require(array, dtype, ["C", "A", "E"])
    except (TypeError, ValueError) as cause:
        raise ArgumentError(f"{what} must be an array of {'' if 'c' in kinds else 'real '}numbers: {cause}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite, but there is a NaN or an infinity")
    return array


def complex_array(values: ArrayLike, what: str) -> ComplexArray:
    """Contiguous, and a copy only if it has to be."""
    return _finite(values, what, "biufc", np.complex128)


def real_array(values: ArrayLike, what: str, *axes: str) -> RealArray:
    array = _finite(values, what, "biuf", np.float64)
    if array.ndim != len(axes):
        raise InputError(f"{what} must have the axes ({', '.join(axes)}), not the shape {array.shape}")
    return array


def real_number(value: float, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ArgumentError(f"{what} must be a real number, not {value!r}") from None


def count(value: SupportsIndex, what: str, most: int = 2**31 - 1) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise ArgumentError(f"{what} must be a whole number, not {value!r}") from None
    if not 0 <= number <= most:
        raise InputError(f"{what} must lie between 0 and {most}, not {number}")
    return number
