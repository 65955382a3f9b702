"""Branch and bound for the most rows covered, where a few gradient steps stand in for each linear program.

Let T be the table, with each row's weight w as its entries. For any shares v in [0, 1] of the rows, a set y
falls short by at least v · (w - T y). The best such bound is the linear program's, at a saddle point
in v and y. Chambolle and Pock's steps approach it, from where those of the parent branch ended. They stop
well short, so a proof needs shortfalls that are whole multiples of something, as when cells are counted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from ...protocol.arrays import Floats, Ints
from ...protocol.deadline import Deadline
from ...protocol.model.team import Team
from .branch import Branch
from .branch_and_bound import BranchAndBound
from .shortfall import Shortfall

_FIRST_STEPS, _STEPS = 300, 20
"""For the first branch, and for each later one."""
_STRIDE = 1.8
"""Each step is stretched by this factor. Any below 2 converges."""
_BALANCE = 1.5
"""The steps in y are this many times longer than usual, and those in the duals as many times shorter."""
_MOST_STINTS, _IN_REACH = 4, 0.25
"""A further stint follows only if a proof is near: the gap is down to this share of the first branch's."""


class PrimalDual(BranchAndBound):
    def __init__(
        self,
        shortfall: Shortfall,
        team: Team,
        start: list[int],
        refine: Callable[[Ints], list[int]],
        stint: int,
    ) -> None:
        """After each `stint` of so many branches, `refine` looks for a better set near those they led to."""
        super().__init__(shortfall, team, start)
        self.refine, self.stint = refine, stint
        self.saddle, self.by_site = _Saddle(shortfall, team), shortfall.columns.T

    def _search(self, branches: list[Branch], deadline: Deadline) -> None:
        def gap() -> float:
            return self.cutoff - branches[0].bound if branches else 0.0

        branches[0].guess = self.saddle.start(self._first_guess())
        self._visit(branches, _FIRST_STEPS)
        in_reach = _IN_REACH * gap()
        for _ in range(_MOST_STINTS):
            deadline.check()
            rounded = [self._visit(branches, _STEPS) for _ in range(self.stint) if gap() > 0]
            if gap() > 0:
                self._offer(np.array(self.refine(np.array(rounded))))
            if not 0 < gap() < in_reach:
                break

    def _visit(self, branches: list[Branch], steps: int) -> Ints:
        """Bound the first branch and split it. Returns its relaxed solution, rounded to a set."""
        branch, tops = branches[0], self.shortfall.tops
        branch.guess = point = self.saddle.approach(branch, steps)
        y, shares = point.y.clip(0, 1), point.duals[: len(tops)].clip(0, 1).astype(float)
        branch.narrow(float((shares * tops).sum()), self.by_site @ shares, self.cutoff)
        self._offer(rounded := branch.top(y))
        # Deciding a site raises the bound most where both it and its rows are far from settled.
        self._split_lowest(branches, y * (1 - y) * (self.by_site @ (shares * (1 - shares))))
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

    def approach(self, branch: Branch, steps: int) -> _Point:
        """Go on from the branch's guess."""
        y, duals = branch.guess
        low, high, zeros = branch.chosen.astype(np.float32), branch.allowed.astype(np.float32), 0 * duals
        for _ in range(steps):
            move = np.minimum(np.maximum(y + self.to_y @ duals, low), high) - y
            wanted = duals + self.limits - self.to_duals @ (y + 2 * move)
            y = y + _STRIDE * move
            duals = duals + _STRIDE * (np.minimum(np.maximum(wanted, zeros), self.most) - duals)
        return _Point(y, duals)
