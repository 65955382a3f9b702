"""Branch and bound for the most rows covered, where a few gradient steps stand in for each linear program.

Let T be the table, with each row's weight w as its entries. For any shares v in [0, 1] of the rows, a set y
falls short by at least v · (w - T y). The best such bound is the linear program's, at a saddle point
in v and y. Chambolle and Pock's steps approach it, from where those of the parent branch ended. They stop
well short, so a proof needs shortfalls that are whole multiples of something, as when cells are counted.
"""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from ...protocol.arrays import Floats, Ints
from ...protocol.deadline import Deadline
from ...protocol.model.team import Team
from .branch_and_bound import Branch, BranchAndBound
from .shortfall import Shortfall

_FIRST_STEPS, _STEPS = 300, 35
"""The gradient steps for the first branch, and for each later one."""
_AT_ONCE = 16
"""This many branches take their steps together, which takes only four times as long as one alone."""
_STRIDE = 1.8
"""Each step is stretched by this factor. Any below 2 converges."""
_BALANCE = 1.5
"""The steps in y are this many times longer than usual, and those in the duals as many times shorter."""
_MOST_STINTS, _IN_REACH = 4, 0.25
"""A stint is a run of branches. Another follows only if the gap is down to this share of the first gap."""


class PrimalDual(BranchAndBound):
    def __init__(
        self,
        shortfall: Shortfall,
        team: Team,
        start: list[int],
        refine: Callable[[Ints], list[int]],
        stint: int,
    ) -> None:
        """After every `stint` branches, `refine` is given their rounded solutions, and seeks a better set."""
        super().__init__(shortfall, team, start)
        self.refine, self.stint = refine, stint
        self.saddle, self.by_site = _Saddle(shortfall, team), shortfall.columns.T

    def _search(self, branches: list[Branch], deadline: Deadline) -> None:
        """Visit the root, and then further branches in stints, for as long as a proof seems in reach."""

        def gap() -> float:
            return self.cutoff - branches[0].bound if branches else 0.0

        if gap() <= 0:
            return
        branches[0].guess = self.saddle.start(self._first_guess())
        self._visit(branches, _FIRST_STEPS)
        in_reach = _IN_REACH * gap()
        for _ in range(_MOST_STINTS):
            deadline.check()
            rounded: list[Ints] = []
            while gap() > 0 and len(rounded) < self.stint:
                rounded += self._visit(branches, _STEPS)
            if gap() > 0:
                self._offer(np.array(self.refine(np.array(rounded))))
            if not 0 < gap() < in_reach:
                break

    def _visit(self, branches: list[Branch], steps: int) -> list[Ints]:
        """Bound the lowest branches and split them. Returns their relaxed solutions, rounded to sets."""
        tops, rounded = self.shortfall.tops, []
        lowest = [heapq.heappop(branches) for _ in branches[:_AT_ONCE] if branches[0].bound < self.cutoff]
        points = self.saddle.approach(lowest, steps)
        y, shares = points.y.clip(0, 1), points.duals[: len(tops)].clip(0, 1).astype(float)
        constants, prices = (shares * tops[:, None]).sum(axis=0).tolist(), self.by_site @ shares
        # Deciding a site raises the bound most where both it and its rows are far from settled.
        doubts = y * (1 - y) * (self.by_site @ (shares * (1 - shares)))
        for n, branch in enumerate(lowest):
            branch.guess = _Point(points.y[:, n], points.duals[:, n])
            branch.narrow(constants[n], prices[:, n], self.cutoff)
            rounded.append(branch.top(y[:, n]))
            self._offer(rounded[-1])
            self._split(branch, doubts[:, n], branches)
        return rounded


class _Point(NamedTuple):
    y: Floats
    duals: Floats
    """The rows' shares, and then a price for each agent's budget."""


class _Saddle:
    """The max over duals d of the min over y of d · (limits - matrix y). The budgets are its last rows.

    Each variable's step goes inversely with the sum of its row or its column, which ensures convergence.
    """

    def __init__(self, shortfall: Shortfall, team: Team) -> None:
        table, sites = shortfall.table, np.arange(team.sites)
        weight = table.sum() / team.sites / 4  # of a budget's row, beside the table's
        matrix = csr_array(vstack([table, csr_array((np.full(team.sites, -weight), sites, team.offsets))]))
        limits = np.append(shortfall.tops, -weight * np.array(team.picks))
        y_steps, dual_steps = _BALANCE / abs(matrix).sum(axis=0), 1 / _BALANCE / abs(matrix).sum(axis=1)
        self.to_y = csr_array(matrix.T * y_steps[:, None], dtype=np.float32)
        self.to_duals = csr_array(matrix * dual_steps[:, None], dtype=np.float32)
        self.limits = (limits * dual_steps).astype(np.float32)
        self.most = np.repeat(np.array([1, np.inf], np.float32), [len(shortfall.tops), team.agents])

    def start(self, y: Floats) -> _Point:
        return _Point(y.astype(np.float32), np.minimum(self.most, 0.5))

    def approach(self, branches: list[Branch], steps: int) -> _Point:
        """Take gradient steps from each branch's `guess`. The result has a column for each branch."""
        each = [(*one.guess, one.chosen, one.allowed, self.limits, self.most) for one in branches]
        y, duals, low, high, limits, most = (
            np.stack(columns, axis=1, dtype=np.float32) for columns in zip(*each, strict=True)
        )
        zeros = np.zeros_like(duals)
        for _ in range(steps):
            move = np.minimum(np.maximum(y + self.to_y @ duals, low), high) - y
            wanted = duals + limits - self.to_duals @ (y + 2 * move)
            y = y + _STRIDE * move
            duals = duals + _STRIDE * (np.minimum(np.maximum(wanted, zeros), most) - duals)
        return _Point(y, duals)
