"""Branch and cut under costs and shared budgets.

Every limit is a row of the linear program. Its dual value is a charge on the sites that use it, and once
their prices bear those charges, a branch's bound need only ask of each site whether its price is positive.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array, vstack

from ...protocol.arrays import Floats, Ints
from ...protocol.deadline import Deadline
from ...protocol.model.limited import Limited
from .branch import Branch
from .exact import BranchAndCut
from .relaxation import Relaxation
from .shortfall import Shortfall


@dataclass(eq=False)
class _LimitedBranch(Branch):
    """Its sets need not fill any budget."""

    constraint: Limited = field(kw_only=True)

    def __post_init__(self) -> None:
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


class LimitedBranchAndCut(BranchAndCut):
    def __init__(
        self,
        shortfall: Shortfall,
        constraint: Limited,
        start: list[int],
        polish: Callable[[list[int]], list[int]],
    ) -> None:
        super().__init__(shortfall, constraint.team, start, polish)
        self.constraint = constraint
        sites, rows = np.arange(self.team.sites), []
        for _, pools, uses, caps in constraint.rules:
            shares = np.minimum(uses / np.maximum(caps[pools], 1), 1)  # a site that takes more is ruled out
            rows.append(csr_array((shares, (pools, sites)), shape=(len(caps), len(sites))))
        self.limits = csr_array(vstack(rows, "csr"))

    def _search(self, branches: list[Branch], deadline: Deadline) -> None:
        useful = np.diff(self.shortfall.columns.indptr) > 0
        root = _LimitedBranch(0.0, self.team, np.zeros_like(useful), useful, constraint=self.constraint)
        heapq.heapreplace(branches, root)
        self._branch(branches, np.isin(np.arange(len(useful)), self.best) * 1.0, deadline)

    def _program(self, rest: Shortfall, y: Floats) -> Relaxation:
        return Relaxation(self.team, rest.cuts(rest.levels(y)), self.least, self.limits)
