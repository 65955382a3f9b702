"""One branch of a branch-and-bound search: the full-budget sets that have some sites and lack others."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.team import Team


@dataclass(order=True)
class Branch:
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
