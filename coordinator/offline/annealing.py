"""Population annealing for the most rows covered. Its effort is fixed, so the seed decides the answer."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csc_array

from ...protocol.arrays import Ints
from ...protocol.model.team import Team

_CHAINS, _SWEEPS = 32, 200
_LARGE_SET, _SWEEPS_IF_LARGE = 300, 150
"""A set of so many sites gets one chain: luck evens out over its parts, so more would hardly help."""
_GREEDY_SWEEPS = 3
"""These come last, at a temperature of 0."""
_HOT, _COLD = 0.06, 0.015
"""The first temperature and the last, as shares of the rows that the best single site covers."""
_CULL_EVERY = 8


def anneal(covers: csc_array, team: Team, start: list[int], rng: np.random.Generator) -> list[int]:
    """The best set that was found, or `start` if none was better. `covers` is (row, site), of ones.

    Several chains each hold a set. In a sweep, each site of each set is drawn anew from its agent's, with
    chances ∝ exp(gain / temperature). Now and then the worst third of the chains become copies of the best.
    """
    chains, sweeps = (_CHAINS, _SWEEPS) if len(start) < _LARGE_SET else (1, _SWEEPS_IF_LARGE)
    owners, every = team.owners[start].tolist(), np.arange(chains)
    blocks = [_block(covers, team.span(agent)) for agent in range(team.agents)]
    chosen = np.tile(np.subtract(start, np.take(team.offsets, owners))[:, None], chains)
    """(slot, chain): the site, counted within its agent's."""
    counts = np.tile(covers[:, start].sum(axis=1).reshape(-1, 1), chains).astype(np.int16)
    """(row, chain): how many of the set's sites cover it."""
    slots: dict[int, set[int]] = defaultdict(set)
    for slot, agent in enumerate(owners):
        slots[agent].add(slot)
    best, most = chosen[:, 0].copy(), np.count_nonzero(counts[:, 0])
    cooling = np.append(np.geomspace(_HOT, _COLD, sweeps), np.zeros(_GREEDY_SWEEPS))
    for sweep, temperature in enumerate(np.diff(covers.indptr).max() * cooling, 1):
        noise = temperature * rng.gumbel(size=(len(start), team.most_sites, chains))
        for slot, agent in enumerate(owners):
            rows, block = blocks[agent]
            others = counts.take(rows, axis=0) - block.take(chosen[slot], axis=1)
            # The products are whole numbers, so no order of adding them up can round.
            scores = (
                block.T.astype(np.float32) @ (others == 0).astype(np.float32) + noise[slot, : block.shape[1]]
            )
            for other in slots[agent] - {slot}:  # it can't hold one site twice
                scores[chosen[other], every] = -np.inf
            chosen[slot] = scores.argmax(axis=0)
            counts[rows] = others + block.take(chosen[slot], axis=1)
        if sweep % _CULL_EVERY == 0 or not temperature:
            covered = np.count_nonzero(counts, axis=0)
            ranked, third = np.argsort(-covered, kind="stable"), chains // 3
            if covered[ranked[0]] > most:
                best, most = chosen[:, ranked[0]].copy(), covered[ranked[0]]
            for state in (chosen, counts):
                state[:, ranked[chains - third :]] = state[:, ranked[:third]]
    return (best + np.take(team.offsets, owners)).tolist()


def _block(covers: csc_array, sites: slice) -> tuple[Ints, Ints]:
    """The rows that some of these sites cover, and their part of the table as a dense (row, site)."""
    bounds = covers.indptr[sites.start : sites.stop + 1]
    rows, places = np.unique(covers.indices[bounds[0] : bounds[-1]], return_inverse=True)
    block = np.zeros((len(rows), len(bounds) - 1), np.int8)
    block[places, np.arange(len(bounds) - 1).repeat(np.diff(bounds))] = 1
    return rows.astype(np.intp), block
