"""Trying a user's objective on random sets: is it repeatable, normalised, monotone and submodular?"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.errors import InputError
from ...protocol.model.seeds import Role, stream
from ..world import GroundSet

_CHAINS = 100
_REPEATS = 20
_NARROW_TYPES = ((np.float16, 2.0**-7), (np.float32, 2.0**-15))
"""Narrow float types, each with the relative error that a long sum in it may gather."""


class Objective(Protocol):
    name: str
    ground_set: GroundSet
    horizon: int
    timed: bool
    """Whether it may depend on the round."""
    if_random: str
    """What to tell a user whose objective answers one question in two ways."""

    def call(self, chosen: Bools, round_: int) -> float: ...

    def answer(self, chosen: Bools, round_: int) -> float:
        """The set's value, which may be remembered from an earlier `call`."""
        ...

    def shown(self, chosen: Bools, round_: int | None = None) -> str: ...


class _Chain(NamedTuple):
    round: int
    site: int
    sets: tuple[Bools, ...]
    """The empty set, a small set without and with the site, and a superset of it without and with."""


def spot_check(objective: Objective, normalised: bool = True) -> float:
    """Raise InputError with a counterexample, or return how far below 0 rounding may take a value.

    Unless the objective must be `normalised`, the empty set may be worth something.
    """
    chains = list(_chains(objective))
    values = np.array([[objective.answer(chosen, chain.round) for chosen in chain.sets] for chain in chains])
    relative, absolute = _rounding_error(values)
    floor = max(1e-12, relative * np.abs(values).max() + absolute)

    def ask_again(n: int, link: int) -> None:
        chain, first = chains[n], values[n, link]
        if abs((second := objective.call(chain.sets[link], chain.round)) - first) > floor:
            raise InputError(
                f"{objective.name} answers the same question differently: {first:.9g} and then "
                f"{second:.9g} for {objective.shown(chain.sets[link], chain.round)}. {objective.if_random}"
            )

    for n in range(_REPEATS):
        ask_again(n, (2, 4)[n % 2])
    for n, (chain, row) in enumerate(zip(chains, values, strict=True)):
        tolerance = relative * row.max() + absolute
        if fault := _fault(objective, chain, row, tolerance, floor, normalised):
            for repeat in range(_REPEATS):
                ask_again(n, repeat % len(row))
            when = f" (round {chain.round + 1})" if objective.timed else ""
            raise InputError(f"{objective.name} {fault}{when}")
    return floor


def _chains(objective: Objective) -> Iterator[_Chain]:
    rng, team = stream(0, Role.SAMPLING), objective.ground_set.team
    count = team.sites
    for _ in range(_CHAINS):
        t, site = int(rng.integers(objective.horizon)), int(rng.integers(count))
        new = np.arange(count) == site
        large = (rng.random(count) < rng.random() * min(1, 2 * sum(team.picks) / count)) & ~new
        small = large & (rng.random(count) < rng.random())
        yield _Chain(t, site, (np.zeros(count, bool), small, small | new, large, large | new))


def _fault(
    objective: Objective, chain: _Chain, values: Floats, tolerance: float, floor: float, normalised: bool
) -> str | None:
    """What one chain's `values` show to be wrong with the objective, or None."""
    empty, small, small_new, large, large_new = values.tolist()
    added, shown = f"adding {objective.ground_set.ids[chain.site]!r} to", objective.shown
    if values.min() < -floor:
        return f"gave {values.min()} for {shown(chain.sets[values.argmin()])}: values are finite and ≥ 0"
    if normalised and empty > floor:
        return f"is not normalised: the empty set is worth {empty:g}, not 0"
    # A value that should be 0, and isn't, shows how large the rounding error is.
    tolerance = max(tolerance, 0) + 2 * max(-values.min(), abs(empty) if normalised else 0.0)
    if large_new < large - tolerance:
        return f"is not monotone: {added} {shown(chain.sets[3])} lowers {large:.9g} to {large_new:.9g}"
    if small_new - small < large_new - large - tolerance:
        return (
            f"is not submodular: {added} {shown(chain.sets[1])} gains {small_new - small:.9g}, but "
            f"{added} the larger {shown(chain.sets[3])} gains {large_new - large:.9g}"
        )
    return None


def _rounding_error(values: Floats) -> tuple[float, float]:
    """The relative and the absolute error to forgive.

    The values' own digits tell in which type they were computed, even after conversion to a Python float.
    """
    sizes = np.unique(np.abs(values))
    largest, whole = float(sizes[-1]), not (sizes % 1).any()
    for kind, error in _NARROW_TYPES:
        limits = np.finfo(kind)
        exact = whole and largest < 2 / float(limits.eps)
        if exact or largest >= float(limits.max) or (sizes.astype(kind) != sizes).any():
            continue
        if (sizes % (4 * np.spacing(sizes.astype(kind)).astype(float))).any():  # the last digits are in use
            return error, 4 * float(limits.eps) * largest
        # A difference of larger numbers has no last digits: it lies on their coarser grid.
        grid = next((2.0**n for n in range(-8, -150, -1) if not (sizes % 2.0**n).any()), 0.0)
        if grid < min(2.0**-8, largest * 2.0**-12):
            return error, 16 * grid
    return (1e-7 if whole else 1e-6), 0.0  # the second allows for float32 that was rescaled afterwards
