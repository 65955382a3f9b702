"""Which site of a set serves each demand point: the one of most benefit, and of equals the nearest."""

from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.model.site_lists import SiteLists
from ...scenarios.objectives.geometry import embed, true_distance
from ...scenarios.world import BaseWorld
from ...scenarios.worlds.keeping import Keeping
from ...scenarios.worlds.tabular import Demand, TableWorld

_MOST_ON_A_MAP = 2000
"""A map shows about this many demand points that some site reaches, and at most this many others."""


class Service(NamedTuple):
    """How a set of sites serves some demand points. Each array has an entry for each point."""

    weights: Floats
    sites: Ints
    """The site that serves each point, or -1 if none is in reach."""
    distances: Floats
    """The distance to the serving site. NaN if there is none, or if the distance is not known."""
    benefits: Floats

    def of(self, site: int) -> "Service":
        """The same for only the points that this site serves."""
        return Service(*(column[self.sites == site] for column in self))

    @property
    def reached(self) -> float:
        """The share of the points' total weight that is served."""
        return 1 - float(self.weights[self.sites < 0].sum() / (self.weights.sum() or 1))

    @property
    def mean_distance(self) -> float | None:
        """The weighted mean distance of the served points, or None if no distance is known."""
        known = ~np.isnan(self.distances)
        weights = self.weights[known]
        return float(np.average(self.distances[known], weights=weights)) if weights.any() else None


class Serving:
    """Assigns demand points to the sites that serve them.

    Sites are numbered as in the team, with the kept ones after them.
    """

    def __init__(self, whole: TableWorld, points: Demand) -> None:
        self.table, self.ground_set, self.points = whole.table, whole.ground_set, points
        self.whole = whole
        self.numbers = {site: n for n, site in enumerate(self.ground_set.ids)}

    @classmethod
    def of(cls, world: BaseWorld) -> "Serving | None":
        """The `Serving` for a world, or None unless its rounds are made of demand points."""
        whole = world.whole if isinstance(world, Keeping) else world
        return cls(whole, whole.points) if isinstance(whole, TableWorld) and whole.points else None

    @property
    def unreachable(self) -> float:
        """The share of the weight that no site reaches."""
        offered = np.append(self.table.benefits.max(axis=1).toarray() > 0, False)
        return float(self.points.weights[~offered[self.points.rows]].sum() / (self.points.weights.sum() or 1))

    def by(self, ids: list[str], among: Ints | None = None) -> Service:
        """How the sites `ids` serve all the points, or only the points numbered in `among`."""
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
        chosen = SiteLists.of_one(sites, len(self.numbers))
        service.benefits[held] = table.served(rows, chosen, np.zeros(len(rows), int)) * table.weights[rows]
        return service

    def least_distance(self, ids: list[str], gap: float) -> float | None:
        """The mean distance of a set that earns `gap` more than `ids` in a p-median problem.

        None if such a set might reach more points.
        """
        service = self.by(ids)
        if service.mean_distance is None or service.reached < 1 - self.unreachable:
            return None
        return max(0.0, service.mean_distance - gap / float((self.table.weights * self.whole.shares).sum()))

    def growth(self, ids: list[str]) -> list[tuple[float, float | None]]:
        """The share reached and the mean distance, after each of these sites is added to those before it."""
        service, measures, sites = self.by([]), [], [self.numbers[site] for site in ids]
        columns = self.table.benefits[:, sites].tocsc()
        for site, start, stop in zip(sites, columns.indptr, columns.indptr[1:], strict=False):
            offered = np.zeros(len(self.table.weights) + 1, bool)  # the last entry is for row -1
            offered[columns.indices[start:stop]] = columns.data[start:stop] > 0
            takers = np.flatnonzero(offered[self.points.rows])
            distances = self._distances(takers, np.full(len(takers), site))
            service.sites[takers] = site
            service.distances[takers] = np.fmin(service.distances[takers], distances)
            measures.append((service.reached, service.mean_distance))
        return measures

    def sample(self, ids: list[str]) -> list[tuple[float, float, float, str]]:
        """A sample of points for a map, as (x, y, weight, serving site).

        Empty if points have no positions.
        """
        if (positions := self.points.positions) is None:
            return []
        placed = np.flatnonzero(np.isfinite(positions).all(axis=1))
        held = self.points.rows[placed] >= 0
        # At random, since every nth point of a grid would make stripes.
        drawn = np.random.default_rng(0).random(len(placed)) * held.sum() < _MOST_ON_A_MAP
        among, far = placed[drawn & held], placed[drawn & ~held]
        if len(far) > _MOST_ON_A_MAP:  # the map is of the sites' region, however far the demand spreads
            inner, outer = (embed(positions[part], self.ground_set.geographic) for part in (among, far))
            middle = inner.mean(axis=0) if len(inner) else 0
            far = far[np.argsort(np.square(outer - middle).sum(axis=1))[:_MOST_ON_A_MAP]]
        among = np.union1d(among, far)
        service, names = self.by(ids, among), (*self.ground_set.ids, "")
        columns = *positions[among].T.tolist(), service.weights.tolist(), [names[n] for n in service.sites]
        return list(zip(*columns, strict=True))

    def _distances(self, points: Ints, sites: Ints) -> Floats:
        """The distance of each pair of a point and a site, or NaN where it is not known."""
        distances, given, geographic = np.full(len(points), np.nan), self.points, self.ground_set.geographic
        if given.distances:
            for site in np.unique(sites).tolist():
                distances[sites == site] = given.distances(site)[points[sites == site]]
        elif given.positions is not None and self.ground_set.positions is not None:
            ends = embed(given.positions[points], geographic), embed(self.ground_set.positions, geographic)
            distances = true_distance(np.linalg.norm(ends[0] - ends[1][sites], axis=1), geographic)
        return distances
