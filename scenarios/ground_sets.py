"""Who owns which site: from an owner column, or by splitting the sites among a number of agents."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..protocol.arrays import Bools, Floats, Ints
from ..protocol.checks import MOST_AGENTS, MOST_SITES
from ..protocol.errors import InputError
from ..protocol.model.team import Team
from ..protocol.words import numbered
from .objectives.geometry import compact_groups, embed
from .world import GroundSet

if TYPE_CHECKING:
    from .readers.places import Sites


def per_agent(setting: str, value: Any, names: list[str], default: Any) -> tuple[Any, ...]:
    """One number, a list, or numbers by name, as one number for each agent."""
    if isinstance(value, dict):
        if unknown := sorted(value.keys() - set(names)):
            raise InputError(
                f"{setting} names the agent {unknown[0]!r}, but the team is {', '.join(names[:12])}"
            )
        return tuple(value.get(name, default) for name in names)
    if isinstance(value, list):
        if len(value) != len(names):
            raise InputError(f"{setting} has {len(value)} numbers, but the team has {len(names)} agents")
        return tuple(value)
    return (default if value is None else value,) * len(names)


def make_team(names: list[str], sizes: tuple[int, ...], budget: Any) -> Team:
    if sum(sizes) > MOST_SITES or len(names) > MOST_AGENTS:
        raise InputError(
            f"{len(names):,} agents with {sum(sizes):,} sites: the limits are {MOST_AGENTS:,} and "
            f"{MOST_SITES:,}"
        )
    return Team(tuple(names), sizes, per_agent("budget", budget, names, 1))


def assign(
    sites: Sites, agents: int | None, default_names: list[str], budget: Any, keep: Sequence[str] | None = None
) -> tuple[GroundSet, Ints]:
    """Give the sites their owners. Returns them in the team's order, with the place of each in the input.

    `agents` is the team size if the user gave one. `default_names` serve where nothing else gives a team. The
    sites in `keep` come last, as one more agent.
    """
    kept = _find(keep or (), sites.ids)
    choosing = {owner for n, owner in enumerate(sites.agents or ()) if n not in kept}
    if sites.agents is not None and agents in (None, len(set(sites.agents)), len(choosing)):
        members: dict[str, list[int]] = {}
        for n, owner in enumerate(sites.agents):
            members.setdefault(owner, []).append(n)
        names, groups = list(members), [np.array(group) for group in members.values()]
        if sites.budgets and (budget is None or isinstance(budget, dict)):
            budget = sites.budgets | (budget or {})
    elif sites.agents is not None:
        raise InputError(
            f"agents is {agents}, but the sites' owner column names {len(set(sites.agents))} agents: "
            "leave agents out, or regroup the sites with --site-columns agent=none"
        )
    else:
        names = default_names if agents in (None, len(default_names)) else numbered(agents or 1)
        if len(names) > len(sites.ids):
            raise InputError(
                f"{len(names)} agents can't share {len(sites.ids)} sites: each needs at least one"
            )
        groups = compact_groups(_points(sites), len(names))
    order = np.concatenate(groups)
    team = make_team(names, tuple(map(len, groups)), budget)
    positions = None if sites.positions is None else sites.positions[order]
    ground_set = GroundSet(team, tuple(sites.ids[n] for n in order), positions, sites.geographic)
    ground_set, moved = set_aside(ground_set, keep, may_retire=sites.agents is not None)
    unstated = set(names) - set(budget or ()) if budget is None or isinstance(budget, dict) else ()
    return replace(ground_set, terms=sites.terms, open_budgets=frozenset(unstated)), order[moved]


def set_aside(
    every: GroundSet, keep: Sequence[str] | None, may_retire: bool = False
) -> tuple[GroundSet, Ints]:
    """The sites with the kept ones last, as one more agent that picks them all, and where each was before.

    With `may_retire`, an agent whose sites are all kept leaves the team.
    """
    is_kept = np.isin(np.arange(every.team.sites), list(_find(keep or (), every.ids)))
    order = np.argsort(is_kept, kind="stable")
    if not is_kept.any():
        return every, order
    if is_kept.all():
        raise InputError("--keep names every site, so there is none left to choose")
    team, count = _owning(every.team, ~is_kept), int(is_kept.sum())
    if not may_retire and (idle := sorted(set(every.team.names) - set(team.names))):
        raise InputError(f"--keep leaves agent {idle[0]} no site to choose: keep fewer, or use fewer agents")

    def some(team: Team, sites: Ints) -> GroundSet:
        positions = None if every.positions is None else every.positions[sites]
        return GroundSet(team, tuple(every.named(sites)), positions, every.geographic)

    whole = some(Team((*team.names, ""), (*team.sizes, count), (*team.budgets, count)), order)
    return replace(whole, kept=some(_owning(every.team, is_kept), order[-count:])), order


def _owning(team: Team, sites: Bools) -> Team:
    """The team cut down to these sites, and to the agents that own any of them."""
    agents, sizes = np.unique(team.owners[sites], return_counts=True)
    return Team(
        tuple(team.names[i] for i in agents), tuple(sizes.tolist()), tuple(team.budgets[i] for i in agents)
    )


def _find(keep: Sequence[str], ids: Sequence[str]) -> set[int]:
    """The places in `ids` of the sites in `keep`.

    A flag's value is split at commas, so an id that has one comes in pieces, which are joined again here.
    """
    if not keep:
        return set()
    exact = {site: n for n, site in enumerate(ids)}
    pieces = {tuple(filter(None, map(str.strip, site.split(",")))): n for n, site in enumerate(ids)}
    found, rest, longest = set(), tuple(keep), max(map(len, pieces))
    while rest:
        joined = (
            n for n in range(longest, 1, -1) if rest[:n] in pieces and not exact.keys() >= set(rest[:n])
        )
        length = next(joined, 1)
        if (place := exact.get(rest[0]) if length == 1 else pieces[rest[:length]]) is None:
            lower = {site.casefold(): site for site in ids}
            near = difflib.get_close_matches(rest[0].casefold(), lower, 1)
            hint = f"did you mean {lower[near[0]]!r}?" if near else f"their ids are such as {ids[0]!r}"
            raise InputError(f"--keep names {rest[0]!r}, which is not among the sites: {hint}")
        found.add(place)
        rest = rest[length:]
    return found


def _points(sites: Sites) -> Floats:
    if sites.positions is None:
        return np.arange(len(sites.ids), dtype=float)[:, None]
    return embed(sites.positions, sites.geographic)
