"""What the searches for a proof share: the best set so far, and the branches that may hold a better one."""

import contextlib
import heapq
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.deadline import Deadline, OutOfTime
from ...protocol.model.team import Team
from .shortfall import Shortfall


@dataclass(order=True)
class Branch:
    """A part of the search: the full-budget sets that have some sites and lack others."""

    bound: float
    """A lower bound on the shortfall of every set in this branch."""
    team: Team = field(compare=False)
    chosen: Bools = field(compare=False)
    allowed: Bools = field(compare=False)
    """The chosen sites, and those still undecided."""
    guess: Any = field(default=None, compare=False)
    """For `PrimalDual`, the point that its steps have reached. This branch's parts start from there."""

    def top(self, scores: Floats) -> Ints:
        """The set in this branch with the largest total score."""
        team = self.team
        scores = np.where(self.chosen, np.inf, np.where(self.allowed, scores, -np.inf))
        firsts = np.arange(team.sites) < np.add(team.offsets[:-1], team.picks)[team.owners]
        return np.lexsort((-scores, team.owners))[firsts]

    def narrow(self, constant: float, prices: Floats, cutoff: float) -> None:
        """Raise the bound, given that a set's shortfall is at least `constant` less its sites' prices.

        Then fix each site as chosen or excluded if the opposite choice would take the bound to `cutoff`.
        """
        top, firsts, owners = self.top(prices), self.team.offsets[:-1], self.team.owners
        bound = constant - float(prices[top].sum())
        self.bound = max(self.bound, bound)
        member = np.bincount(top, minlength=len(prices)) > 0
        inside, outside = member & ~self.chosen, ~member & self.allowed
        cheapest = np.minimum.reduceat(np.where(inside, prices, np.inf), firsts)[owners]
        dearest = np.maximum.reduceat(np.where(outside, prices, -np.inf), firsts)[owners]
        self.chosen = self.chosen | (inside & (bound + (prices - dearest) >= cutoff))
        self.allowed = self.allowed & ~(outside & (bound + (cheapest - prices) >= cutoff))

    def split(self, doubts: Floats) -> list["Branch"]:
        """Two branches, with and without the undecided site of largest `doubts`; none if all are decided.

        After `narrow`, an agent with an undecided site has a choice to make, so neither part is empty.
        """
        if not (undecided := self.allowed & ~self.chosen).any():
            return []
        site = np.arange(len(doubts)) == np.where(undecided, doubts, -np.inf).argmax()
        return [replace(self, chosen=self.chosen | site), replace(self, allowed=self.allowed & ~site)]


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
