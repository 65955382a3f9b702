"""The best fixed set in hindsight, by the strongest method that the problem's size allows."""

import math
from typing import NamedTuple

import numpy as np

from ..protocol.arrays import Bools, Floats
from ..scenarios.objectives import TableAverage
from ..scenarios.world import Hindsight, World
from .milp import solve_program
from .search import enumerate_best, enumeration_seconds, greedy, improve, upper_bound

_QUICK_SECONDS = 3.0
"""Enumeration that should take longer than this gives way to HiGHS, or to local search."""
_MOST_NEAR_TIES = 1500
"""With more, telling them apart would cost far more than the run."""


class Best(NamedTuple):
    sites: tuple[int, ...]
    exact: bool
    bound: float | None
    """No feasible set is worth more per round. None where `exact`, or where nothing is known."""
    method: str
    rivals: tuple[tuple[int, ...], ...] = ()
    """Sets too close to tell from it on an estimate. The best is among them and `sites`: see `settle`."""

    def contenders(self, sites: int) -> Bools:
        return as_sets([self.sites, *self.rivals], sites)

    def settle(self, totals: Floats) -> "Best":
        """The winner, given each contender's true total over the horizon."""
        if not self.rivals:
            return self
        return Best((self.sites, *self.rivals)[int(totals.argmax())], True, None, self.method)


def as_sets(members: list[list[int]] | list[tuple[int, ...]], sites: int) -> Bools:
    sets = np.zeros((len(members), sites), bool)
    for row, chosen in zip(sets, members, strict=True):
        row[list(chosen)] = True
    return sets


def best_fixed_set(world: World, method: str, time_limit: float, hindsight: Hindsight | None = None) -> Best:
    hindsight = hindsight or world.hindsight()
    average, slack, team = hindsight.average, hindsight.slack, world.team
    thorough = method == "auto"
    linear = isinstance(average, TableAverage) and not average.table.detection
    patience = _QUICK_SECONDS if linear else max(_QUICK_SECONDS, time_limit / 3)
    if thorough and slack < math.inf and enumeration_seconds(average, team) <= patience:
        near = enumerate_best(average, team, 2 * slack)
        if not slack or len(near) == 1:
            return Best(tuple(near[0]), True, None, "enumeration")
        if len(near) <= _MOST_NEAR_TIES:
            sets = hindsight.shortlist(as_sets(near, team.sites))
            leader, *rivals = (tuple(np.flatnonzero(chosen).tolist()) for chosen in sets)
            return Best(leader, not rivals, None, "enumeration", tuple(rivals))

    chosen, method = greedy(average, team), "greedy"
    if thorough:
        chosen, method = improve(average, team, chosen), "local search"
    value, bound = average.value(average.cover(chosen)), upper_bound(average, team, chosen) + slack
    exact = bound <= value * (1 + 1e-12)
    if thorough and not exact and not slack and isinstance(average, TableAverage):
        if solution := solve_program(average, team, time_limit):
            filled = greedy(average, team, solution.sites)
            if solution.optimal or average.value(average.cover(filled)) > value:
                chosen, method = filled, "HiGHS"
            exact, bound = solution.optimal, min(bound, solution.bound)
    return Best(tuple(sorted(chosen)), exact, None if exact or bound == math.inf else bound, method)
