"""Population annealing for the most rows covered. Its effort is fixed, so the seed decides the answer."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from ...protocol.arrays import Floats, Ints, ranges
from ...protocol.model.team import Team

_CHAINS, _SWEEPS = 32, 200
_LARGE_SET, _SWEEPS_IF_LARGE = 300, 150
"""A set of this many sites gets one chain: luck evens out over its parts, so more would hardly help."""
_GREEDY_SWEEPS = 3
"""These come last, at a temperature of 0."""
_HOT, _COLD = 0.06, 0.015
"""The first temperature and the last, as shares of the rows that the best single site covers."""
_WARM, _SWEEPS_TO_REFINE = 0.03, 16
"""Sets that are good already start at this temperature, so that they keep most of their sites."""
_CULL_EVERY = 8


def anneal(covers: csc_array, team: Team, start: list[int], rng: np.random.Generator) -> list[int]:
    """The best set that was found, or `start` if none was better. `covers` is (row, site), of ones.

    Several chains each hold a set. In a sweep, each site of each set is drawn anew from its agent's, with
    chances ∝ exp(gain / temperature). Now and then the worst third of the chains become copies of the best.
    """
    chains, sweeps = (_CHAINS, _SWEEPS) if len(start) < _LARGE_SET else (1, _SWEEPS_IF_LARGE)
    return _cool(covers, team, np.tile(start, (chains, 1)), np.geomspace(_HOT, _COLD, sweeps), rng)


def refine(covers: csc_array, team: Team, rng: np.random.Generator, starts: Ints) -> list[int]:
    """A short, cool annealing with a chain for each row of `starts`. Each lists its sites agent by agent."""
    return _cool(covers, team, starts, np.geomspace(_WARM, _COLD, _SWEEPS_TO_REFINE), rng)


def _cool(covers: csc_array, team: Team, starts: Ints, heats: Floats, rng: np.random.Generator) -> list[int]:
    """Sweep once at each temperature in `heats`, and then greedily. Returns the best set that was seen.

    `starts` is (chain, slot). A slot is a place in the set, and holds one site.
    """
    (chains, size), owners, by_row = starts.shape, team.owners[starts[0]], csr_array(covers.astype(bool))
    slots_of: list[list[int]] = [[] for _ in range(team.agents)]
    for slot, agent in enumerate(owners.tolist()):
        slots_of[agent].append(slot)
    reaches = [_Reach.of(covers, by_row, team, agent, chains) for agent in range(team.agents)]
    slots = [_Slot(slot, agent, reaches[agent], slots_of) for slot, agent in enumerate(owners.tolist())]
    firsts = np.take(team.offsets, owners)
    chosen: Ints = (starts - firsts).T.copy()
    """(slot, chain): the chosen site, numbered from its agent's first."""
    gains = np.zeros((size, team.most_sites, chains), np.float32)
    covered = np.array([np.count_nonzero(np.bincount(_rows(covers, start))) for start in starts], float)
    """How many rows each chain's set covers."""
    best, most = chosen[:, covered.argmax()].copy(), covered.max()
    unowned = np.arange(team.most_sites) >= np.take(team.sizes, owners)[:, None]
    each_slot, each_chain = np.ogrid[:size, :chains]
    cooling = np.append(heats, np.zeros(_GREEDY_SWEEPS))
    for sweep, temperature in enumerate(np.diff(covers.indptr).max() * cooling, 1):
        before, noise = chosen.copy(), temperature * rng.gumbel(size=gains.shape)
        noise[unowned] = -np.inf
        for slot, its_gains, scores, sites in zip(slots, gains, noise, chosen, strict=True):
            slot.count_gains(chosen, its_gains)
            scores += its_gains
            for sibling in slot.siblings:  # a set can't hold one site twice
                scores[chosen[sibling], each_chain] = -np.inf
            scores.argmax(axis=0, out=sites)
        changes = gains[each_slot, chosen, each_chain] - gains[each_slot, before, each_chain]
        covered += changes.sum(axis=0, dtype=float)
        if sweep % _CULL_EVERY == 0 or not temperature:
            ranked, third = np.argsort(-covered, kind="stable"), chains // 3
            if covered[ranked[0]] > most:
                best, most = chosen[:, ranked[0]].copy(), covered[ranked[0]]
            for state in (chosen, covered):
                state[..., ranked[chains - third :]] = state[..., ranked[:third]]
    return (best + firsts).tolist()


def _rows(covers: csc_array, sites: Ints) -> Ints:
    """The rows of each of these sites, end to end."""
    firsts = covers.indptr[sites]
    return covers.indices[ranges(firsts, covers.indptr[sites + 1] - firsts)]


class _Reach(NamedTuple):
    """The rows that some site of one agent covers, with a bit for each in 64-bit words."""

    agents: list[int]
    """The agents that can cover any of these rows, this one included."""
    missed: Ints
    """(place in `agents` × the team's `most_sites` + site, word): the rows that the site does not cover."""
    own: Ints
    """(site, chain, word): the rows that each of this agent's sites covers, repeated for each chain."""

    @classmethod
    def of(cls, covers: csc_array, by_row: csr_array, team: Team, agent: int, chains: int) -> "_Reach":
        span = team.span(agent)
        rows = np.sort(covers.indices[covers.indptr[span.start] : covers.indptr[span.stop]])
        rows = rows[np.diff(rows, prepend=-1) > 0]
        lengths = by_row.indptr[rows + 1] - by_row.indptr[rows]
        sites = by_row.indices[ranges(by_row.indptr[rows], lengths)]
        owners = team.owners.take(sites)
        agents = np.flatnonzero(np.bincount(np.append(owners, agent)))
        bits = np.zeros((len(agents), team.most_sites, len(rows) + -len(rows) % 64), bool)
        within = sites - team.roster.places[0].take(owners)
        bits[agents.searchsorted(owners), within, np.arange(len(rows)).repeat(lengths)] = True
        words = np.packbits(bits, axis=2).view(np.uint64)
        own = words[agents.searchsorted(agent), :, None].repeat(chains, axis=1)
        return cls(agents.tolist(), ~np.concatenate(words), own)


class _Slot:
    """A place in the set, for one of an agent's sites."""

    def __init__(self, number: int, agent: int, reach: _Reach, slots_of: list[list[int]]) -> None:
        self.reach, self.siblings = reach, [slot for slot in slots_of[agent] if slot != number]
        sites, chains, words = reach.own.shape
        near = [(slot, n) for n, other in enumerate(reach.agents) for slot in slots_of[other]]
        near = [(slot, n) for slot, n in near if slot != number]
        self.rivals = np.array([slot for slot, _ in near], int)
        """The other slots that can cover the same rows."""
        self.starts = np.array([n * sites for _, n in near], int)[:, None].repeat(chains, axis=1)
        """(rival, chain): the row of `reach.missed` at which the sites of the rival's agent begin."""
        self.ones = np.ones(words, np.float32)

    def count_gains(self, chosen: Ints, out: Floats) -> None:
        """Fill `out`, which is (site, chain), with how many rows the site adds to the chain's other slots."""
        missed = self.reach.missed.take(self.starts + chosen.take(self.rivals, axis=0), axis=0)
        counts = np.bitwise_count(self.reach.own & np.bitwise_and.reduce(missed))
        # A product is the quickest sum of short rows. No order of adding whole numbers can round.
        counts.reshape(out.size, len(self.ones)).dot(self.ones, out=out.ravel())
