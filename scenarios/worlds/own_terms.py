"""The `costs` and `groups` of a `pipage.World`. They are looked at only for a limit that uses them."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from ...protocol import checks
from ...protocol.errors import InputError
from ...protocol.model.limits import group_name
from ..world import CostsAndGroups
from .simulation import Simulation


def terms_of(simulation: Simulation, ids: Sequence[str], needed: Mapping[str, str]) -> CostsAndGroups:
    """Read the sites' costs or groups. `needed` maps "cost" or "group" to the flag that asks for it."""
    given = {
        role: dict(zip(ids, _for_each_site(simulation, f"{role}s", flag), strict=True))
        for role, flag in needed.items()
    }
    costs, check = {}, checks.real()
    for site, cost in given.get("cost", {}).items():
        try:
            costs[site] = check(cost)
        except ValueError as error:
            raise InputError(
                f"{simulation.name}.costs: the cost of the site {site!r} {error}, not {reprlib.repr(cost)}"
            ) from None
    groups = {site: group_name(group) for site, group in given.get("group", {}).items()}
    return CostsAndGroups(f"the world {simulation.name}", costs, groups)


def _for_each_site(simulation: Simulation, name: str, flag: str) -> list[Any]:
    """A value for each site, from the world's attribute `name`.

    That may be a dict of lists that is shaped like `sites`, a dict by site, or one list for all sites.
    """
    given, sites = simulation.attribute(name), simulation.sites
    if isinstance(given, Mapping):
        if all(_has_length(given.get(agent), len(own)) for agent, own in sites.items()):
            return [item for agent in sites for item in given[agent]]
        try:
            known = {site for _, site in simulation.listed}
        except TypeError:  # such sites can't be keys
            known = set()
        if known & given.keys():
            if strangers := [key for key in given if key not in known]:
                raise InputError(f"{simulation.name}.{name} names {strangers[0]!r}, which is no site")
            return [given.get(site) for _, site in simulation.listed]
    elif given is not None and _has_length(given, len(simulation.listed)):
        return list(given)
    raise InputError(
        f"{flag} needs the world {simulation.name} to set {name} to a dict by site, a dict of lists as "
        f"long as those of its sites, or one list of {len(simulation.listed):,}, not "
        f"{'a method' if callable(given) else reprlib.repr(given)}"
    )


def _has_length(items: Any, length: int) -> bool:
    ordered = isinstance(items, list | tuple | range) or getattr(items, "ndim", 0) == 1
    return ordered and len(items) == length
