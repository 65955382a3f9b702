"""The proven best set of a best-site or coverage table, by branch and cut.

Subgradient steps on a Lagrangian bound first rule out most of a large problem's sites. A linear program over
Benders cuts then bounds each branch of a search, lowest bound first, and its prices settle more sites.
"""

import heapq
from collections.abc import Callable

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.deadline import Deadline
from ...protocol.model.team import Team
from .branch_and_bound import Branch, BranchAndBound
from .relaxation import Relaxation
from .shortfall import Shortfall

_FEW_SITES = 400
"""With up to this many sites, the linear program is so quick that subgradient steps only delay it."""
_MOST_STEPS = 600
_TAIL = 0.2
"""A branch is split once further cuts could close only this share of its gap."""


class BranchAndCut(BranchAndBound):
    def __init__(
        self, shortfall: Shortfall, team: Team, start: list[int], polish: Callable[[list[int]], list[int]]
    ) -> None:
        """`polish` tries to improve a set."""
        super().__init__(shortfall, team, start)
        self.polish = polish

    def _search(self, branches: list[Branch], deadline: Deadline) -> None:
        root, team = branches[0], self.team
        y = self._first_guess()
        if team.sites > _FEW_SITES:
            y = self._ascend(root, y, deadline)
        if root.bound >= self.cutoff:
            return
        rest = self.shortfall.among(root.allowed)
        program, visits = None, 0
        while branches and (branch := branches[0]).bound < self.cutoff:
            if not (program and program.suits(self.least)):
                program = Relaxation(team, rest.cuts(rest.levels(y)), self.least)
            y = self._tighten(branch, rest, program, deadline)
            visits += 1
            if branch.bound < self.cutoff and visits.bit_count() == 1:  # visits 1, 2, 4, 8 and so on
                self._offer(np.array(self.polish(branch.top(y).tolist())))
            self._split(heapq.heappop(branches), -np.abs(y - 0.5), branches)

    def _ascend(self, root: Branch, y: Floats, deadline: Deadline) -> Floats:
        """Raise the root's Lagrangian bound by Polyak's steps, each along a running mean of subgradients.

        Returns a relaxed solution: a running mean, from `y` on, of the sets that the steps chose.
        """
        shortfall, levels = self.shortfall, self.shortfall.levels(y)
        direction, pace, stalled = np.zeros(len(levels)), 0.3, 0
        for step in range(1, _MOST_STEPS + 1):
            deadline.check()
            excess = shortfall.excess(levels)
            constant, prices = float((shortfall.tops - levels).sum()), excess.sum(axis=0)
            top, before = root.top(prices), root.bound
            bound = constant - prices[top].sum()
            y *= 0.95
            y[top] += 0.05
            self._offer(np.array(self.polish(root.top(y).tolist())) if step % 100 == 0 else top)
            root.narrow(constant, prices, self.cutoff)
            stalled = 0 if root.bound > before else stalled + 1
            if stalled == 10:
                pace, stalled = pace / 2, 0
            if root.bound >= self.cutoff or root.allowed.sum() <= _FEW_SITES // 4 or pace < 0.01:
                break
            rows, benefits = shortfall.entries(top)
            serving = np.bincount(rows[benefits > levels[rows]], minlength=len(levels))
            direction = 0.7 * direction + 0.3 * (serving - 1)
            direction[(levels == 0) & (direction < 0)] = 0
            move = direction * shortfall.weights
            length = pace * (self.least - bound) / max((move * direction).sum(), 1e-300)
            levels = np.clip(levels + length * move, 0, shortfall.tops)
        return y

    def _tighten(self, branch: Branch, rest: Shortfall, program: Relaxation, deadline: Deadline) -> Floats:
        """Add cuts while they raise the branch's bound enough, and return the last relaxed solution."""
        while True:
            relaxed = program.solve(branch, deadline)
            branch.narrow(relaxed.constant, relaxed.prices, self.cutoff)
            self._offer(branch.top(relaxed.y))
            if (gap := self.cutoff - branch.bound) <= 0:
                return relaxed.y
            if not program.add_violated(rest.cuts(rest.levels(relaxed.y)), relaxed, _TAIL * gap):
                return relaxed.y
