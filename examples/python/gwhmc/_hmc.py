"""Hybrid Monte Carlo, a trajectory at a time."""
from __future__ import annotations

import copy
import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from . import _arrays, _core, _keys
from ._keys import Value
from ._links import GIVEN, Links, field_of


@dataclass(frozen=True)
class Trajectory:
    """One update.

    `dH` is what the accept step judged, so that the mean of exp(-dH) is 1. `index_change` is that of the links if
    overlap quarks' crossings are followed, and else 0. A `warmup` trajectory does not sample the ensemble. `columns`
    has these and further numbers of the update, under their names in the program's history.
    """

    number: int
    accepted: bool
    dH: float
    index_change: int
    warmup: bool
    seconds: float
    columns: dict[str, float] = field(repr=False)


class HmcState(NamedTuple):
    """With the links and the keywords, all that a chain needs to continue bit for bit."""

    seed: int
    completed: int
    warmup: int
    tuning: str


class Hmc:
    """A Markov chain that changes `links` in place. It is the chain of `gwhmc run` with the same keys.

    `beta` is needed, and so is `mass` for two flavours or `masses` for any, unless `operator="none"`. Further keywords:

    - `action`, and `operator`: "overlap", "wilson" or "none";
    - those of `Overlap`, and `force_tolerance`;
    - `topology`: "refract", "fixed" or "ignore"; `mu`; and `check_every`, which is 0 here by default;
    - `length`, `steps` (a number or "auto"), `seed`, `warmup`, `integrator`, `gauge_steps`, `algorithm`;
    - `hasenbusch`, or `flavour_hasenbusch` with a list for each pair of flavours and each single one.

    On a fresh `Links.cold` or `Links.hot`, the first 10 trajectories are a warm-up. On other links there is none, and
    the links are mixed into the seed, so that one job after another does not repeat its random numbers. To continue a
    chain instead, pass its `state()`, whose seed and warm-up then count. A copy or a pickle has links of its own.
    """

    __slots__ = ("_keys", "_links", "_chain", "__weakref__")

    def __init__(self, links: Links, *, beta: float | None = None, mass: float | None = None,
                 state: HmcState | None = None, **keys: Value) -> None:
        self._keys: dict[str, Value] = {"beta": beta, "mass": mass}
        self._keys.update(keys)
        held = field_of(links)
        start, start_seed = links._start
        entries = {**_keys.entries("Hmc", ["hmc.start", "hmc.seed"], {"start": start, "seed": start_seed}),
                   **_keys.entries("Hmc", _keys.HMC, self._keys)}
        position = None
        if state is not None:
            seed, completed, warmup, tuning = state
            entries["hmc.warmup"] = _keys.entry(warmup, "Hmc's state")
            position = (_arrays.count(seed, "the state's seed", 2**64 - 1),
                        _arrays.count(completed, "the state's trajectories", 2_000_000_000), str(tuning))
        self._links = links
        self._chain = _core.Chain(held, entries, position)

    def __repr__(self) -> str:
        return f"gwhmc.Hmc({self._links!r}{_keys.described(self._keys)})"

    def __reduce__(self) -> tuple[Any, ...]:
        arguments: dict[str, Any] = {**self._keys, "state": self.state()}
        return functools.partial(Hmc, **arguments), (self._links,)

    def __copy__(self) -> Hmc:
        return copy.deepcopy(self)

    @property
    def links(self) -> Links:
        """The gauge field that the chain updates."""
        return self._links

    @property
    def completed(self) -> int:
        """The number of trajectories so far."""
        return self.state().completed

    @property
    def steps(self) -> int | None:
        """The steps of a trajectory; None while the warm-up is still choosing them."""
        return self._chain.steps()

    @property
    def chosen_hasenbusch(self) -> list[list[float]] | None:
        """A value for `flavour_hasenbusch`, once the warm-up has chosen fewer masses than the default ones."""
        return self._chain.chosen_hasenbusch()

    def state(self) -> HmcState:
        """The chain's position. To continue later, store it beside the links, as JSON or as a pickle."""
        seed, completed, tuning = self._chain.state()
        return HmcState(seed, completed, self._chain.warmup, tuning)

    def trajectory(self) -> Trajectory:
        """One update. If an error or Ctrl-C stops it, the links and the chain are as they were."""
        self._links._start = GIVEN
        row = self._chain.trajectory()
        return Trajectory(int(row["trajectory"]), bool(row["accepted"]), row["dH"], int(row["index_change"]),
                          bool(row["warmup"]), row["seconds"], row)
