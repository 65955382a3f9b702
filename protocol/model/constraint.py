"""The Constraint contract: is this set of sites allowed?

The referee, random play and the searches for the best fixed set ask only this class. Every subset of an
allowed set must be allowed too.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Bools, slices
from ..registry import Registry
from .limits import Limits
from .team import Team


class Constraint(ABC):
    limits: Limits | None = None
    """The limits that hold besides the agents' budgets, if there are any."""

    def __init__(self, team: Team) -> None:
        self.team = team

    @abstractmethod
    def allows(self, sets: Bools) -> Bools:
        """For each row of `sets`, whether it may be played."""

    def breach(self, chosen: Bools) -> str | None:
        """Which limit a set breaks, as a clause, or None if it is allowed."""
        return None if self.allows(chosen[None])[0] else "the team plays a set that is not allowed"

    def addable(self, chosen: Bools) -> Bools:
        """For each site, whether it is not in the allowed set `chosen`, and may join it."""
        return self.allows(chosen | np.eye(len(chosen), dtype=bool)) & ~chosen

    def add(self, site: int, chosen: Bools, addable: Bools) -> None:
        """Put a site in `chosen`, and bring `addable` up to date."""
        chosen[site] = True
        addable[:] = self.addable(chosen)

    def random_sets(self, count: int, rng: np.random.Generator) -> Bools:
        """Draw random plays to which no site can be added.

        Each play uses one uniform number for each site.
        """
        sets = np.zeros((count, self.team.sites), bool)
        for sites in rng.random(sets.shape).argsort(axis=1).T:
            sets[np.arange(count), sites] = True
            sets[np.arange(count), sites] = self.allows(sets)
        return sets


class Budgets(Constraint):
    """The paper's partition matroid: each agent picks at most its budget of its own sites."""

    def allows(self, sets: Bools) -> Bools:
        allowed = np.empty(len(sets), bool)
        for rows in slices(len(sets), self.team.sites, 1 << 20):  # the sum makes an int32 copy of its input
            allowed[rows] = np.all(self._room(sets[rows]) >= 0, axis=1)
        return allowed

    def breach(self, chosen: Bools) -> str | None:
        if not (over := (room := self._room(chosen)) < 0).any():
            return None
        agent = int(over.argmax())
        name, budget = self.team.names[agent], self.team.picks[agent]
        return f"agent {name} plays {budget - room[agent]} sites, and its budget is {budget}"

    def addable(self, chosen: Bools) -> Bools:
        return (self._room(chosen) > 0)[self.team.owners] & ~chosen

    def add(self, site: int, chosen: Bools, addable: Bools) -> None:
        chosen[site], addable[site], agent = True, False, self.team.owners[site]
        if np.count_nonzero(chosen[span := self.team.span(agent)]) >= self.team.picks[agent]:
            addable[span] = False

    def random_sets(self, count: int, rng: np.random.Generator) -> Bools:
        team = self.team
        order = np.argsort(rng.random((count, team.sites)) + team.owners, axis=1)
        ranks = np.arange(team.sites) - np.array(team.offsets)[team.owners]
        sets = np.empty((count, team.sites), bool)
        np.put_along_axis(sets, order, ranks[None] < np.array(team.picks)[team.owners], axis=1)
        return sets

    def _room(self, sets: Bools) -> np.ndarray:
        """How many more sites each agent may pick."""
        firsts, _, picks = self.team.roster.places
        return picks - np.add.reduceat(sets, firsts, axis=-1, dtype=np.int32)


CONSTRAINTS = Registry[type[Constraint]](__package__, {"budgets": ".constraint:Budgets"})
"""Constraints by name. A world names its constraint in `constraint_name`."""
