"""The limits that hold besides each agent's budget: on costs, on the whole team, and on groups of sites.

Costs are counted in whole *units*, so that a sum is exact in any order, and the referee, the solver and the
agents always agree on what fits. The unit is the power of ten that gives the most that can be spent 12
digits, and each amount is rounded down to it, once. So 0.1 and 0.2 fit in 0.3, as do three thirds in 1.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .team import Team

_DIGITS = 12
_LEAST_UNITS = 10**4
"""A limit above 0 has at least so many units, or rounding would change what fits in it."""


@dataclass(frozen=True, eq=False)
class Limits:
    """What is None or empty does not apply. Sites and agents are in the team's order."""

    costs: Ints | None = None
    """Each site's cost, in units."""
    unit: float = 1.0
    """What one unit is in the user's own terms."""
    cost_limits: Ints | None = None
    """For each agent, the units that its play may cost."""
    team_cost_limit: int | None = None
    """The units that all sites played may cost."""
    team_budget: int | None = None
    """How many sites may be played in all."""
    groups: Ints | None = None
    """Each site's place in `group_names`, or -1 if it is in no group that has a budget."""
    group_names: tuple[str, ...] = ()
    group_budgets: tuple[int, ...] = ()

    def amount(self, units: Any) -> float:
        """So many units, in the user's own terms."""
        return float(f"{int(units) * self.unit:.{_DIGITS - 1}g}")


def unit_for(most: float) -> float:
    """The unit of cost, where at most this much can be spent."""
    return 10.0 ** (max(math.floor(math.log10(most or 1)), -280) + 1 - _DIGITS)


def in_units(amounts: Floats | float, unit: float) -> Ints:
    """Amounts as whole units. What is far more than can be spent is cut, so that no sum overflows."""
    # A float may fall short of the decimal that was typed, though by less than a thousandth of a unit.
    return np.floor(np.minimum(amounts, 2 * 10**_DIGITS * unit) / unit + 1e-3).astype(np.int64)


def affordable(costs: Floats, limits: Floats) -> Bools:
    """Whether each site fits by itself in `limits`, which has the lowest cost limit over each site."""
    return costs <= limits * (1 + 1e-15)


def costs_in_units(costs: Floats, limits: Floats, unit: float) -> Ints:
    """The sites' costs as whole units. One that is not `affordable` stays so, whatever rounding does."""
    if len(tiny := limits[(limits > 0) & (limits < _LEAST_UNITS * unit)]):
        raise InputError(
            f"the cost limit {tiny.min():g} is under a ten-millionth of the largest, so it can't be counted "
            "exactly. Leave out a limit that is meant to be no limit"
        )
    return in_units(costs, unit) + ~affordable(costs, limits)


def as_typed(limit: float | list[float] | dict[str, float]) -> str:
    """The setting of a limit, as one would give it to its flag."""
    if isinstance(limit, dict):
        return ",".join(f"{name}={one:.12g}" for name, one in limit.items())
    return ",".join(f"{one:.12g}" for one in (limit if isinstance(limit, list) else [limit]))


def group_name(group: Any) -> str:
    """A group that was given in Python, as text. None and NaN stand for no group, which has no name."""
    return "" if group is None or (isinstance(group, float) and math.isnan(group)) else str(group)


class SharedLimit(NamedTuple):
    """A limit that several agents may draw on, as one of them sees it. All numbers are whole."""

    name: str
    """The same for every agent: "sites", "cost", or "group " and the group's name."""
    total: int
    uses: tuple[int, ...]
    """How much of it each of the agent's own sites takes."""
    holders: int
    """How many agents draw on it: the team, or those that own a site of the group."""
    rank: int
    """The agent's place among the `holders`, from 0."""

    @property
    def first_share(self) -> int:
        """The agent's part of an even split. The holders' parts add up to the total exactly."""
        return (self.rank + 1) * self.total // self.holders - self.rank * self.total // self.holders


class OwnLimits(NamedTuple):
    """What one agent is told of the limits. Its size does not grow with the team's."""

    costs: tuple[int, ...]
    """The cost of each own site, in units. It is empty if no limit is on costs."""
    unit: float
    cost_limit: int | None
    """The units that its own play may cost."""
    shared: tuple[SharedLimit, ...]
    """The team's limits, and those of the groups in which it has a site."""

    @classmethod
    def from_plain(cls, plain: Any) -> "OwnLimits":
        costs, unit, cost_limit, shared = plain
        return cls(costs, unit, cost_limit, tuple(map(SharedLimit._make, shared)))


def own_limits(limits: Limits, team: Team) -> list[OwnLimits]:
    """Each agent's part in the team's limits."""
    spans = list(map(team.span, range(team.agents)))
    groups = [[] if limits.groups is None else limits.groups[span].tolist() for span in spans]
    holders: dict[int, dict[int, int]] = {}
    for agent, own in enumerate(groups):
        for group in own:
            ranks = holders.setdefault(group, {})
            ranks.setdefault(agent, len(ranks))

    def told(agent: int) -> OwnLimits:
        costs = () if limits.costs is None else tuple(limits.costs[spans[agent]].tolist())
        of_team = (
            ("sites", limits.team_budget, (1,) * team.sizes[agent]),
            ("cost", limits.team_cost_limit, costs),
        )
        shared = [
            SharedLimit(name, total, uses, team.agents, agent)
            for name, total, uses in of_team
            if total is not None
        ]
        for group in sorted(set(groups[agent]) - {-1}):
            name, ranks = f"group {limits.group_names[group]}", holders[group]
            uses = tuple(int(one == group) for one in groups[agent])
            shared.append(SharedLimit(name, limits.group_budgets[group], uses, len(ranks), ranks[agent]))
        cost_limit = None if limits.cost_limits is None else limits.cost_limits.item(agent)
        return OwnLimits(costs, limits.unit, cost_limit, tuple(shared))

    return list(map(told, range(team.agents)))
