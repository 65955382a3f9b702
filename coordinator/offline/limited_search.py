"""Searches under costs and shared budgets, for any objective: greedy, exchanges, a bound and enumeration.

A mean objective with a deadline may raise OutOfTime. Exchanges and enumeration then return what they have.
"""

import contextlib
import math
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.deadline import OutOfTime
from ...protocol.model.limited import Limited
from ...scenarios.world import Average
from .search import greedy, worth


def filled(average: Average, constraint: Limited, start: list[int]) -> list[int]:
    """Add sites to `start` greedily, both by gain and by gain per unit of cost, and return the better set."""
    by_gain = greedy(average, constraint, start)
    if (costs := constraint.limits.costs) is None:
        return by_gain
    by_cost = greedy(average, constraint, start, np.maximum(costs, 1))
    return max(by_gain, by_cost, key=lambda sites: worth(average, sites))


def exchanged(average: Average, constraint: Limited, start: list[int], passes: int) -> list[int]:
    """Give up one site for any others that then fit, whoever owns them, while that helps."""
    chosen = start
    with contextlib.suppress(OutOfTime):
        value = worth(average, chosen)
        for _ in range(passes):
            before = chosen
            for site in before:
                other = filled(average, constraint, [one for one in chosen if one != site])
                if (more := worth(average, other)) > value + 1e-9 * abs(value):
                    chosen, value = other, more
            if chosen is before:
                break
    return chosen


def trimmed(average: Average, constraint: Limited, sites: list[int]) -> list[int]:
    """The set without the sites that add nothing to it, of which the dearest go first. One always stays."""
    chosen, cover, costs = list(sites), average.cover(sites), constraint.limits.costs
    for site in sites if costs is None else sorted(sites, key=lambda site: -costs[site]):
        others = [one for one in chosen if one != site]
        without = average.remove(cover, site, others)
        if others and average.gains(without, slice(site, site + 1)).item() <= 0:
            chosen, cover = others, without
    return chosen


def limited_bound(average: Average, constraint: Limited, sites: list[int]) -> float:
    """By submodularity, no set beats f(S) plus the largest gains over S that the limits allow."""
    cover, nothing = average.cover(sites), np.zeros(constraint.team.sites, bool)
    try:
        value, gains = average.value(cover), average.gains(cover, slice(0, len(nothing)))
    except OutOfTime:
        return math.inf
    gains[sites] = 0
    return value + _most_gain(constraint, nothing, gains * constraint.addable(nothing))


def _most_gain(constraint: Limited, chosen: Bools, gains: Floats) -> float:
    """An upper bound on the total of `gains` over any sites that may be added to `chosen`.

    Each limit is taken alone as a fractional knapsack, and the lowest of these bounds is returned.
    """
    sites, most = np.flatnonzero(gains > 0), math.inf
    for rule in constraint.rules:
        order = sites[np.lexsort((rule.uses[sites] / gains[sites], rule.pools[sites]))]
        pools, uses = rule.pools[order], rule.uses[order]
        before = uses.cumsum() - uses
        room = (rule.caps - rule.used(chosen[None])[0])[pools] - (before - before[pools.searchsorted(pools)])
        shares = np.where(room >= uses, 1.0, np.maximum(room, 0) / np.maximum(uses, 1))
        most = min(most, float((shares * gains[order]).sum()))
    return most


def enumerate_limited(
    average: Average, constraint: Limited, start: list[int], margin: float
) -> tuple[list[list[int]], bool]:
    """Every full set within `margin` of the best, best first, and whether the search came to its end.

    A set is full if no site can be added. Sets that a bound rules out are not tried.
    """
    members, top = np.zeros(constraint.team.sites, bool), worth(average, start)
    found = {frozenset(start): top}

    def visit(cover: Any, undecided: Bools) -> None:
        nonlocal top
        value, addable = average.value(cover), constraint.addable(members)
        if not addable.any() and value > top - margin:
            found[frozenset(np.flatnonzero(members).tolist())], top = value, max(top, value)
        if not (undecided := undecided & addable).any():
            return
        gains = average.gains(cover, slice(0, len(members))) * undecided
        for site in sorted(np.flatnonzero(undecided).tolist(), key=lambda site: -gains[site]):
            if value + _most_gain(constraint, members, gains) <= top - margin:
                return
            members[site], undecided[site], gains[site] = True, False, 0
            visit(average.add(cover.copy(), site), undecided)
            members[site] = False

    finished = False
    with contextlib.suppress(OutOfTime, RecursionError):
        visit(average.cover([]), ~members)
        finished = True
    ranked = sorted(found, key=lambda sites: -found[sites])
    return [sorted(sites) for sites in ranked if found[sites] >= top - margin], finished
