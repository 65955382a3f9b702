"""The keywords that give a live agent its limits, checked, and as the whole numbers that its rights count."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...protocol import checks
from ...protocol.errors import InputError
from ...protocol.logs import warn
from ...protocol.model.limits import (
    OwnLimits,
    SharedLimit,
    affordable,
    costs_in_units,
    group_name,
    in_units,
    unit_for,
)

_COUNT, _AMOUNT = checks.whole(0, checks.MOST_SITES), checks.real(0, 1e300)


class LimitKeywords(NamedTuple):
    """The keywords as plain data, which a saved agent holds. One that is None was not given."""

    costs: dict[str, float] | None
    groups: dict[str, str] | None
    cost_limit: float | None
    team_budget: int | None
    team_cost_limit: float | None
    group_budget: int | dict[str, int] | None

    @classmethod
    def checked(cls, **given: Any) -> "LimitKeywords":
        return cls(**{key: _plain(key, given.get(key)) for key in cls._fields})

    def own_limits(self, sites: Sequence[str]) -> OwnLimits | None:
        """The agent's limits in whole units, or None. The team's limit sets the unit, so all share it."""
        on_costs = self.cost_limit is not None or self.team_cost_limit is not None
        if on_costs != (self.costs is not None):
            raise InputError("give costs and a cost_limit or team_cost_limit together, or neither")
        if (self.groups is None) != (self.group_budget is None):
            raise InputError("give groups and group_budget together, or neither")
        if not (on_costs or self.team_budget is not None or self.groups is not None):
            return None
        unit = unit_for((self.cost_limit if self.team_cost_limit is None else self.team_cost_limit) or 0)
        costs, groups = self._costs_of(sites, unit), self._groups_of(sites)
        uses: dict[str, tuple[int, ...]] = {"sites": (1,) * len(sites), "cost": costs}
        uses |= {f"group {name}": tuple(int(one == name) for one in groups) for name in groups if name}
        totals = self.amounts(uses, unit)
        shared = tuple(SharedLimit(key, totals[key], uses[key], 1, 0) for key in sorted(totals.keys() & uses))
        cost_limit = None if self.cost_limit is None else int(in_units(self.cost_limit, unit))
        return OwnLimits(costs, unit, cost_limit, shared)

    def _costs_of(self, sites: Sequence[str], unit: float) -> tuple[int, ...]:
        if self.costs is None:
            return ()
        if missing := set(sites) - self.costs.keys():
            raise InputError(f"the site {min(missing)!r} has no cost. Give 0 for one that is free")
        lowest = min(math.inf if one is None else one for one in (self.cost_limit, self.team_cost_limit))
        costs, limits = np.array([self.costs[site] for site in sites]), np.full(len(sites), lowest)
        if not affordable(costs, limits).any():
            warn(f"No site fits in a cost limit of {lowest:,.12g}: the cheapest costs {costs.min():,.12g}.")
        return tuple(costs_in_units(costs, limits, unit).tolist())

    def _groups_of(self, sites: Sequence[str]) -> list[str | None]:
        """Each site's group. One dict may serve a team, so other keys warn only if a site is missing."""
        groups = self.groups or {}
        strangers, left_out = groups.keys() - set(sites), set(sites) - groups.keys()
        if strangers and left_out:
            warn(
                f"groups names {min(strangers)!r}, which is not one of the agent's sites, and leaves out "
                f"{min(left_out)!r}, which no group_budget then limits. If that is meant, give it None."
            )
        return [groups.get(site) for site in sites]

    def amounts(self, limits: Mapping[str, Any], unit: float) -> dict[str, int]:
        """Its shared limits by name. One number for all groups stands for each group among `limits`."""
        cost = None if self.team_cost_limit is None else int(in_units(self.team_cost_limit, unit))
        if isinstance(self.group_budget, dict):
            groups = {f"group {name}": count for name, count in self.group_budget.items()}
        else:
            groups = {key: self.group_budget for key in limits if key.startswith("group ")}
        amounts = {"sites": self.team_budget, "cost": cost, **groups}
        return {key: amount for key, amount in amounts.items() if amount is not None}

    def share_of(self, limits: OwnLimits) -> dict[str, int]:
        """These amounts as a first share of an agent's limits."""
        totals = {limit.name: limit.total for limit in limits.shared}
        if not (share := self.amounts(totals, limits.unit)):
            raise InputError("grant needs a share of team_budget, team_cost_limit or group_budget")
        for key, amount in share.items():
            keyword = {"sites": "team_budget", "cost": "team_cost_limit"}.get(key, f"budget for the {key}")
            if amount and key not in totals:
                raise InputError(f"none of the agent's sites draws on a {keyword}, so it can hold no share")
            if amount > totals.get(key, 0):
                raise InputError(f"a share can't be more than the whole {keyword}")
        return {key: amount for key, amount in share.items() if amount}


def _plain(key: str, value: Any) -> Any:
    """One keyword's value, checked."""
    check = _COUNT if key.endswith("budget") else _AMOUNT
    if value is None:
        return None
    if key in ("costs", "groups", "group_budget") and hasattr(value, "items"):
        if key == "groups":
            return {str(site): group_name(group) for site, group in value.items()}
        return {str(name): _number(f"{key}[{name!r}]", one, check) for name, one in value.items()}
    if key in ("costs", "groups"):
        raise InputError(f"{key} must be a dict by site")
    return _number(key, value, check)


def _number(place: str, value: Any, check: checks.Check) -> Any:
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{place} {error}, not {value!r}") from None
