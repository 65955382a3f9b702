"""Which site of a set serves each demand point: the one of most benefit, and of equals the nearest."""

from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...scenarios.demand import Demand
from ...scenarios.objectives.geometry import embed, true_distance
from ...scenarios.world import World
from ...scenarios.worlds.keeping import Keeping
from ...scenarios.worlds.tabular import TableWorld

_MOST_ON_A_MAP = 2000


class Service(NamedTuple):
    """For each of some demand points."""

    weights: Floats
    sites: Ints
    """-1 where none is in reach."""
    distances: Floats
    """NaN there, and where distances are not known."""
    benefits: Floats

    @property
    def reached(self) -> float:
        """The share of the weight."""
        return float(self.weights[self.sites >= 0].sum() / (self.weights.sum() or 1))

    @property
    def mean_distance(self) -> float | None:
        """Weighted, over the points in reach."""
        known = ~np.isnan(self.distances)
        weights = self.weights[known]
        return float(np.average(self.distances[known], weights=weights)) if weights.any() else None


class Serving:
    """Sites are numbered as in the team, with the kept ones after them."""

    def __init__(self, whole: TableWorld, points: Demand) -> None:
        self.table, self.ground_set, self.points = whole.table, whole.ground_set, points
        self.numbers = {site: n for n, site in enumerate(self.ground_set.ids)}

    @classmethod
    def of(cls, world: World) -> "Serving | None":
        """None unless the world's rounds are made of demand points."""
        whole = world.whole if isinstance(world, Keeping) else world
        return cls(whole, whole.points) if isinstance(whole, TableWorld) and whole.points else None

    def by(self, ids: list[str], among: Ints | None = None) -> Service:
        """What these sites give all the points, or those numbered."""
        points, table, sites = self.points, self.table, np.array([self.numbers[site] for site in ids], int)
        among = np.arange(len(points.rows)) if among is None else among
        held = np.flatnonzero(points.rows[among] >= 0)
        rows = points.rows[among[held]]
        offers = table.benefits[:, sites].tocsr()[rows].tocoo()
        real = offers.data > 0
        takers, givers = held[offers.row[real]], sites[offers.col[real]]
        distances = self._distances(among[takers], givers)
        order = np.lexsort((distances, -offers.data[real], takers))
        best = order[np.diff(takers[order], prepend=-1) > 0]
        count = len(among)
        service = Service(points.weights[among], np.full(count, -1), np.full(count, np.nan), np.zeros(count))
        service.sites[takers[best]], service.distances[takers[best]] = givers[best], distances[best]
        chosen = np.isin(np.arange(len(self.numbers)), sites)[None]
        service.benefits[held] = table.served(rows, chosen, np.zeros(len(rows), int)) * table.weights[rows]
        return service

    def sample(self, ids: list[str]) -> list[tuple[float, float, float, str]]:
        """For a map: x, y, weight and site of some of the points. Nothing if they have no positions."""
        if (positions := self.points.positions) is None:
            return []
        placed = np.flatnonzero(np.isfinite(positions).all(axis=1))
        # At random, since every nth point of a grid would make stripes.
        among = np.sort(np.random.default_rng(0).permutation(placed)[:_MOST_ON_A_MAP])
        service, names = self.by(ids, among), (*self.ground_set.ids, "")
        columns = *positions[among].T.tolist(), service.weights.tolist(), [names[n] for n in service.sites]
        return list(zip(*columns, strict=True))

    def _distances(self, points: Ints, sites: Ints) -> Floats:
        distances, given, geographic = np.full(len(points), np.nan), self.points, self.ground_set.geographic
        if given.distances:
            for site in np.unique(sites).tolist():
                distances[sites == site] = given.distances(site)[points[sites == site]]
        elif given.positions is not None and self.ground_set.positions is not None:
            ends = embed(given.positions[points], geographic), embed(self.ground_set.positions, geographic)
            distances = true_distance(np.linalg.norm(ends[0] - ends[1][sites], axis=1), geographic)
        return distances
