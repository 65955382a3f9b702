"""Simulated annealing for a coverage table. Its effort is fixed, so the seed alone decides its answer."""

import numpy as np

from ...protocol.model.team import Team
from ...scenarios.objectives.benefit_table import TableAverage

_LEAST_SWEEPS, _MOST_SWEEPS, _STEPS = 100, 1000, 36_000
"""A small team gets more sweeps, until they hold this many steps."""
_HOT, _COLD = 0.04, 0.004
"""The first temperature and the last, as shares of what the best single site is worth."""
_GREEDY_SWEEPS = 5
"""At the end, with a temperature of 0."""


def anneal(average: TableAverage, team: Team, start: list[int], rng: np.random.Generator) -> list[int]:
    """The best set that stood at the end of a sweep, or `start` if none was better.

    A sweep draws each site of the set anew from its agent's, with chances ∝ exp(gain / temperature).
    Every benefit in the table must be 1.
    """
    covers = np.split(average.columns.indices.astype(np.intp), average.columns.indptr[1:-1])
    weights, spare = np.append(average.weights, 0), len(average.weights)
    spans = [team.span(agent) for agent in range(team.agents)]
    # An agent's sites' rows, end to end. Each run ends in a row worth 0, as reduceat can't sum an empty one.
    reach = [np.concatenate([np.append(rows, spare) for rows in covers[span]]) for span in spans]
    firsts = [np.append(0, np.flatnonzero(rows == spare)[:-1] + 1) for rows in reach]
    counts = np.zeros(len(weights), np.int32)
    chosen, barred = list(start), np.zeros(team.sites)
    for site in chosen:
        counts[covers[site]] += 1
        barred[site] = np.inf
    best, most = list(chosen), weights[counts > 0].sum()
    sweeps = int(np.clip(_STEPS // len(chosen), _LEAST_SWEEPS, _MOST_SWEEPS))
    scale, owners = max(weights[cover].sum() for cover in covers), team.owners[chosen].tolist()
    for temperature in scale * np.append(np.geomspace(_HOT, _COLD, sweeps), np.zeros(_GREEDY_SWEEPS)):
        noise = temperature * rng.gumbel(size=(len(chosen), max(team.sizes)))
        for slot, agent in enumerate(owners):
            site, span, near = chosen[slot], spans[agent], reach[agent]
            counts[covers[site]] -= 1
            barred[site] = 0
            gains = np.add.reduceat(weights.take(near) * (counts.take(near) == 0), firsts[agent])
            site = span.start + int((gains + noise[slot, : len(gains)] - barred[span]).argmax())
            counts[covers[site]] += 1
            chosen[slot], barred[site] = site, np.inf
        if (value := weights[counts > 0].sum()) > most:
            best, most = list(chosen), value
    return best
