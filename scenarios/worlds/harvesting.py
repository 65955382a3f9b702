"""The paper's information harvesting: f(S) = mean over sources of 1 - distance to S / the region's diagonal.

Each round has fresh Gaussian sources around a moving mean. They are never stored: any round's are drawn again
from the seed. Lengths are in units of the diagonal.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...protocol.arrays import Bools, Floats, Ints, keep_freed_memory, slices
from ...protocol.deadline import Deadline
from ...protocol.model.seeds import adversary_stream
from ...protocol.model.site_lists import SiteLists
from ...protocol.model.team import Team
from ..objectives.benefit_table import BenefitTable, TableAverage
from ..objectives.formulas import best_site_gradient, best_site_random
from ..objectives.nearest import SIDE, Nearest, squared_distances
from ..random_sample import RandomSample
from ..world import BaseWorld, GroundSet, Hindsight, Rounds, Scene
from .motion import Motion

_SOURCES_AT_ONCE = 192_000
_FINER = 7
"""How many times finer the second lattice is.

It is odd, so that a source's nearest coarse node is the one nearest to its fine node.
"""


class Harvesting(BaseWorld):
    def __init__(
        self,
        ground_set: GroundSet,
        horizon: int,
        seed: int,
        region: float,
        sources: int,
        spread: float,
        motion: Motion,
    ) -> None:
        super().__init__(ground_set, horizon, seed)
        assert ground_set.positions is not None
        self.unit = region / SIDE
        self.sites = (ground_set.positions / self.unit).astype(np.float32)
        self.nearest = Nearest(self.sites)
        self.sources, self.spread, self.motion = sources, spread / self.unit, motion
        self.adaptive = motion.adaptive
        most_for_probes = (1 << 24) // (self.team.agents * self.team.sites)  # keeps a batch's probes small
        self.batch = max(1, min(_SOURCES_AT_ONCE // sources, most_for_probes))
        self.cells = int(np.clip(math.sqrt(6e6 / len(self.sites)), 24, 146))
        """The cells along each side of the lattice on which hindsight and random play are estimated."""
        self.ahead = range(0), np.empty(0), np.empty(0)
        """The rounds that `prepare` has drawn, their sources, and what random play earns in them."""

    def prepare(self, start: int, stop: int) -> None:
        """Draw these rounds' sources. For a short block, draw the next blocks' too, which costs far less."""
        stop = min(stop, start + self.batch)
        if not self.adaptive and not (start in self.ahead[0] and stop - 1 in self.ahead[0]):
            blocks = self.batch // (stop - start)
            rounds = range(start, min(start + blocks * (stop - start), self.horizon))
            places = self.draw(start, rounds.stop)
            self.ahead = rounds, places, self.random_values(places)

    def reveal(self, start: int, stop: int) -> "_Sources":
        rounds, places, random_values = self.ahead
        if start in rounds and stop - 1 in rounds:
            some = slice(start - rounds.start, stop - rounds.start)
            return _Sources(self, start, stop, places[:, some], random_values[some])
        return _Sources(self, start, stop, self.draw(start, stop))

    def random_values(self, places: Floats) -> Floats:
        """What uniform random play earns in each round of these sources."""
        if self.horizon * self.sources <= self.cells**2:  # fewer sources than nodes
            values = _random_at(places.reshape(2, -1), self.sites, self.team, self.sample)
            return values.reshape(-1, self.sources).mean(axis=1)
        return self.random_at_nodes.take(_nearest_nodes(places, self.cells)).mean(axis=1)

    def draw(self, start: int, stop: int) -> Floats:
        """(axis, round, source): the positions of these rounds' sources."""
        return self._placed(self._bits(start, stop), self.motion.means(start, stop))

    def _bits(self, start: int, stop: int) -> Ints:
        """(round, half, source): 64 random bits for each source.

        NumPy's normals take a varying number of draws, so they can't start at a given round.
        """
        keep_freed_memory()
        bits = adversary_stream(self.seed, start * self.sources).bit_generator
        return bits.random_raw((stop - start, self.sources)).view(np.int32).reshape(-1, 2, self.sources)

    def _placed(self, halves: Ints, means: Floats) -> Floats:
        """(axis, round, source) positions around each round's mean, by Box-Muller."""
        radius, angle = halves[:, 0].astype(np.float32), halves[:, 1].astype(np.float32)
        radius += 0.5
        np.abs(radius, out=radius)
        radius *= 2.0**-31
        np.log(radius, out=radius)
        radius *= -2 * self.spread**2
        np.sqrt(radius, out=radius)
        angle *= math.pi * 2.0**-31
        places = np.empty((2, *radius.shape), np.float32)
        np.cos(angle, out=places[0])
        np.sin(angle, out=places[1])
        places *= radius
        places += (means / self.unit).astype(np.float32).T[:, :, None]
        return np.clip(places, 0, SIDE, out=places)

    def observe(self, start: int, plays: Bools) -> None:
        self.motion.observe(start, plays)

    def state(self) -> Any:
        return self.motion.state()

    def restore(self, state: Any) -> None:
        self.motion.restore(state)

    def scene(self, rounds: range) -> Scene:
        return Scene(self.reveal(rounds[-1], rounds.stop).places[:, 0, :150].T.astype(float) * self.unit)

    def demand(self) -> Floats:
        return self._demand

    @cached_property
    def _demand(self) -> Floats:
        rounds = np.linspace(0, 0 if self.adaptive else self.horizon - 1, 200).astype(int)
        chosen = (5 * np.arange(len(rounds))[:, None] + np.arange(min(5, self.sources))) % self.sources
        bits = [self._bits(t, t + 1).take(some, 2) for t, some in zip(rounds.tolist(), chosen, strict=True)]
        places = self._placed(np.vstack(bits), self.motion.on_circle(self.motion.angles(rounds)))
        return places.reshape(2, -1).T.astype(float) * self.unit

    @cached_property
    def random_at_nodes(self) -> Floats:
        return _random_at_nodes(self.sites.tobytes(), self.team, self.sample, self.cells)

    def hindsight(self) -> Hindsight:
        """The mean objective, with each source moved to the nearest node of a lattice.

        That moves it by at most half a cell's diagonal, which is the slack. Totalling every set over the true
        sources would be most of a run's work. The lattice rules out all but a few, which the run then totals.
        """
        fine = self.cells * _FINER
        counts = np.zeros((fine + 1) ** 2, np.min_scalar_type(self.horizon * self.sources))
        one = counts.dtype.type(1)  # any other type would take add.at's slow path
        for part in slices(self.horizon, self.sources, _SOURCES_AT_ONCE):
            np.add.at(counts, _nearest_nodes(self.draw(part.start, part.stop), fine).ravel(), one)
        nodes = np.flatnonzero(counts)
        places, shares = _node_places(nodes, fine), counts[nodes] / counts.sum()
        coarse = np.bincount(_nearest_nodes(places, self.cells), shares)
        used = np.flatnonzero(coarse)
        average = TableAverage(self._table(_node_places(used, self.cells)), coarse[used])
        return _Lattice(average, 0.5 / self.cells + 1e-6, self.sites, places, shares, 0.5 / fine + 1e-6)

    def _table(self, places: Floats) -> BenefitTable:
        benefits = 1 - np.sqrt(squared_distances(places, self.sites)).T
        rows, sites = benefits.shape
        columns, starts = np.tile(np.arange(sites, dtype=np.int32), rows), np.arange(rows + 1, dtype=np.int32)
        return BenefitTable(csr_array((benefits.ravel(), columns, starts * sites)), np.ones(rows))


@dataclass(frozen=True)
class _Lattice(Hindsight):
    """Hindsight on the coarse lattice. Near ties go to the fine one: `shares` of the sources at `places`."""

    sites: Any = None
    places: Any = None
    shares: Any = None
    fine_slack: float = 0.0

    def shortlist(self, candidates: Bools, deadline: Deadline) -> Bools:
        costs = np.zeros(len(candidates))
        for part in slices(len(self.shares), limit=1 << 13):
            deadline.check()
            squares = squared_distances(self.places[:, part], self.sites)
            for n, chosen in enumerate(candidates):
                costs[n] += (np.sqrt(squares[chosen].min(axis=0)) * self.shares[part]).sum()
        order = np.argsort(costs, kind="stable")
        return candidates[order[costs[order] <= costs.min() + 2 * self.fine_slack]]


class _Sources(Rounds[Harvesting]):
    def __init__(
        self, world: Harvesting, start: int, stop: int, places: Floats, random_values: Floats | None = None
    ) -> None:
        super().__init__(world, start, stop)
        self.places, self.random = places, random_values

    def values(self, rounds: Ints, sets: SiteLists) -> Floats:
        return 1 - self.world.nearest.totals(self.places, rounds, sets) / self.world.sources

    def gradients(self, rounds: Ints, points: Floats, wanted: Bools) -> Floats:
        gradients = np.zeros(points.shape)
        order = np.argsort(rounds, kind="stable")
        asked, firsts = np.unique(rounds[order], return_index=True)
        for t, queries in zip(asked, np.split(order, firsts[1:]), strict=False):
            benefits, ranking, places = self._by_rank(t)
            chances = points[queries].astype(np.float32).take(ranking, axis=1, mode="wrap")
            by_rank = best_site_gradient(benefits[:, None], chances.swapaxes(0, 1)).swapaxes(0, 1)
            for query, gradient in zip(queries, by_rank, strict=True):
                gradients[query, wanted[query]] = gradient.take(places[wanted[query]]).sum(axis=1)
        return gradients / self.world.sources

    def gains(self, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
        gains = np.zeros((len(sets), counts.max()))
        for t in np.unique(rounds):
            distances = np.sqrt(squared_distances(self.places[:, t], self.world.sites))
            for n in np.flatnonzero(rounds == t):
                nearest = distances[sets[n : n + 1].sites].min(axis=0, initial=1)
                saved = nearest - distances[firsts[n] : firsts[n] + counts[n]]
                gains[n, : counts[n]] = np.maximum(saved, 0, out=saved).sum(axis=1)
        return gains / self.world.sources

    def _by_rank(self, round_: int) -> tuple[Floats, Ints, Ints]:
        """Benefits and sites as (rank, source), and where in those each (site, source) lies."""
        benefits, ranking = _ranked(1 - np.sqrt(squared_distances(self.places[:, round_], self.world.sites)))
        flat = ranking * self.world.sources + np.arange(self.world.sources)
        places = np.empty_like(flat)
        places.ravel()[flat.ravel()] = np.arange(flat.size)
        return benefits, ranking, places

    def random_values(self) -> Floats:
        return self.world.random_values(self.places) if self.random is None else self.random


def _random_at(places: Floats, sites: Floats, team: Team, sample: RandomSample | None) -> Floats:
    """What uniform random play earns from a source at each place."""
    values = np.empty(places.shape[1])
    for part in slices(len(values), len(sites), 1 << 20):
        ranked = _ranked(1 - np.sqrt(squared_distances(places[:, part], sites)))
        values[part] = sample.best_site(*ranked) if sample else best_site_random(*ranked, team)
    return values


@lru_cache(16)
def _random_at_nodes(sites: bytes, team: Team, sample: RandomSample | None, cells: int) -> Floats:
    """What random play earns at each node. It is cached, since a sweep's worker replays the same layouts."""
    nodes = _node_places(np.arange((cells + 1) ** 2), cells)
    return _random_at(nodes, np.frombuffer(sites, np.float32).reshape(-1, 2), team, sample).astype(np.float32)


def _ranked(benefits: Floats) -> tuple[Floats, Ints]:
    """From (site, source), each source's benefits and sites as (rank, source), the best first."""
    # Sorting is far quicker than argsort, so the site rides in the low bits of the key.
    keys = benefits.view(np.int32).T.astype(np.int64, order="C") * -(1 << 20) + np.arange(len(benefits))
    keys.sort()
    ranking = np.ascontiguousarray(keys.T) & ((1 << 20) - 1)
    return benefits.take(ranking * benefits.shape[1] + np.arange(benefits.shape[1]), mode="wrap"), ranking


def _nearest_nodes(places: Floats, cells: int) -> Ints:
    nodes = np.rint(places * (cells / SIDE))
    nodes[0] *= cells + 1
    nodes[0] += nodes[1]
    return nodes[0].astype(np.intp)


def _node_places(nodes: Ints, cells: int) -> Floats:
    return (np.array(np.divmod(nodes, cells + 1)) * (SIDE / cells)).astype(np.float32)
