"""From the settings, and the sites' costs and groups, to the constraint that a world is played under."""

import math
from dataclasses import replace

import numpy as np

from ..protocol.errors import InputError
from ..protocol.model.limited import Limited
from ..protocol.model.limits import Limits, affordable, as_typed, costs_in_units, in_units, unit_for
from ..protocol.model.team import Team
from ..protocol.words import flag, some
from .config.settings import Settings
from .ground_sets import per_agent
from .world import BaseWorld, CostsAndGroups, GroundSet

_NEEDS = {"cost_limit": "cost", "team_cost_limit": "cost", "group_budget": "group"}


def needed_terms(settings: Settings) -> dict[str, str]:
    """What the limits need to know of the sites, "cost" or "group", each with a flag that needs it."""
    return {_NEEDS[name]: flag(name) for name in settings.limits if name in _NEEDS}


def impose_limits(world: BaseWorld, settings: Settings, what: str) -> None:
    """Put the world under the limits that the settings give. `what` names it in messages."""
    ground_set, team = world.ground_set, world.team
    constraint = constraint_for(ground_set, settings, what)
    if constraint.team != team:
        world.notes += ("With no --budget, an agent may pick as many sites as the other limits allow.",)
    if unlimited := ground_set.open_budgets - _agents_fully_limited(team, settings, constraint.limits):
        names = some(sorted(unlimited))
        world.notes += (
            f"The default --budget of 1 holds for {names}, since no limit covers all their sites.",
        )
    if isinstance(each := settings.cost_limit, list):
        pairs = [f"{name}={limit:.12g}" for name, limit in zip(team.names, each, strict=True)]
        world.notes += (f"--cost-limit has one number for each agent: {some(pairs)}.",)
    world.impose(constraint)


def constraint_for(ground_set: GroundSet, settings: Settings, what: str) -> Limited:
    """The constraint that the settings' limits put on these sites. `what` names them in messages."""
    team = ground_set.team
    terms, limits = ground_set.terms or CostsAndGroups(what, {}, {}), Limits(team_budget=settings.team_budget)
    for role, asking in needed_terms(settings).items():
        if not getattr(terms, f"{role}s"):
            raise InputError(
                f"{asking} needs each site's {role}, and {what} has none. They come from a {role} column in "
                f"--sites, or from the {role}s of a --world"
            )
    if terms.costs:
        limits = _with_costs(limits, ground_set, terms, settings)
    if terms.groups:
        limits = _with_groups(limits, ground_set, terms, settings)
    constraint = Limited(team, limits)
    if not constraint.addable(np.zeros(team.sites, bool)).any():
        raise InputError(f"{terms.source}: {_why_nothing_fits(constraint, terms, settings)}")
    if opened := ground_set.open_budgets & _agents_fully_limited(team, settings, limits):
        return Limited(_with_open_budgets(constraint, opened), limits)
    return constraint


def _why_nothing_fits(constraint: Limited, terms: CostsAndGroups, settings: Settings) -> str:
    """A message that names the limits that shut some site out, with their values as they were read."""
    blamed = [rule.setting for rule in constraint.rules[1:] if (rule.uses > rule.caps[rule.pools]).any()]
    limits = " and ".join(f"{flag(name)} {as_typed(settings.limits[name])}" for name in blamed)
    if not any("cost" in name for name in blamed):
        return f"no site can be picked under {limits}"
    cost, cheapest = min((cost, site) for site, cost in terms.costs.items())
    return f"no site can be picked under {limits}. The cheapest, {cheapest!r}, costs {cost:.12g}"


def _with_costs(limits: Limits, ground_set: GroundSet, terms: CostsAndGroups, settings: Settings) -> Limits:
    """Add the sites' costs and the limits on them, as whole numbers of one unit so that sums are exact."""
    team, costs = ground_set.team, np.array([terms.costs[site] for site in ground_set.ids])
    if np.isnan(costs).any():
        site = ground_set.ids[np.isnan(costs).argmax()]
        raise InputError(f"{terms.source}: the site {site!r} has no cost. Give 0 for one that is free")
    each, whole = np.full(team.agents, math.inf), settings.team_cost_limit
    if (given := settings.cost_limit) is not None:
        each[:] = per_agent("cost-limit", given, list(team.names), math.inf)
    lowest = np.minimum(each[team.owners], math.inf if whole is None else whole)
    largest = max(each.max() if given is not None else 0, whole or 0)
    unit = unit_for(min(costs[affordable(costs, lowest)].sum(), largest))
    return replace(
        limits,
        costs=costs_in_units(costs, lowest, unit),
        unit=unit,
        cost_limits=None if given is None else in_units(each, unit),
        team_cost_limit=None if whole is None else int(in_units(whole, unit)),
    )


def _with_groups(limits: Limits, ground_set: GroundSet, terms: CostsAndGroups, settings: Settings) -> Limits:
    names, given = list(dict.fromkeys(filter(None, terms.groups.values()))), settings.group_budget
    if not names:
        raise InputError(f"{terms.source}: no site is in a group, so --group-budget has nothing to limit")
    budgets = given if isinstance(given, dict) else dict.fromkeys(names, given)
    if unknown := sorted(budgets.keys() - set(names)):
        raise InputError(
            f"--group-budget names {unknown[0]!r}, but {terms.source} has {some([*map(repr, names)], 12)}"
        )
    places = {name: place for place, name in enumerate(budgets)}
    groups = np.array([places.get(terms.groups[site], -1) for site in ground_set.ids])
    return replace(limits, groups=groups, group_names=tuple(budgets), group_budgets=tuple(budgets.values()))


def _agents_fully_limited(team: Team, settings: Settings, limits: Limits) -> set[str]:
    """The agents of which every site comes under some limit, so that they need no budget."""
    if settings.team_budget is not None or settings.team_cost_limit is not None:
        return set(team.names)
    limited = np.zeros(team.sites, bool) if limits.groups is None else limits.groups >= 0
    if settings.cost_limit is not None:
        each = per_agent("cost-limit", settings.cost_limit, list(team.names), math.inf)
        limited |= np.isfinite(each)[team.owners]
    return {name for agent, name in enumerate(team.names) if limited[team.span(agent)].all()}


def _with_open_budgets(constraint: Limited, agents: frozenset[str]) -> Team:
    """The team, with these agents' budgets raised to the most sites that any one limit leaves them."""
    team = constraint.team
    budgets = list(team.budgets)
    for agent in (n for n, name in enumerate(team.names) if name in agents):
        span, counts = team.span(agent), []
        for _, pools, uses, caps in constraint.rules[1:]:
            own = ((uses[span][pools[span] == pool], caps[pool]) for pool in np.unique(pools[span]))
            counts.append(sum(int((np.sort(used).cumsum() <= cap).sum()) for used, cap in own))
        budgets[agent] = max(1, min(counts))
    return replace(team, budgets=tuple(budgets))
