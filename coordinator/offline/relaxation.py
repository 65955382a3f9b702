"""The linear program over the cuts found so far, which HiGHS solves again from its last basis."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from ...protocol.arrays import Bools, Floats
from ...protocol.deadline import Deadline
from ...protocol.model.team import Team
from .branch_and_bound import Branch
from .shortfall import Cuts

_SIZE = 1e5
"""HiGHS's tolerances are absolute, so it is always shown a total shortfall of about this size."""
_OPTIONS = {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}
_PATIENCE = 8
"""A cut is dropped once it has had no weight in this many solutions in a row."""


class Relaxed(NamedTuple):
    """A solution of the linear program."""

    y: Floats
    """How far each site is chosen, from 0 to 1."""
    shortfalls: Floats
    """The shortfall of each group of rows, as far as the cuts so far bound it."""
    constant: float
    prices: Floats
    """A price for each site. Every set's shortfall is at least `constant` less the prices of its sites."""


class Relaxation:
    """The least total shortfall of the groups, over y between 0 and 1 that fill the budgets.

    HiGHS only proposes weights for the cuts. Any weights give a true bound, whatever its tolerances.
    """

    def __init__(self, team: Team, cuts: Cuts, shortfall: float, limits: csr_array | None = None) -> None:
        """`cuts` are the initial cuts. `shortfall` is that of a good set, and sets the program's scale.

        With `limits`, y need fill no budget, but must keep `limits @ y` ≤ 1. The dual values of those rows
        are then taken off the sites' prices.
        """
        self.team, self.groups, self.unit = team, len(cuts.constants), shortfall / _SIZE
        self.cuts = Cuts(np.empty(0), csr_array((0, team.sites)))
        self.group_of, self.idle = np.empty(0, int), np.empty(0, int)
        self.highs: Any = highspy.Highs()  # its stubs lack methods, and refuse arrays that it takes
        highs: Any = self.highs
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        count = team.sites + self.groups
        highs.addVars(count, np.zeros(count), np.full(count, np.inf))
        highs.changeColsCost(self.groups, np.arange(team.sites, count), np.ones(self.groups))
        if limits is None:
            picks, every = np.array(team.picks, float), np.arange(team.sites)
            highs.addRows(
                team.agents, picks, picks, team.sites, team.offsets[:-1], every, np.ones(team.sites)
            )
        else:
            ones = np.ones(len(limits.indptr) - 1)
            highs.addRows(
                len(ones), -np.inf * ones, ones, limits.nnz, limits.indptr[:-1], limits.indices, limits.data
            )
        self.limits, self.first_cut = limits, highs.getNumRow()
        self._add(self._scaled_down(cuts), np.ones(self.groups, bool))

    def suits(self, shortfall: float) -> bool:
        """Whether the program's scale is still fine enough for this shortfall.

        The first set that reaches every demand point may have a far smaller one.
        """
        return shortfall > self.unit * _SIZE / 100

    def solve(self, branch: Branch, deadline: Deadline) -> Relaxed:
        """Solve with the branch's sites fixed. If HiGHS fails, the result gives a bound of 0."""
        highs, sites = self.highs, self.team.sites
        highs.changeColsBounds(sites, np.arange(sites), branch.chosen * 1.0, branch.allowed * 1.0)
        while True:
            deadline.check()
            # Run for a second at a time, because HiGHS never checks for Ctrl-C.
            if deadline.left < np.inf:
                highs.setOptionValue("time_limit", highs.getRunTime() + np.clip(deadline.left, 0.01, 1))
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit:
                break
        solution = highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            highs.clearSolver()
            return Relaxed(np.zeros(sites), np.full(self.groups, np.inf), 0.0, np.zeros(sites))
        values = np.array(solution.col_value)
        weights = np.maximum(solution.row_dual[self.first_cut :], 0)
        weights /= np.maximum(np.bincount(self.group_of, weights), 1)[self.group_of]
        self.idle = np.where(weights > 0, 0, self.idle + 1)
        constant, prices = float((weights * self.cuts.constants).sum()), weights @ self.cuts.slopes
        if self.limits is not None:
            charges = np.maximum(np.negative(solution.row_dual[: self.first_cut]), 0) * self.unit
            constant, prices = constant - float(charges.sum()), prices - charges @ self.limits
        return Relaxed(values[:sites], values[sites:] * self.unit, constant, prices)

    def add_violated(self, cuts: Cuts, relaxed: Relaxed, enough: float) -> bool:
        """Add the cuts that the solution violates most, if the violations total more than `enough`.

        Returns whether any were added.
        """
        cuts = self._scaled_down(cuts)
        missed = cuts.constants - cuts.slopes @ relaxed.y - relaxed.shortfalls
        violated = missed > 1e-6 * self.unit
        solved = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not (solved and missed[violated].sum() > enough):
            return False
        self._drop_idle()
        self._add(cuts, violated & (missed > 0.1 * missed[violated].mean()))
        return True

    def _scaled_down(self, cuts: Cuts) -> Cuts:
        """Scale large cuts down to a size that HiGHS can handle.

        They stay valid, since a shortfall is never negative.
        """
        largest = 1000 * _SIZE * self.unit
        if cuts.constants.max() <= largest:
            return cuts
        factors = largest / np.maximum(cuts.constants, largest)
        return Cuts(cuts.constants * factors, csr_array(cuts.slopes * factors[:, None]))

    def _add(self, cuts: Cuts, wanted: Bools) -> None:
        groups = np.flatnonzero(wanted)
        constants, slopes, count = cuts.constants[groups], csr_array(cuts.slopes[groups]), len(groups)
        columns = np.insert(slopes.indices, slopes.indptr[1:], self.team.sites + groups)
        values = np.insert(np.divide(slopes.data, self.unit), slopes.indptr[1:], 1.0)
        starts, limits = slopes.indptr[:-1] + np.arange(count), np.full(count, np.inf)
        self.highs.addRows(count, constants / self.unit, limits, len(values), starts, columns, values)
        self.cuts = Cuts(
            np.append(self.cuts.constants, constants), csr_array(vstack([self.cuts.slopes, slopes], "csr"))
        )
        self.group_of, self.idle = np.append(self.group_of, groups), np.append(self.idle, 0 * groups)

    def _drop_idle(self) -> None:
        """Drop long-unused cuts, but only those whose slack is in the basis, which thus stays valid."""
        stale = self.idle >= _PATIENCE
        if stale.sum() > self.groups // 2:
            basic = self.highs.getBasicVariables()[1]
            stale &= np.isin(-1 - self.first_cut - np.arange(len(stale)), basic)
            self.highs.deleteRows(int(stale.sum()), self.first_cut + np.flatnonzero(stale))
            kept = np.flatnonzero(~stale)
            self.cuts = Cuts(self.cuts.constants[kept], csr_array(self.cuts.slopes[kept]))
            self.group_of, self.idle = self.group_of[kept], self.idle[kept]
