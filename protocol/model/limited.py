"""The constraint that keeps the agents' budgets and all other `Limits` at once."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Ints, slices
from ..words import counted
from .constraint import Budgets, Constraint
from .limits import Limits
from .team import Team


class Rule(NamedTuple):
    """One kind of limit. It parts the sites into pools, and caps what the sites of each pool use together."""

    setting: str
    pools: Ints
    """The pool that each site is in."""
    uses: Ints
    """How much of its pool each site uses: 1, or its cost."""
    caps: Ints
    """The most that may be used of each pool."""

    def used(self, sets: Bools) -> Ints:
        """(set, pool): how much the set uses of the pool."""
        which, sites = np.nonzero(sets)
        used = np.zeros((len(sets), len(self.caps)), np.int64)
        np.add.at(used, (which, self.pools[sites]), self.uses[sites])
        return used


class Limited(Constraint):
    def __init__(self, team: Team, limits: Limits) -> None:
        super().__init__(team)
        self.limits: Limits = limits  # pyright: ignore[reportIncompatibleVariableOverride]
        ones, together = np.ones(team.sites, np.int64), np.zeros(team.sites, np.int64)
        # The sites of no group make up a last pool, which is never full.
        groups = None if limits.groups is None else limits.groups % (len(limits.group_budgets) + 1)
        every = (
            ("budget", team.owners, ones, team.picks),
            ("cost_limit", team.owners, limits.costs, limits.cost_limits),
            ("team_budget", together, ones, limits.team_budget),
            ("team_cost_limit", together, limits.costs, limits.team_cost_limit),
            ("group_budget", groups, ones, (*limits.group_budgets, team.sites)),
        )
        self.rules = [
            Rule(setting, pools, uses, np.array(caps, np.int64, ndmin=1))
            for setting, pools, uses, caps in every
            if pools is not None and uses is not None and caps is not None
        ]

    def allows(self, sets: Bools) -> Bools:
        allowed = np.ones(len(sets), bool)
        for rows in slices(len(sets), self.team.sites, 1 << 20):
            for rule in self.rules:
                allowed[rows] &= (rule.used(sets[rows]) <= rule.caps).all(axis=1)
        return allowed

    def addable(self, chosen: Bools) -> Bools:
        addable = ~chosen
        for rule in self.rules:
            addable &= rule.uses <= (rule.caps - rule.used(chosen[None])[0])[rule.pools]
        return addable

    def first_that_fit(self, order: Ints) -> Ints:
        """Go through these sites, and take every one that still fits."""
        chosen = np.zeros(self.team.sites, bool)
        while len(order := order[self.addable(chosen)[order]]):
            chosen[order[0]] = True
        return np.flatnonzero(chosen)

    def random_sets(self, count: int, rng: np.random.Generator) -> Bools:
        """Each play is `first_that_fit` of the sites in a random order."""
        sets, plays = np.zeros((count, self.team.sites), bool), np.arange(count)
        starts = np.cumsum([0, *(len(rule.caps) for rule in self.rules)])[:-1]
        pools = np.column_stack([rule.pools for rule in self.rules]) + starts
        uses = np.column_stack([rule.uses for rule in self.rules])
        room = np.tile(np.concatenate([rule.caps for rule in self.rules]), (count, 1))
        for sites in rng.random(sets.shape).argsort(axis=1).T:
            places, needed = (plays[:, None], pools[sites]), uses[sites]
            sets[plays, sites] = fits = (room[places] - needed).min(axis=1) >= 0
            room[places] -= needed * fits[:, None]
        return sets

    def breach(self, chosen: Bools) -> str | None:
        limits = self.limits
        for rule in self.rules[1:]:
            used = rule.used(chosen[None]).ravel()
            for pool in np.flatnonzero(used > rule.caps).tolist():
                who = f"agent {self.team.names[pool]}" if rule.setting == "cost_limit" else "the team"
                if rule.uses is limits.costs:
                    spent, limit = (f"{limits.amount(units[pool]):,.12g}" for units in (used, rule.caps))
                    return f"{who} spends {spent}, and its cost limit is {limit}"
                played = f"the team plays {counted(used.item(pool), 'site')}"
                budget = f"budget is {rule.caps[pool]:,}"
                if rule.setting == "team_budget":
                    return f"{played}, and its {budget}"
                return f"{played} of the group {limits.group_names[pool]}, whose {budget}"
        return Budgets(self.team).breach(chosen)
