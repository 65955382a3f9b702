"""What all worlds share whose rounds are rows of a table of benefits."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints, ranges, slices
from ...protocol.model.site_lists import SiteLists
from ..objectives.benefit_table import BenefitTable, TableAverage
from ..world import BaseWorld, GroundSet, Hindsight, Rounds, Scene

_ROUNDS_IN_A_SCENE = 40
_MOST_DENSE = 1 << 13
"""Up to this many entries, gains are quicker from dense arrays than from a search of the sparse table."""


@dataclass(frozen=True)
class Demand:
    """Every event, demand point or scenario that was read, in the input's order, whether in reach or not."""

    rows: Ints
    """Each point's row in the world's table, or -1 where it has none."""
    weights: Floats
    ids: Sequence[str] | None = None
    """The points' ids. Without any, they are numbered from 1."""
    positions: Floats | None = None
    """The points' positions, in the same coordinates as the sites'."""
    radius: float | None = None
    distances: Callable[[int], Floats] | None = None
    """Given a site's number, each point's distance to it from a table, or inf where it is out of reach.

    Without it, distances are measured between positions, and `radius` is a circle on the map.
    """

    @property
    def median(self) -> bool:
        """Whether this is a p-median problem, whose benefits mean nothing to the user."""
        return self.distances is not None and self.radius is None


class TableWorld(BaseWorld):
    may_be_scored_later = True
    points: Demand | None = None
    """What the rows stand for, where they come from the user's input."""

    def __init__(self, ground_set: GroundSet, horizon: int, seed: int, table: BenefitTable) -> None:
        super().__init__(ground_set, horizon, seed)
        self.table = table

    @abstractmethod
    def rows(self, start: int, stop: int) -> tuple[Ints, Ints]:
        """Each round's first row, and how many rows it has."""

    @cached_property
    def shares(self) -> Floats:
        """How often each row is played, per round."""
        steps = np.zeros(len(self.table.weights) + 1, np.int64)
        for part in slices(self.horizon):
            firsts, counts = self.rows(part.start, part.stop)
            np.add.at(steps, firsts, 1)
            np.add.at(steps, firsts + counts, -1)
        return np.cumsum(steps[:-1]) / self.horizon

    @cached_property
    def random_values(self) -> Floats:
        values, played = np.zeros(len(self.shares)), np.flatnonzero(self.shares)
        values[played] = self.table.random_values(played, self.team, self.sample)
        return values

    def reveal(self, start: int, stop: int) -> "_TableRounds":
        return _TableRounds(self, start, stop)

    @cached_property
    def reach(self) -> float | None:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.points.radius if self.points and not self.points.distances else None

    @cached_property
    def _point_of_row(self) -> Ints:
        assert self.points
        points, held = np.zeros(len(self.table.weights), int), np.flatnonzero(self.points.rows >= 0)
        points[self.points.rows[held]] = held
        return points

    def scene(self, rounds: range) -> Scene:
        if not self.points or self.points.positions is None:
            return Scene()
        firsts, counts = self.rows(max(rounds.start, rounds.stop - _ROUNDS_IN_A_SCENE), rounds.stop)
        firsts, distinct = np.unique(firsts, return_index=True)
        return Scene(self.points.positions[self._point_of_row[ranges(firsts, counts[distinct])]])

    def hindsight(self) -> Hindsight:
        from scipy.sparse import csr_array

        table, played = self.table, np.flatnonzero(self.shares * self.table.weights)
        if len(played) > len(self.shares) // 2:  # too many to be worth a copy
            return Hindsight(TableAverage(table, self.shares))
        table = BenefitTable(csr_array(table.benefits[played]), table.weights[played], table.detection)
        return Hindsight(TableAverage(table, self.shares[played]))


class _TableRounds(Rounds[TableWorld]):
    def __init__(self, world: TableWorld, start: int, stop: int) -> None:
        super().__init__(world, start, stop)
        self.table = world.table
        self.firsts, self.counts = world.rows(start, stop)

    def values(self, rounds: Ints, sets: SiteLists) -> Floats:
        rows, which = self._expand(rounds)
        return np.bincount(
            which, self.table.served(rows, sets, which) * self.table.weights[rows], len(rounds)
        )

    def gradients(self, rounds: Ints, points: Floats, wanted: Bools) -> Floats:
        rows, which = self._expand(rounds)
        return self.table.gradients(rows, points, which)

    def gains(self, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
        first, count = self.firsts.item(0), self.counts.item(0)
        for_each_row = self.table.sites + len(sets.sites) + len(sets) * self.world.team.most_sites
        if len(self.counts) == 1 and 0 < count * for_each_row <= _MOST_DENSE:
            return self.table.dense_gains(slice(first, first + count), sets, firsts, counts)
        return self.table.gains(*self._expand(np.arange(len(self.firsts))), rounds, sets, firsts, counts)

    def random_values(self) -> Floats:
        rows, which = self._expand(np.arange(len(self.firsts)))
        return np.bincount(which, self.world.random_values[rows])

    def _expand(self, rounds: Ints) -> tuple[Ints, Ints]:
        """The table's rows in these rounds, and for each row its place in `rounds`."""
        counts = self.counts[rounds]
        return ranges(self.firsts[rounds], counts), np.arange(len(rounds)).repeat(counts)
