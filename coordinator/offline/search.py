"""Searches for a good fixed set: lazy greedy, swaps, and enumeration.

A mean objective with a deadline may raise OutOfTime. Swaps and enumeration then return what they have.
"""

import contextlib
import heapq
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.deadline import OutOfTime
from ...protocol.model.constraint import Constraint
from ...protocol.model.team import Team
from ...scenarios.world import Average

PASSES = 20
"""The most passes that a local search makes over a set."""


def worth(average: Average, sites: list[int]) -> float:
    """A set's mean value per round."""
    return average.value(average.cover(sites))


def greedy(
    average: Average, constraint: Constraint, start: list[int] | None = None, costs: Ints | None = None
) -> list[int]:
    """Add the site of largest gain until none may be added. Gains only fall, so stale ones are bounds.

    With `costs`, which are above 0, it goes by gain for each unit of cost.
    """
    chosen = list(start or [])
    members = np.isin(np.arange(constraint.team.sites), chosen)
    addable, cover = constraint.addable(members), average.cover(chosen)
    divisors = np.ones(len(members)) if costs is None else costs
    gains = (average.gains(cover, slice(0, len(members))) / divisors).tolist()
    heap = [(-gains[site], site, len(chosen)) for site in np.flatnonzero(addable).tolist()]
    heapq.heapify(heap)
    while heap:
        _, site, fresh_at = heapq.heappop(heap)
        if not addable[site]:
            continue
        if fresh_at == len(chosen):
            chosen.append(site)
            constraint.add(site, members, addable)
            cover = average.add(cover, site)
        else:
            gain = average.gains(cover, slice(site, site + 1)).item() / divisors.item(site)
            heapq.heappush(heap, (-gain, site, len(chosen)))
    return chosen


def improve(average: Average, constraint: Constraint, start: list[int], passes: int = PASSES) -> list[int]:
    """Swap one site for another of the same agent, while that helps."""
    chosen, cover, team = list(start), average.cover(start), constraint.team
    members = np.isin(np.arange(team.sites), chosen)
    with contextlib.suppress(OutOfTime):
        tolerance = 1e-9 * average.value(cover)
        for _ in range(passes):
            before = list(chosen)
            for slot, site in enumerate(before):
                span = team.span(team.owners[site])
                others = chosen[:slot] + chosen[slot + 1 :]
                without = average.remove(cover, site, others)
                gains = average.gains(without, span)
                members[site] = False
                gains[~constraint.addable(members)[span]] = -np.inf
                if gains.max() > gains[site - span.start] + tolerance:
                    chosen[slot] = span.start + int(gains.argmax())
                    cover = average.add(without, chosen[slot])
                members[chosen[slot]] = True
            if chosen == before:
                break
    return chosen


def upper_bound(average: Average, team: Team, chosen: list[int]) -> float:
    """By submodularity, no set beats f(S) plus the largest gains over S that the budgets allow."""
    cover = average.cover(chosen)
    try:
        value, gains = average.value(cover), average.gains(cover, slice(0, team.sites))
    except OutOfTime:
        return math.inf
    gains[chosen] = 0
    return value + float(
        sum(np.sort(gains[team.span(i)])[-picks:].sum() for i, picks in enumerate(team.picks))
    )


def enumeration_seconds(average: Average, team: Team) -> float:
    """A rough estimate of the time that `enumerate_best` would take."""
    last = team.agents - 1
    prefixes = math.prod(map(math.comb, team.sizes[:last], team.picks[:last]))
    prefixes *= math.comb(team.sizes[last] - 1, team.picks[last] - 1)
    if prefixes > 10**9 or sum(team.picks) > 200:
        return math.inf
    return prefixes * average.seconds(team.span(last))


def enumerate_best(average: Average, team: Team, margin: float) -> tuple[list[list[int]], bool]:
    """Every full-budget set within `margin` of the best, best first, and whether all sets were tried."""
    # For each place in a set, the range of sites that leaves enough for its agent's later places.
    slots = [
        (team.offsets[i], team.offsets[i + 1] - later)
        for i, picks in enumerate(team.picks)
        for later in reversed(range(picks))
    ]

    def prefixes(chosen: list[int], cover: Any) -> Iterator[tuple[list[int], Any, slice]]:
        """Each way to fill all places but the last, its cover, and the sites left for the last place."""
        first, stop = slots[len(chosen)]
        first = max(first, chosen[-1] + 1) if chosen else first
        if len(chosen) == len(slots) - 1:
            yield chosen, cover, slice(first, stop)
        else:
            for site in range(first, stop):
                yield from prefixes([*chosen, site], average.add(cover.copy(), site))

    found: list[tuple[float, list[int]]] = []
    top, finished = -math.inf, False
    with contextlib.suppress(OutOfTime):
        for chosen, cover, last in prefixes([], average.cover([])):
            values = average.value(cover) + average.gains(cover, last)
            near = np.flatnonzero(values > max(top, values.max()) - margin) if margin else [values.argmax()]
            if margin or values.max() > top:
                found += [(values[n], [*chosen, last.start + int(n)]) for n in near]
            top = max(top, values.max())
        finished = True
    found.sort(key=lambda pair: -pair[0])
    return [sites for value, sites in found if value >= top - margin], finished
