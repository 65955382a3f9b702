"""What the searches for a proof share: the best set so far, and the branches that may hold a better one."""

import contextlib
import heapq
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.deadline import Deadline, OutOfTime
from ...protocol.model.team import Team
from .branch import Branch
from .shortfall import Shortfall


class Proof(NamedTuple):
    sites: list[int]
    gap: float
    """The most by which another set may be better. It is 0 once `sites` is proven best."""


class BranchAndBound(ABC):
    """Seeks the set of least shortfall. `best` is the best set so far, and `least` is its shortfall."""

    def __init__(self, shortfall: Shortfall, team: Team, start: list[int]) -> None:
        """`start` is a set that fills the budgets."""
        self.shortfall, self.team = shortfall, team
        self.best, self.least = np.array(start), shortfall.of(np.array(start))
        self.step = shortfall.step()

    @property
    def cutoff(self) -> float:
        """The shortfall that a set must be below to beat the best so far, allowing for rounding error."""
        return self.least - max(1e-12 * self.least, 0.999 * self.step)

    def run(self, deadline: Deadline) -> Proof:
        sites = self.team.sites
        branches = [Branch(0.0, self.team, np.zeros(sites, bool), np.ones(sites, bool))]
        with contextlib.suppress(OutOfTime):
            self._search(branches, deadline)
        gaps = [self.least - branch.bound for branch in branches if branch.bound < self.cutoff]
        return Proof(self.best.tolist(), max(gaps, default=0.0))

    @abstractmethod
    def _search(self, branches: list[Branch], deadline: Deadline) -> None:
        """Search until `branches` holds no better set, or OutOfTime is raised.

        `branches` is a heap, and at any time holds every set that may be better than the best.
        """

    def _first_guess(self) -> Floats:
        """A relaxed solution halfway between the best set and uniform play."""
        y = np.divide(self.team.picks, self.team.sizes)[self.team.owners] / 2
        y[self.best] += 0.5
        return y

    def _split(self, branch: Branch, doubts: Floats, branches: list[Branch]) -> None:
        """Put a branch's parts on the heap, unless it can't hold a better set."""
        for part in branch.split(doubts) if branch.bound < self.cutoff else ():
            heapq.heappush(branches, part)

    def _offer(self, sites: Ints) -> None:
        """Make this set the best so far, if it is better."""
        if (shortfall := self.shortfall.of(sites)) < self.least:
            self.best, self.least = sites, shortfall
