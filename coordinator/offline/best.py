"""The best fixed set in hindsight, by the strongest method that the problem's size allows.

This is the search under per-agent budgets. The one under costs and shared budgets is in limited_best.py.
"""

import math
from functools import partial

import numpy as np

from ...protocol.deadline import NEVER, Deadline, Effort
from ...protocol.model.constraint import Budgets
from ...protocol.model.limited import Limited
from ...protocol.model.seeds import Role, stream
from ...scenarios.objectives.benefit_table import TableAverage
from ...scenarios.world import BaseWorld, Hindsight
from .incumbent import (
    MOST_CHECKS,
    MOST_ENTRIES,
    MOST_NEAR_TIES,
    NOISY_PASSES,
    QUICK_SECONDS,
    Best,
    Incumbent,
    among_near_ties,
    table_of,
)
from .limited_best import best_within_limits
from .search import PASSES, enumerate_best, enumeration_seconds, greedy, improve, upper_bound, worth

NO_BEST = Best((), False, None, "none")
"""The result for a world that has no best fixed set, or when none is sought."""
_INSTANT_SECONDS = 0.1
"""If enumeration is expected to take longer than this, branch and cut is tried first."""
_PROOF_WORK, _LEAST_CHECKS = 120_000, 100
"""After annealing, a proof gets an `Effort` of `_PROOF_WORK` / sites checks, or is skipped if that is few."""
_LONGEST_STINT = 125
"""The most branches in a stint of `PrimalDual`.

Stints shrink as the square of the checks, since a larger team's branches cost more and close less of its gap.
"""


def best_fixed_set(
    world: BaseWorld, method: str, time_limit: float, hindsight: Hindsight | None = None
) -> Best:
    """Search for the best fixed set.

    Greedy and annealing always run to their end, and the later searches share `time_limit` seconds.
    """
    if method == "none" or not (hindsight := hindsight or world.hindsight()):
        return NO_BEST
    if isinstance(world.constraint, Limited):
        return best_within_limits(world, hindsight, world.constraint, method, time_limit)
    return _best_within_budgets(world, hindsight, method, time_limit)


def _best_within_budgets(world: BaseWorld, hindsight: Hindsight, method: str, time_limit: float) -> Best:
    """Try greedy, annealing, swaps, branch and cut, and enumeration, in turn, until a set is proven best.

    The quick searches come first, so that a long one which is cut short has something to fall back on.
    """
    average, team, constraint = hindsight.average, world.team, world.constraint
    # The bounds and the exact searches know only budgets. Under another constraint nothing is proven.
    slack = hindsight.slack if isinstance(constraint, Budgets) else math.inf
    best = Incumbent(average, constraint, greedy(average, constraint))
    if method == "auto" and hindsight.annealing_seed is not None:
        exact = _anneal_and_prove(best, stream(hindsight.annealing_seed, Role.SEARCH))
        if exact or not time_limit:
            return best.result(exact)
        best.sites = sorted(best.sites)

    deadline = Deadline(time_limit)
    timed, rows = average.until(deadline), table_of(average)
    if slack < math.inf:
        best.tighten(upper_bound(timed, team, best.sites) + slack)
    if rows and best.bound < math.inf:
        best.tighten(rows.ceiling() + slack)
    if method != "auto" or not time_limit:
        return best.result(best.is_proven())

    if best.method == "greedy":
        best.method = "local search"
    if not best.is_proven():
        before = best.sites
        best.sites = improve(timed, constraint, before, NOISY_PASSES if world.noisy else PASSES)
        if best.sites != before and slack < math.inf:
            best.tighten(upper_bound(timed, team, best.sites) + slack)

    linear = rows and not rows.table.detection
    seconds = enumeration_seconds(average, team) if slack < math.inf else math.inf
    enumerable = seconds <= (QUICK_SECONDS if linear and slack else max(QUICK_SECONDS, time_limit / 3))
    if linear and not slack and seconds > _INSTANT_SECONDS:
        # Some tables, such as random ones, have bounds so weak that trying every set is quicker.
        patience = Deadline(min(max(seconds, QUICK_SECONDS), deadline.left / 2)) if enumerable else deadline
        if best.is_proven() or best.branch_and_cut(patience):
            return best.result(exact=True)

    if enumerable:
        near, finished = enumerate_best(timed, team, 2 * slack)
        if finished and (not slack or len(near) == 1):
            return Best(tuple(near[0]), True, None, "enumeration")
        if finished and len(near) <= MOST_NEAR_TIES:
            return among_near_ties(world, hindsight, near, deadline)
        if near and worth(average, near[0]) > best.value():
            best.sites, best.method = near[0], "enumeration"
    return best.result(best.is_proven())


def _anneal_and_prove(best: Incumbent, rng: np.random.Generator) -> bool:
    """Improve `best` by annealing, and then try briefly to prove it. Returns whether it is proven.

    The effort depends only on the problem, so the answer is the same on every machine.
    """
    from .annealing import anneal, refine
    from .primal_dual import PrimalDual
    from .shortfall import Shortfall

    average, team, start = best.average, best.constraint.team, best.sites
    assert isinstance(average, TableAverage)
    best.sites = annealed = anneal(average.columns, team, start, rng)
    best.method = "annealing"
    best.bound = min(
        average.ceiling(), upper_bound(average, team, start), upper_bound(average, team, annealed)
    )

    checks, benefits = min(_PROOF_WORK // team.sites, MOST_CHECKS), average.table.benefits
    if checks < _LEAST_CHECKS or benefits.nnz > MOST_ENTRIES:
        return best.bound <= best.value()
    if np.ptp(average.weights):  # PrimalDual needs rows that all weigh the same
        exact = best.branch_and_cut(Effort(checks))
    elif shortfall := Shortfall.above(average.cover([]), benefits, average.weights):
        stint = _LONGEST_STINT * checks**2 // MOST_CHECKS**2
        search = PrimalDual(shortfall, team, annealed, partial(refine, average.columns, team, rng), stint)
        best.sites, gap = search.run(NEVER)
        best.tighten(best.value() + gap)
        exact = not gap
    else:  # no site adds anything
        exact = True
    best.method = "branch and cut" if exact or best.sites != annealed else "annealing"
    return exact
