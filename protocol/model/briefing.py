"""Everything that an agent is told about a run. The objective is not part of it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from .faults import Faults
from .limits import Limits, OwnLimits
from .link import Link
from .schedule import Schedule
from .team import PartialRoster, Team

_OWN = ("algorithm", "seat", "name", "links", "nearby", "node", "limits")
"""The fields of a Briefing that differ between the agents of a crew."""


@dataclass(frozen=True)
class Briefing:
    algorithm: str
    seat: int
    name: str
    seed: int
    team: Team | PartialRoster
    schedule: Schedule
    faults: Faults
    links: tuple[Link, ...]
    """The links into a learner's agent, or out of a node's. See `Network.links` for a graph that moves."""
    window: int
    """Consensus steps in one exchange (W)."""
    longest_path: int
    """The most links that news may need to cross: the diameter, or I - 1 where messages get lost."""
    nearby: tuple[int, ...] | None
    """Where the graph moves, the neighbours in the first block."""
    precision: int
    """Bits for each number that neighbours share."""
    crew_size: int
    """A *crew* is the agents of one process. Seat s is in crew number s // crew_size."""
    trace: bool
    """Whether to report every message to the coordinator."""
    node: tuple[tuple[str, ...], tuple[str, ...], bytes] | None = None
    """For a node: its sites' names, the name at the end of each link, and its first observation, packed."""
    everyone: tuple[str, ...] = ()
    """For a node on a graph that moves, and so may meet anyone: the names of all agents."""
    limits: OwnLimits | None = None
    """The agent's part in the limits that hold besides its budget, if there are any."""
    team_limits: Limits | None = None
    """All limits that hold besides the budgets, for an agent that is told of the whole team."""

    def possible_neighbours(self) -> list[int]:
        """The seats of the agents that it may ever be linked to."""
        if self.faults.moving and self.schedule.sends_messages:
            return [seat for seat in range(self.team.agents) if seat != self.seat]
        return [link.neighbour for link in self.links]

    def neighbour_names(self) -> dict[int, str]:
        """For a node, the name of each possible neighbour by its seat."""
        assert self.node
        if self.everyone:
            return {seat: self.everyone[seat] for seat in self.possible_neighbours()}
        return dict(zip(self.possible_neighbours(), self.node[1], strict=True))


def as_plain(crew: Sequence[Briefing]) -> tuple[dict[str, Any], list[tuple[Any, ...]]]:
    """What the agents of a crew have in common, and what each has of its own."""
    common = {name: value for name, value in _plain(crew[0]).items() if name not in _OWN}
    return common, [tuple(getattr(briefing, name) for name in _OWN) for briefing in crew]


def from_plain(common: dict[str, Any], own: Sequence[tuple[Any, ...]]) -> list[Briefing]:
    shared = common | {
        "team": (PartialRoster if "members" in common["team"] else Team)(**common["team"]),
        "schedule": Schedule(**common["schedule"]),
        "faults": Faults(**common["faults"]),
        "team_limits": common["team_limits"] and Limits(**common["team_limits"]),
    }
    seats = [dict(zip(_OWN, one, strict=True)) for one in own]
    for one in seats:
        one["links"] = tuple(map(Link.from_plain, one["links"]))
        one["limits"] = one["limits"] and OwnLimits.from_plain(one["limits"])
    return [Briefing(**one, **shared) for one in seats]


def crew_name(crew: Sequence[Briefing]) -> str:
    """A crew's name in messages, to follow the word "agent"."""
    name, others = crew[0].name, len(crew) - 1
    return f"{name} (with {others:,} more in its process)" if others else name


def _plain(record: Any) -> dict[str, Any]:
    """A dataclass as a dict. `asdict` would copy the team's tuples, at a cost of the square of its size."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: _plain(value) if is_dataclass(value) else value for name, value in values.items()}
