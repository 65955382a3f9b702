"""What each further site adds: the sites of a set in greedy's order, and a few more beyond the budgets."""

from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Bools
from ...protocol.model.constraint import Constraint
from ...protocol.model.team import Team
from ...scenarios.world import Average
from .search import greedy

_BEYOND = 5
"""How many sites to list after the chosen ones, to show what a larger budget would buy."""


class Step(NamedTuple):
    site: int
    gain: float
    value: float
    """The value of the set of this site and all before it."""


class _Among(Constraint):
    """Allows at most `most` of the given sites, whoever owns them."""

    def __init__(self, team: Team, sites: Bools, most: int) -> None:
        super().__init__(team)
        self.sites, self.most = sites, most

    def allows(self, sets: Bools) -> Bools:
        return (sets.sum(axis=1) <= self.most) & ~(sets & ~self.sites).any(axis=1)

    def addable(self, chosen: Bools) -> Bools:
        return self.sites & ~chosen & (chosen.sum() < self.most)


def steps_of(average: Average, team: Team, chosen: tuple[int, ...]) -> list[Step]:
    """The chosen sites in greedy's order, then up to `_BEYOND` further sites that each add something."""
    order = greedy(average, _Among(team, np.isin(np.arange(team.sites), chosen), len(chosen)))
    order = greedy(average, _Among(team, np.ones(team.sites, bool), len(chosen) + _BEYOND), order)
    cover, steps = average.cover([]), []
    before = average.value(cover)
    for site in order:
        cover = average.add(cover, site)
        value = average.value(cover)
        if len(steps) >= len(chosen) and value <= before:
            break
        steps.append(Step(site, value - before, value))
        before = value
    return steps
