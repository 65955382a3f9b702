"""The keywords that give a live agent its limits, checked, and as the whole numbers that its rights count."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...protocol import checks
from ...protocol.errors import InputError
from ...protocol.model.limits import OwnLimits, SharedLimit, in_units, unit_for

_COUNT, _AMOUNT = checks.whole(0, checks.MOST_SITES), checks.real(0, 1e300)


class LimitKeywords(NamedTuple):
    """As plain data, which a saved agent holds. What is None was not given."""

    costs: dict[str, float] | None
    groups: dict[str, str] | None
    cost_limit: float | None
    team_budget: int | None
    team_cost_limit: float | None
    group_budget: int | dict[str, int] | None

    @classmethod
    def checked(cls, **given: Any) -> "LimitKeywords":
        each = {"costs": _AMOUNT, "groups": str, "group_budget": _COUNT}
        plain = dict.fromkeys(cls._fields)
        for key, value in given.items():
            try:
                if key in each and hasattr(value, "items"):
                    plain[key] = {str(name): each[key](one) for name, one in value.items()}
                elif key in ("costs", "groups") and value is not None:
                    raise ValueError("must be a dict by site")
                elif value is not None:
                    plain[key] = (_COUNT if key.endswith("budget") else _AMOUNT)(value)
            except ValueError as error:
                raise InputError(f"{key} {error}") from None
        return cls(**plain)

    def own_limits(self, sites: Sequence[str]) -> OwnLimits | None:
        """None if there are no limits. The unit follows from the team's limit, so all agents share it."""
        on_costs = self.cost_limit is not None or self.team_cost_limit is not None
        if on_costs != (self.costs is not None) or (self.groups is None) != (self.group_budget is None):
            raise InputError("costs goes with cost_limit or team_cost_limit, and groups with group_budget")
        if not (on_costs or self.team_budget is not None or self.groups is not None):
            return None
        if self.costs is not None and (missing := set(sites) - self.costs.keys()):
            raise InputError(f"the site {min(missing)!r} has no cost. Give 0 for one that is free")
        unit = unit_for((self.cost_limit if self.team_cost_limit is None else self.team_cost_limit) or 0)
        most = min((one for one in (self.cost_limit, self.team_cost_limit) if one is not None), default=0)
        prices = [self.costs[site] for site in sites] if self.costs else []
        costs = tuple(int(in_units(price, unit)) + (price > most * (1 + 1e-15)) for price in prices)
        uses: dict[str, tuple[int, ...]] = {"sites": (1,) * len(sites), "cost": costs}
        groups = [(self.groups or {}).get(site) for site in sites]
        uses |= {f"group {name}": tuple(int(one == name) for one in groups) for name in groups if name}
        totals = self.amounts(uses, unit)
        shared = tuple(SharedLimit(key, totals[key], uses[key], 1, 0) for key in sorted(totals.keys() & uses))
        cost_limit = None if self.cost_limit is None else int(in_units(self.cost_limit, unit))
        return OwnLimits(costs, unit, cost_limit, shared)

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
