"""Branch and cut under costs and shared budgets.

Every limit is a row of the linear program. Its dual value is a charge on the sites that use it, and once
their prices bear those charges, a branch's bound need only ask of each site whether its price is positive.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array, vstack

from ...protocol.arrays import Floats, Ints
from ...protocol.deadline import Deadline
from ...protocol.model.limited import Limited
from .branch_and_bound import Branch, BranchAndBound
from .relaxation import Relaxation
from .shortfall import Shortfall

_TAIL = 0.1
"""A branch is split once further cuts could close only this share of its gap."""
_MOST_SKIPS = 8
"""Seeking cuts costs far more than a solution, so after a failure up to this many branches skip it."""


@dataclass(eq=False)
class _LimitedBranch(Branch):
    """A branch under limits. Unlike a plain branch's, its sets need not fill any budget."""

    constraint: Limited = field(kw_only=True)

    def __post_init__(self) -> None:
        """Rule out the sites that no longer fit, and the whole branch if its chosen sites break a limit."""
        self.allowed = self.allowed & (self.chosen | self.constraint.addable(self.chosen))
        if not self.constraint.allows(self.chosen[None])[0]:
            self.bound = math.inf

    def __lt__(self, other: Branch) -> bool:
        return self.bound < other.bound

    def top(self, scores: Floats) -> Ints:
        """An allowed set, filled from the highest score down."""
        return self.constraint.first_that_fit(np.lexsort((-scores, ~self.allowed, ~self.chosen)))

    def narrow(self, constant: float, prices: Floats, cutoff: float) -> None:
        undecided = self.allowed & ~self.chosen
        bound = constant - float(prices[self.chosen | (undecided & (prices > 0))].sum())
        self.bound = max(self.bound, bound)
        settled = undecided & (bound + np.abs(prices) >= cutoff)
        self.chosen = self.chosen | (settled & (prices > 0))
        self.allowed = self.allowed & ~(settled & (prices <= 0))
        self.__post_init__()


class LimitedBranchAndCut(BranchAndBound):
    def __init__(self, shortfall: Shortfall, constraint: Limited, start: list[int]) -> None:
        super().__init__(shortfall, constraint.team, start)
        self.constraint = constraint
        sites, rows = np.arange(self.team.sites), []
        for _, pools, uses, caps in constraint.rules:
            shares = np.minimum(uses / np.maximum(caps[pools], 1), 1)  # a site that takes more is ruled out
            rows.append(csr_array((shares, (pools, sites)), shape=(len(caps), len(sites))))
        self.limits = csr_array(vstack(rows, "csr"))

    def _search(self, branches: list[Branch], deadline: Deadline) -> None:
        """Solve the lowest branch's linear program, add cuts while they help enough, and then split it."""
        shortfall, costs = self.shortfall, self.constraint.limits.costs
        useful = np.diff(shortfall.columns.indptr) > 0
        branches[0] = _LimitedBranch(
            0.0, self.team, np.zeros_like(useful), useful, constraint=self.constraint
        )
        y = np.isin(np.arange(len(useful)), self.best).astype(float)
        program, failures, skips = None, 0, 0
        while branches and (branch := branches[0]).bound < self.cutoff:
            if not (program and program.suits(self.least)):
                program = Relaxation(self.team, shortfall.cuts(shortfall.levels(y)), self.least, self.limits)
            relaxed = program.solve(branch, deadline)
            branch.narrow(relaxed.constant, relaxed.prices, self.cutoff)
            y, skips = relaxed.y, skips - 1
            doubts = np.minimum(y, 1 - y)
            whole = doubts.max() < 1e-6 or (branch.chosen == branch.allowed).all()
            if branch.bound < self.cutoff and (whole or skips < 0):
                self._offer(branch.top(y))
                enough = _TAIL * (self.cutoff - branch.bound)
                if enough > 0 and program.add_violated(shortfall.cuts(shortfall.levels(y)), relaxed, enough):
                    failures = skips = 0
                    continue
                skips = failures = min(failures + 1, _MOST_SKIPS)
            # Branching on a costly site moves the bound most.
            self._split(heapq.heappop(branches), doubts if costs is None else doubts * (costs + 1), branches)
