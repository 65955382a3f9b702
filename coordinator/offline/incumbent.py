"""What the searches for the best fixed set share: the best set so far, and the result that is made of it."""

import contextlib
import math
import time
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.deadline import Deadline, OutOfTime
from ...protocol.model.constraint import Constraint
from ...protocol.model.limited import Limited
from ...scenarios.objectives.benefit_table import TableAverage
from ...scenarios.world import Average, BaseWorld, Hindsight
from ...scenarios.worlds.keeping import KeepingAverage
from .search import improve, worth

QUICK_SECONDS = 3.0
"""The time that enumeration gets where a proof is not worth a long wait."""
NOISY_PASSES = 2
"""The most passes of local search in a noisy world, where some swap always seems to help."""
MOST_ENTRIES = 10_000_000
"""The most entries in a table for branch and cut, which needs about 70 bytes for each."""
MOST_CHECKS = 500
"""The largest `Effort` that a search for a proof gets after annealing."""
MOST_NEAR_TIES = 1500
"""The most nearly tied sets to compare exactly. Telling more apart would cost far more than the run."""


class Best(NamedTuple):
    """The result of a search for the best fixed set."""

    sites: tuple[int, ...]
    exact: bool
    bound: float | None
    """An upper bound on any feasible set's value per round. None if `exact`, or if no bound is known."""
    method: str
    near_ties: tuple[tuple[int, ...], ...] = ()
    """Sets whose estimated values are too close to that of `sites` to rank. `settle` decides among them."""

    def contenders(self, sites: int) -> Bools:
        """The set and its near ties, as rows of booleans for a team with this many sites."""
        return as_sets([self.sites, *self.near_ties], sites)

    def settle(self, totals: Floats) -> "Best":
        """The winner, given each contender's true total over the horizon."""
        if not self.near_ties:
            return self
        return Best((self.sites, *self.near_ties)[int(totals.argmax())], True, None, self.method)


@dataclass
class Incumbent:
    """The best set that a search has found so far, and the lowest bound on the value of any set."""

    average: Average
    constraint: Constraint
    sites: list[int]
    method: str = "greedy"
    bound: float = math.inf

    def value(self) -> float:
        return worth(self.average, self.sites)

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def is_proven(self) -> bool:
        """Whether the bound shows that no set is better, allowing for rounding error."""
        return self.bound < math.inf and self.bound <= self.value() * (1 + 1e-12)

    def result(self, exact: bool) -> Best:
        bound = None if exact or self.bound == math.inf else self.bound
        return Best(tuple(sorted(self.sites)), exact, bound, self.method)

    def branch_and_cut(self, deadline: Deadline) -> bool:
        """Improve the set and the bound by branch and cut. Returns whether that proved the set the best.

        It does nothing if time has run out, or unless the objective is a table that is small enough.
        """
        rows, constraint = table_of(self.average), self.constraint
        if not rows or rows.table.benefits.nnz > MOST_ENTRIES or deadline.left <= 0:
            return False
        from .exact import BranchAndCut  # HiGHS is slow to load
        from .limited_exact import LimitedBranchAndCut
        from .shortfall import Shortfall

        benefits = rows.table.benefits[:, : constraint.team.sites]
        shortfall = Shortfall.above(self.average.cover([]), benefits, rows.weights)
        if not shortfall:  # no site adds anything
            gap = 0.0
        elif isinstance(constraint, Limited):
            self.sites, gap = LimitedBranchAndCut(shortfall, constraint, self.sites).run(deadline)
        else:
            polish = partial(improve, self.average.until(deadline), constraint)
            self.sites, gap = BranchAndCut(shortfall, constraint.team, self.sites, polish).run(deadline)
        self.method = "branch and cut"
        self.tighten(self.value() + gap)
        return not gap


def as_sets(members: list[list[int]] | list[tuple[int, ...]], sites: int) -> Bools:
    """Lists of site numbers, as rows of `sites` booleans."""
    sets = np.zeros((len(members), sites), bool)
    for row, chosen in zip(sets, members, strict=True):
        row[list(chosen)] = True
    return sets


def table_of(average: Average) -> TableAverage | None:
    """The table of benefits behind a mean objective, with the columns of any kept sites, if it has one."""
    whole = average.whole if isinstance(average, KeepingAverage) else average
    return whole if isinstance(whole, TableAverage) else None


def among_near_ties(
    world: BaseWorld, hindsight: Hindsight, near: list[list[int]], deadline: Deadline
) -> Best:
    """The result of an enumeration whose estimates left several sets, `near`, too close to rank.

    If there is time to total them all on the true rounds, it lists them for `Best.settle`. Otherwise it is
    the likeliest one, with a bound.
    """
    sets = as_sets(near, world.team.sites)
    bound = worth(hindsight.average, near[0]) + hindsight.slack
    with contextlib.suppress(OutOfTime):
        sets = hindsight.shortlist(sets, deadline)
        if len(sets) == 1 or _settling_seconds(world, sets) <= deadline.left:
            leader, *near_ties = (tuple(np.flatnonzero(chosen).tolist()) for chosen in sets)
            return Best(leader, not near_ties, bound if near_ties else None, "enumeration", tuple(near_ties))
    return Best(tuple(np.flatnonzero(sets[0]).tolist()), False, bound, "enumeration")


def _settling_seconds(world: BaseWorld, sets: Bools) -> float:
    """Estimate, from the first rounds, how much longer it takes to total all these sets than to total one.

    A run totals them while it plays, when no deadline could stop it.
    """
    count = min(world.batch, -(-world.horizon // 20))
    objectives, costs = world.reveal(0, count), []
    for some in (sets[:1], sets):
        began = time.thread_time()
        objectives.values_of_all(count, some)
        costs.append(time.thread_time() - began)
    return (costs[1] - costs[0]) * world.horizon / count
