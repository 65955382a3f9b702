"""Closed forms for one row of benefits. Arrays are (entry, ...): axis 0 runs over a row's entries."""

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.model.team import Team


def best_site_gradient(benefits: Floats, chances: Floats) -> Floats:
    """∂/∂x of E[the largest chosen benefit], for entries in falling order of benefit.

    Entry m counts when no earlier entry is chosen, and then adds its lead over the best later one.
    """
    gradient = np.empty_like(chances)
    later = np.zeros_like(chances[0])
    for m in reversed(range(len(benefits))):
        np.subtract(benefits[m], later, out=gradient[m])
        later += chances[m] * gradient[m]
    unserved = 1 - chances[0]
    for m in range(1, len(benefits)):
        gradient[m] *= unserved
        unserved *= 1 - chances[m]
    return gradient


def detection_gradient(benefits: Floats, chances: Floats) -> Floats:
    """∂/∂x of 1 - Π (1 - x p): an entry's p, times the chance that all the others miss."""
    misses = 1 - chances * benefits
    gradient = benefits.copy()
    gradient[1:] *= np.cumprod(misses[:-1], axis=0)
    gradient[:-1] *= np.cumprod(misses[:0:-1], axis=0)[::-1]
    return gradient


def best_site_random(benefits: Floats, sites: Ints, team: Team) -> Floats:
    """E[the largest chosen benefit] under uniform play, for entries in falling order of benefit.

    Given that an agent's c better sites are all unchosen, its next is chosen with chance κ / (N - c).
    """
    _, sizes, picks = team.roster.places
    rows, owners = np.arange(benefits.shape[1]), team.owners[sites]
    by_agent = team.agents <= 4 * len(sites)  # in a larger team, a counter for each costs more than counting
    passed, firsts = np.zeros(len(rows) * team.agents if by_agent else 0, np.int32), rows * team.agents
    total, unserved = np.zeros(len(rows)), np.ones(len(rows))
    for m, (benefit, owner) in enumerate(zip(benefits, owners, strict=True)):
        if by_agent:
            before = passed[counters := firsts + owner]
            passed[counters] = before + 1
        else:
            before = (owners[:m] == owner).sum(axis=0)
        budget = picks[owner]
        chance = budget / np.maximum(sizes[owner] - before, budget)
        total += unserved * chance * benefit
        unserved *= 1 - chance
    return total


def detection_random(benefits: Floats, sites: Ints, team: Team) -> Floats:
    """E[1 - Π (1 - p)] under uniform play, for entries in the sites' order.

    `missed[j]` is the chance that all so far missed and that j of the current agent's sites were chosen.
    """
    (_, sizes, picks), owners = team.roster.places, team.owners[sites]
    missed = np.zeros((min(team.most_picks, len(benefits)) + 1, benefits.shape[1]))
    missed[0] = 1
    taken = np.arange(len(missed))[:, None]
    passed = np.zeros(benefits.shape[1], int)
    for m, (benefit, owner) in enumerate(zip(benefits, owners, strict=True)):
        if m:
            fresh = owner != owners[m - 1]
            missed[0, fresh] = missed[:, fresh].sum(axis=0)
            missed[1:, fresh] = 0
            passed = np.where(fresh, 0, passed + 1)
        chance = np.clip((picks[owner] - taken) / np.maximum(sizes[owner] - passed, 1), 0, 1) * (benefit > 0)
        chosen = missed * chance
        missed -= chosen
        missed[1:] += chosen[:-1] * (1 - benefit)
    return 1 - missed.sum(axis=0)
