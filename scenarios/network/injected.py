"""The faults and the physical links that the settings ask for."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

from ...protocol.errors import InputError
from ...protocol.model.faults import EVERYONE, Faults
from ...protocol.model.team import Team
from ...protocol.words import some
from ..config.network_names import FAULTS, parameters
from ..config.settings import Settings

CHANNEL_BANDWIDTH = 250.0
"""The kbit/s of a shared channel that is given none, as in IEEE 802.15.4."""


def faults_of(settings: Settings, team: Team) -> Faults:
    faults = Faults(
        settings.seed,
        settings.loss,
        settings.delay,
        latency=settings.latency,
        bandwidth=settings.bandwidth or (math.inf if settings.channel == "links" else CHANNEL_BANDWIDTH),
        round_time=settings.round_time,
        jitter=settings.jitter,
        duplicate=settings.duplicate,
        channel=settings.channel,
    )
    for spec in settings.fault.split("+"):
        name, values = parameters(spec, "fault", FAULTS)
        if "from" in values and values["from"] >= values["to"]:
            defaults = "0 and 1" if name == "cut" else "1/3 and 2/3"
            raise InputError(f"fault {spec!r}: from must be less than to (they default to {defaults})")
        match name:
            case "burst":
                faults = replace(faults, bursts=(*faults.bursts, (values["share"], values["length"])))
            case "one-way":
                faults = replace(faults, one_way=(*faults.one_way, values["share"]))
            case "partition":
                faults = replace(faults, partitions=(*faults.partitions, (values["from"], values["to"])))
            case "rewire":
                faults = replace(faults, phases=values["graphs"])
            case "silence":
                faults = replace(faults, silences=(*faults.silences, _outage(spec, values, team)))
            case "crash":
                faults = replace(faults, crashes=(*faults.crashes, _outage(spec, values, team)))
            case "cut":
                faults = replace(faults, cuts=(*faults.cuts, _cut(spec, values, team)))
    return faults


def _outage(spec: str, values: dict[str, Any], team: Team) -> tuple[int, tuple[float, float]]:
    return _seat(spec, values["agent"] or team.names[0], team), (values["from"], values["to"])


def _cut(spec: str, values: dict[str, Any], team: Team) -> tuple[int, int, tuple[float, float]]:
    seats = [_seat(spec, values[end], team) for end in "ab" if values[end]]
    if not seats:
        raise InputError(f"fault {spec!r}: name the link's ends, as in cut:a={team.names[0]}:b=...")
    one, other = seats if len(seats) == 2 else (seats[0], EVERYONE)
    if one == other:
        raise InputError(f"fault {spec!r}: a link joins two different agents")
    return one, other, (values["from"], values["to"])


def check_cuts(faults: Faults, pairs: Collection[tuple[int, int]], team: Team) -> None:
    """Refuse a cut between two agents that are not among the linked `pairs`."""
    for one, other, _ in faults.cuts:
        if other != EVERYONE and (min(one, other), max(one, other)) not in pairs:
            linked = [team.names[i + j - one] for i, j in sorted(pairs) if one in (i, j)]
            raise InputError(
                f"fault cut: this graph has no link between {team.names[one]!r} and {team.names[other]!r}. "
                f"The neighbours of {team.names[one]!r} are {some(linked, 10) or 'none'}"
            )


def _seat(spec: str, name: str, team: Team) -> int:
    for spelling in (name, unquote(name)):
        if spelling in team.names:
            return team.names.index(spelling)
    raise InputError(
        f"fault {spec!r}: the team has no agent named {name!r}. It has {some(list(team.names), 10)}"
    )
