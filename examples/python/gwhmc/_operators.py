"""The Wilson kernel and the overlap operator, on quark fields that are arrays."""
from __future__ import annotations

import functools
import math
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _core, _keys
from ._arrays import ComplexArray, RealArray
from ._errors import InputError
from ._keys import Value
from ._links import Links, field_of


class Modes(NamedTuple):
    """Orthonormal eigenpairs by rising size. The chirality is +1 or -1 for an eigenvalue 0 or 2, and else 0."""

    values: ComplexArray
    vectors: ComplexArray
    chiralities: NDArray[np.int64]


class Mesons(NamedTuple):
    """Connected correlators, each with a value for each time slice."""

    pseudoscalar: RealArray
    scalar: RealArray
    vector: RealArray
    axial: RealArray


class _Operator:
    """What both operators share. With `shape`, `dtype`, `matvec` and `rmatvec`, SciPy takes one as it is."""

    __slots__ = ("_links", "_held", "_keys", "__weakref__")
    dtype = np.dtype(np.complex128)
    _map: ClassVar[_core.Map]

    def __init__(self, links: Links, held: _core.Operator, keys: dict[str, Value]) -> None:
        self._links, self._held, self._keys = links, held, keys

    def __repr__(self) -> str:
        return f"gwhmc.{type(self).__name__}({self._links!r}{_keys.described(self._keys)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **self._keys), (self._links,)

    @property
    def links(self) -> Links:
        """The gauge field. The operator follows it when an `Hmc` changes it."""
        return self._links

    @property
    def shape(self) -> tuple[int, int]:
        """The operator's shape as a matrix."""
        size = math.prod(self._links.quark_shape)
        return size, size

    def apply(self, psi: ArrayLike) -> ComplexArray:
        """The operator on a quark field (T, ..., X, spin, colour), or on each of a stack of them."""
        return self._image(self._map, psi)

    def apply_adjoint(self, psi: ArrayLike) -> ComplexArray:
        """The operator's Hermitian conjugate on psi."""
        return self.apply(psi)

    def matvec(self, vector: ArrayLike) -> ComplexArray:
        """`apply` for a flattened quark field."""
        return self.apply(self._unflattened(vector)).reshape(np.shape(vector))

    def rmatvec(self, vector: ArrayLike) -> ComplexArray:
        """`apply_adjoint` for a flattened quark field."""
        return self.apply_adjoint(self._unflattened(vector)).reshape(np.shape(vector))

    def linear_operator(self) -> Any:
        """A `scipy.sparse.linalg.LinearOperator` on flattened quark fields."""
        from scipy.sparse.linalg import LinearOperator
        return LinearOperator(self.shape, matvec=self.matvec, rmatvec=self.rmatvec, dtype=self.dtype)

    def _unflattened(self, vector: ArrayLike) -> NDArray[Any]:
        array = np.asarray(vector)
        if array.shape not in ((self.shape[0],), (self.shape[0], 1)):
            raise InputError(f"a flattened quark field must have the shape ({self.shape[0]},), not {array.shape}")
        return array.reshape(self._links.quark_shape)

    def _fields(self, psi: ArrayLike) -> ComplexArray:
        array, shape = _arrays.complex_array(psi, "a quark field"), self._links.quark_shape
        if array.shape[-len(shape):] != shape:
            axes = "T, Z, Y, X" if len(shape) == 6 else "T, X"
            raise InputError(f"a quark field must have the shape {shape}, which is ({axes}, spin, colour), "
                             f"not {array.shape}")
        return array

    def _image(self, kind: _core.Map, psi: ArrayLike) -> ComplexArray:
        fields = self._fields(psi)
        images = np.empty(fields.shape, np.complex128)
        self._held.apply(kind, images, fields)
        return images

    def _count(self, count: int) -> int:
        return min(_arrays.count(count, "the number of eigenvalues"), self.shape[0])


class Kernel(_Operator):
    """The Hermitian Wilson kernel h = g5 (1 + s - D_Wilson), with -1 < s < 1.

    Further keywords: `time_boundary`, `stout_steps`, `stout_rho`, `smearing`, `smearing_steps`, `smearing_weights`,
    `clover` and `twist`.
    """

    __slots__ = ()
    _map = _core.Map.kernel

    def __init__(self, links: Links, s: float | None = None, **keys: Value) -> None:
        keys = {"s": s, **keys}
        super().__init__(links, _core.Operator(field_of(links), _keys.entries("Kernel", _keys.KERNEL, keys)), keys)

    def eigenvalues(self, count: int) -> RealArray:
        """The eigenvalues nearest to zero, with their signs, by rising size."""
        return np.array(self._held.kernel_eigenvalues(self._count(count)))


class Overlap(_Operator):
    """The overlap operator D + mass, with D = 1 - g5 sign(h) and g5 = diag(1, -1).

    The mass is 0 by default. Further keywords are those of `Kernel`; `method`, `tolerance`, `range`, `order`, `modes`
    and `mode_threshold` for the sign function; and `solver_tolerance` and `max_iterations`.
    """

    __slots__ = ()
    _map = _core.Map.dirac

    def __init__(self, links: Links, mass: float | None = None, s: float | None = None, **keys: Value) -> None:
        keys = {"mass": mass, "s": s, **keys}
        super().__init__(links, _core.Operator(field_of(links), _keys.entries("Overlap", _keys.OVERLAP, keys)), keys)

    @property
    def mass(self) -> float:
        """What is added to D."""
        return self._held.mass

    def with_mass(self, mass: float) -> Overlap:
        """The operator of another mass. It shares the low modes of the kernel, which are then found once."""
        other = Overlap.__new__(Overlap)
        _Operator.__init__(other, self._links, self._held.with_mass(_arrays.real_number(mass, "the mass")),
                           {**{name: value for name, value in self._keys.items() if "mass" not in name}, "mass": mass})
        return other

    def kernel(self) -> Kernel:
        """This operator's h."""
        kernel = Kernel.__new__(Kernel)
        _Operator.__init__(kernel, self._links, self._held, _keys.among(_keys.KERNEL, self._keys))
        return kernel

    def apply_adjoint(self, psi: ArrayLike) -> ComplexArray:
        """(D + mass)^+ psi, which is g5 (D + mass) g5 psi."""
        gamma5 = np.repeat([1.0, -1.0], self._links.quark_shape[-2] // 2)[:, None]
        image = self.apply(gamma5 * self._fields(psi))
        image *= gamma5
        return image

    def sign(self, psi: ArrayLike) -> ComplexArray:
        """sign(h) psi."""
        return self._image(_core.Map.sign, psi)

    def solve(self, psi: ArrayLike) -> ComplexArray:
        """(D + mass)^-1 psi, to the solver's tolerance on the true residual. Missing that is a ConvergenceError."""
        return self._image(_core.Map.inverse, psi)

    def index(self) -> int:
        """-tr sign(h) / 2: the zero modes of D with negative chirality less those with positive."""
        return self._held.index()

    def eigenvalues(self, count: int) -> RealArray:
        """The smallest absolute eigenvalues of the massless D, ascending."""
        return np.array(self._held.eigenvalues(self._count(count)))

    def eigenpairs(self, count: int, tolerance: float = 1e-8) -> Modes:
        """The eigenpairs of the massless D nearest to zero. The tolerance on their residual is from 1e-10 to 1e-4."""
        vectors = np.empty((self._count(count), *self._links.quark_shape), np.complex128)
        values, chiralities = self._held.modes(vectors, _arrays.real_number(tolerance, "the tolerance"))
        return Modes(np.array(values, np.complex128), vectors[:len(values)], np.array(chiralities, np.int64))

    def propagators(self, masses: ArrayLike, sources: ArrayLike | None = None) -> ComplexArray:
        """S = (D + m)^-1 (1 - D / 2) on the sources, with a first axis for the masses.

        By default the sources are points at the origin, with the two leading axes (spin, colour). It is fastest if
        the operator has the lightest of the masses.
        """
        wanted = _arrays.real_array(masses, "the masses", "mass")
        fields = self._point_sources() if sources is None else self._fields(sources)
        columns = np.empty((len(wanted), *fields.shape), np.complex128)
        self._held.propagators(columns, wanted.tolist(), fields)
        return columns

    def propagator(self, sources: ArrayLike | None = None) -> ComplexArray:
        """`propagators` at the operator's own mass, without the first axis. Unlike `solve`, it has 1 - D / 2."""
        return np.asarray(self.propagators([self.mass], sources)[0])

    def mesons(self, propagator: ArrayLike | None = None) -> Mesons:
        """The correlators of a propagator, whose first axes are its source's spin and colour; by default its own."""
        columns = self.propagator() if propagator is None else self._fields(propagator)
        shape = self._links.quark_shape
        if columns.shape != (*shape[-2:], *shape):
            raise InputError(f"a propagator must have the shape {(*shape[-2:], *shape)}, not {columns.shape}")
        return Mesons(*map(np.array, self._held.mesons(columns)))

    def _point_sources(self) -> ComplexArray:
        *extents, spins, colours = self._links.quark_shape
        sources = np.zeros((spins * colours, math.prod(extents), spins * colours), np.complex128)
        sources[:, 0] = np.eye(spins * colours)
        return sources.reshape(spins, colours, *extents, spins, colours)
