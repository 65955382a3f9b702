"""The best fixed set in hindsight, by the strongest method that the problem's size allows."""

import contextlib
import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.deadline import NEVER, Deadline, Effort, OutOfTime
from ...protocol.model.constraint import Budgets, Constraint
from ...protocol.model.limited import Limited
from ...protocol.model.seeds import Role, stream
from ...scenarios.objectives.added import Added
from ...scenarios.objectives.benefit_table import TableAverage
from ...scenarios.world import Average, BaseWorld, Hindsight
from .limited_search import enumerate_limited, exchanged, filled, limited_bound, trimmed
from .search import enumerate_best, enumeration_seconds, greedy, improve, upper_bound

_INSTANT_SECONDS = 0.1
"""If enumeration is expected to take longer than this, branch and cut is tried first."""
_QUICK_SECONDS = 3.0
"""Enumeration is tried if it is expected to take no longer than this, or than a third of the time limit."""
_MOST_ENTRIES = 10_000_000
"""The most entries in a table for branch and cut, which needs about 70 bytes for each."""
_MOST_NEAR_TIES = 1500
"""The most nearly tied sets to compare exactly. Telling more apart would cost far more than the run."""
_NOISY_PASSES = 2
"""The most passes of swaps in a noisy world, where some swap always seems to help."""
_PROOF_WORK, _LEAST_CHECKS, _MOST_CHECKS = 120_000, 100, 500
"""After annealing, branch and cut gets an `Effort` of `_PROOF_WORK` / sites checks, up to `_MOST_CHECKS`.

It is skipped if that is below `_LEAST_CHECKS`.
"""
_LIMITED_WORK = 2_000_000
"""Under a team's budget it gets so many checks over the square of the sites: each is a linear program."""
_LONGEST_STINT = 125
"""Where all rows weigh the same, `PrimalDual` takes its place, with stints of up to so many branches.

They shrink as the square of the checks, since a larger team's branches cost more and close less of its gap.
"""


class Best(NamedTuple):
    sites: tuple[int, ...]
    exact: bool
    bound: float | None
    """An upper bound on any feasible set's value per round. None if `exact`, or if no bound is known."""
    method: str
    near_ties: tuple[tuple[int, ...], ...] = ()
    """Sets whose estimated values are too close to that of `sites` to rank.

    The best set is one of these or `sites`: see `settle`.
    """

    def contenders(self, sites: int) -> Bools:
        return as_sets([self.sites, *self.near_ties], sites)

    def settle(self, totals: Floats) -> "Best":
        """The winner, given each contender's true total over the horizon."""
        if not self.near_ties:
            return self
        return Best((self.sites, *self.near_ties)[int(totals.argmax())], True, None, self.method)


NO_BEST = Best((), False, None, "none")
"""The result for a world that has no best fixed set, or when none is sought."""


def as_sets(members: list[list[int]] | list[tuple[int, ...]], sites: int) -> Bools:
    sets = np.zeros((len(members), sites), bool)
    for row, chosen in zip(sets, members, strict=True):
        row[list(chosen)] = True
    return sets


def best_fixed_set(
    world: BaseWorld, method: str, time_limit: float, hindsight: Hindsight | None = None
) -> Best:
    """Search for the best fixed set.

    Greedy and annealing always run to their end, and the later searches share `time_limit` seconds.
    """
    if method == "none" or not (hindsight := hindsight or world.hindsight()):
        return NO_BEST
    average, team, constraint = hindsight.average, world.team, world.constraint
    if isinstance(constraint, Limited):
        return best_within_limits(world, hindsight, constraint, method, time_limit)
    # Bounds, enumeration and branch and cut below know only budgets. Under others nothing is proven.
    slack = hindsight.slack if isinstance(constraint, Budgets) else math.inf
    chosen, found_by, known_bound = greedy(average, constraint), "greedy", math.inf
    if method == "auto" and hindsight.annealing_seed is not None:
        annealed = _by_fixed_effort(average, constraint, chosen, hindsight.annealing_seed)
        if annealed.exact or not time_limit:
            return annealed
        chosen, found_by, known_bound = list(annealed.sites), annealed.method, annealed.bound or math.inf
    deadline = Deadline(time_limit)
    hurried = average.until(deadline)

    def worth(sites: list[int]) -> float:
        return average.value(average.cover(sites))

    def bound_from(sites: list[int]) -> float:
        return upper_bound(hurried, team, sites) + slack if slack < math.inf else math.inf

    def proven() -> bool:
        return bound < math.inf and bound <= worth(chosen) * (1 + 1e-12)

    # The quick searches come first, so that a long one which is cut short has something to fall back on.
    bound, rows = min(known_bound, bound_from(chosen)), _rows_of(average)
    if rows and bound < math.inf:
        bound = min(bound, rows.ceiling() + slack)
    if method != "auto" or not time_limit:
        return _answer(chosen, proven(), bound, "greedy")
    method = "local search" if found_by == "greedy" else found_by
    if not proven():
        swapped = (
            improve(hurried, constraint, chosen, _NOISY_PASSES)
            if world.noisy
            else improve(hurried, constraint, chosen)
        )
        if swapped != chosen:
            chosen, bound = swapped, min(bound, bound_from(swapped))

    linear = rows and not rows.table.detection
    seconds = enumeration_seconds(average, team) if slack < math.inf else math.inf
    enumerable = seconds <= (_QUICK_SECONDS if linear and slack else max(_QUICK_SECONDS, time_limit / 3))
    if linear and not slack and seconds > _INSTANT_SECONDS:
        if proven():
            return _answer(chosen, True, bound, method)
        # Some tables, such as random ones, have bounds so weak that trying every set is quicker.
        patience = Deadline(min(max(seconds, _QUICK_SECONDS), deadline.left / 2)) if enumerable else deadline
        if found := _branch_and_cut(average, constraint, chosen, patience):
            chosen, gap = found
            method, bound = "branch and cut", min(bound, worth(chosen) + gap)
            if not gap:
                return _answer(chosen, True, bound, method)

    if enumerable:
        near, finished = enumerate_best(hurried, team, 2 * slack)
        if finished and (not slack or len(near) == 1):
            return _answer(near[0], True, bound, "enumeration")
        if finished and len(near) <= _MOST_NEAR_TIES:
            return _among_near_ties(world, hindsight, near, deadline)
        if near and worth(near[0]) > worth(chosen):
            chosen, method = near[0], "enumeration"
    return _answer(chosen, proven(), bound, method)


def _by_fixed_effort(average: Average, constraint: Constraint, start: list[int], seed: int) -> Best:
    """Annealing, and then a short try at a proof or a bound. Neither reads the clock."""
    from .annealing import anneal

    assert isinstance(average, TableAverage)
    team, rng = constraint.team, stream(seed, Role.SEARCH)
    chosen = anneal(average.columns, team, start, rng)
    bound = min(average.ceiling(), *(upper_bound(average, team, sites) for sites in (start, chosen)))
    if not (found := _short_proof(average, constraint, chosen, rng)):
        return _answer(chosen, bound <= average.value(average.cover(chosen)), bound, "annealing")
    better, gap = found
    method = "annealing" if gap and better == chosen else "branch and cut"
    return _answer(better, not gap, min(bound, average.value(average.cover(better)) + gap), method)


def best_within_limits(
    world: BaseWorld, hindsight: Hindsight, constraint: Limited, method: str, time_limit: float
) -> Best:
    """As `best_fixed_set`, under costs and shared budgets. The answer has no site that adds nothing."""
    average, slack, rows = hindsight.average, hindsight.slack, _rows_of(hindsight.average)
    chosen, found_by, linear = filled(average, constraint, []), "greedy", rows and not rows.table.detection
    bound = rows.ceiling() + slack if rows else math.inf

    def worth() -> float:
        return average.value(average.cover(chosen))

    def proven() -> bool:
        return bound < math.inf and bound <= worth() * (1 + 1e-12)

    def tighten(average: Average) -> None:
        nonlocal bound
        for sites in ([], chosen) if slack < math.inf else ():
            bound = min(bound, limited_bound(average, constraint, sites) + slack)

    def cut(deadline: Deadline) -> None:
        nonlocal bound, chosen, found_by
        if not proven() and (found := _branch_and_cut(average, constraint, chosen, deadline)):
            (chosen, gap), found_by = found, "branch and cut"
            bound = min(bound, worth() + gap)

    if method == "auto" and hindsight.annealing_seed is not None:
        from .limited_annealing import anneal_limited

        assert rows
        chosen = anneal_limited(rows, constraint, chosen, stream(hindsight.annealing_seed, Role.SEARCH))
        found_by = "annealing"
        tighten(average)
        if (checks := min(_LIMITED_WORK // constraint.team.sites**2, _MOST_CHECKS)) > 1:
            cut(Effort(checks))
    hurried = average.until(deadline := Deadline(time_limit))
    tighten(hurried)
    if method == "auto" and time_limit and not proven():
        passes = 1 if linear and not slack else _NOISY_PASSES if world.noisy else 20
        chosen = exchanged(hurried, constraint, chosen, passes)
        found_by = "local search" if found_by == "greedy" else found_by
        tighten(hurried)
        if linear and not slack:
            cut(deadline)
        elif slack < math.inf and not proven():
            # An estimate's search precedes a run that has no need of a proof, so it gives up early.
            patience = Deadline(min(_QUICK_SECONDS, deadline.left)) if slack else deadline
            near, finished = enumerate_limited(average.until(patience), constraint, chosen, 2 * slack)
            if finished and slack and 1 < len(near) <= _MOST_NEAR_TIES:
                return _among_near_ties(world, hindsight, near, deadline)
            chosen, found_by = near[0], "enumeration" if finished else found_by
            if finished and (not slack or len(near) == 1):
                bound = worth()
    return _answer(chosen if slack else trimmed(average, constraint, chosen), proven(), bound, found_by)


def _short_proof(
    average: TableAverage, constraint: Constraint, start: list[int], rng: np.random.Generator
) -> tuple[list[int], float] | None:
    """As `_branch_and_cut`, with an effort that depends only on the problem. None if that is too large."""
    from .annealing import refine
    from .primal_dual import PrimalDual
    from .shortfall import Shortfall

    team, benefits = constraint.team, average.table.benefits
    checks = min(_PROOF_WORK // team.sites, _MOST_CHECKS)
    if checks < _LEAST_CHECKS or benefits.nnz > _MOST_ENTRIES:
        return None
    if np.ptp(average.weights):
        return _branch_and_cut(average, constraint, start, Effort(checks))
    if not (shortfall := Shortfall.above(average.cover([]), benefits, average.weights)):
        return start, 0.0
    stint = _LONGEST_STINT * checks**2 // _MOST_CHECKS**2
    return PrimalDual(shortfall, team, start, partial(refine, average.columns, team, rng), stint).run(NEVER)


def _rows_of(average: Average) -> TableAverage | None:
    whole = average.whole if isinstance(average, Added) else average
    return whole if isinstance(whole, TableAverage) else None


def _branch_and_cut(
    average: Average, constraint: Constraint, start: list[int], deadline: Deadline
) -> tuple[list[int], float] | None:
    """The best set found, and the most by which another may be better.

    None if time has run out, or if there is no table small enough.
    """
    rows = _rows_of(average)
    if not rows or rows.table.benefits.nnz > _MOST_ENTRIES or deadline.left <= 0:
        return None
    from .exact import BranchAndCut  # HiGHS is slow to load
    from .limited_exact import LimitedBranchAndCut
    from .shortfall import Shortfall

    benefits = rows.table.benefits[:, : constraint.team.sites]
    if not (shortfall := Shortfall.above(average.cover([]), benefits, rows.weights)):
        return start, 0.0
    if isinstance(constraint, Limited):
        return LimitedBranchAndCut(shortfall, constraint, start).run(deadline)
    polish = partial(improve, average.until(deadline), constraint)
    return BranchAndCut(shortfall, constraint.team, start, polish).run(deadline)


def _answer(sites: list[int], exact: bool, bound: float, method: str) -> Best:
    return Best(tuple(sorted(sites)), exact, None if exact or bound == math.inf else bound, method)


def _among_near_ties(
    world: BaseWorld, hindsight: Hindsight, near: list[list[int]], deadline: Deadline
) -> Best:
    """Return the nearly tied sets for `Best.settle` to decide between, if there is time for that.

    Otherwise return the likeliest one, with a bound.
    """
    average, sets = hindsight.average, as_sets(near, world.team.sites)
    bound = average.value(average.cover(near[0])) + hindsight.slack
    with contextlib.suppress(OutOfTime):
        sets = hindsight.shortlist(sets, deadline)
        if len(sets) == 1 or _settling_seconds(world, sets) <= deadline.left:
            leader, *near_ties = (tuple(np.flatnonzero(chosen).tolist()) for chosen in sets)
            return Best(leader, not near_ties, bound if near_ties else None, "enumeration", tuple(near_ties))
    return _answer(np.flatnonzero(sets[0]).tolist(), False, bound, "enumeration")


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
