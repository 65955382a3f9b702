"""The best fixed set in hindsight, under costs and shared budgets."""

import math

from ...protocol.deadline import Deadline, Effort
from ...protocol.model.limited import Limited
from ...protocol.model.seeds import Role, stream
from ...scenarios.world import Average, BaseWorld, Hindsight
from .incumbent import (
    MOST_CHECKS,
    MOST_NEAR_TIES,
    NOISY_PASSES,
    QUICK_SECONDS,
    Best,
    Incumbent,
    among_near_ties,
    table_of,
)
from .limited_search import enumerate_limited, exchanged, filled, limited_bound, trimmed
from .search import PASSES

_PROOF_WORK = 2_000_000
"""After annealing, a proof gets an `Effort` of this many checks / sites². Each check is a linear program."""


def best_within_limits(
    world: BaseWorld, hindsight: Hindsight, constraint: Limited, method: str, time_limit: float
) -> Best:
    """Try greedy, annealing, exchanges, and then branch and cut or enumeration, until a set is proven best.

    Where the mean objective is exact, the answer has no site that adds nothing.
    """
    average, slack, rows = hindsight.average, hindsight.slack, table_of(hindsight.average)
    best = Incumbent(average, constraint, filled(average, constraint, []))
    if rows:
        best.tighten(rows.ceiling() + slack)

    def bound_by_gains(average: Average) -> None:
        if slack < math.inf:
            for sites in ([], best.sites):
                best.tighten(limited_bound(average, constraint, sites) + slack)

    if method == "auto" and hindsight.annealing_seed is not None:
        from .limited_annealing import anneal_limited

        assert rows
        rng = stream(hindsight.annealing_seed, Role.SEARCH)
        best.sites, best.method = anneal_limited(rows, constraint, best.sites, rng), "annealing"
        bound_by_gains(average)
        checks = min(_PROOF_WORK // constraint.team.sites**2, MOST_CHECKS)
        if checks > 1 and not best.is_proven():
            best.branch_and_cut(Effort(checks))

    deadline = Deadline(time_limit)
    timed = average.until(deadline)
    bound_by_gains(timed)
    if method == "auto" and time_limit and not best.is_proven():
        can_cut = rows and not rows.table.detection and not slack
        passes = NOISY_PASSES if world.noisy else PASSES
        best.sites = exchanged(timed, constraint, best.sites, 1 if can_cut else passes)
        if best.method == "greedy":
            best.method = "local search"
        bound_by_gains(timed)
        if can_cut and not best.is_proven():
            best.branch_and_cut(deadline)
        elif slack < math.inf and not best.is_proven():
            # A search of an estimate precedes a run that has no need of a proof, so it gives up early.
            patience = Deadline(min(QUICK_SECONDS, deadline.left)) if slack else deadline
            near, finished = enumerate_limited(average.until(patience), constraint, best.sites, 2 * slack)
            if finished and slack and 1 < len(near) <= MOST_NEAR_TIES:
                return among_near_ties(world, hindsight, near, deadline)
            best.sites = near[0]
            if finished:
                best.method = "enumeration"
                if not slack or len(near) == 1:
                    best.tighten(best.value())

    exact = best.is_proven()
    if not slack:
        best.sites = trimmed(average, constraint, best.sites)
    return best.result(exact)
