"""Everything that an agent is told about a run. The objective is not part of it."""

from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Self

from .faults import Faults, Link
from .schedule import Schedule
from .team import Team


@dataclass(frozen=True)
class Briefing:
    algorithm: str
    seat: int
    seed: int
    team: Team
    schedule: Schedule
    faults: Faults
    links: tuple[Link, ...]
    window: int
    """Consensus steps in one exchange (W)."""
    hops: int
    """The longest path that news may need: the diameter, or I - 1 where messages get lost."""
    nearby: tuple[int, ...] | None = None
    """Where the graph moves, `links` has everyone, and these are the neighbours in the first block."""
    precision: int = 64
    """Bits for each number that neighbours share."""

    def as_plain(self) -> dict[str, Any]:
        return _plain(self)

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        parts = {
            "team": Team(**plain["team"]),
            "schedule": Schedule(**plain["schedule"]),
            "faults": Faults(**plain["faults"]),
            "links": tuple(Link(*link) for link in plain["links"]),
        }
        return cls(**(plain | parts))


def _plain(record: Any) -> dict[str, Any]:
    """Unlike `asdict`, this copies no tuple: those of the team would cost the square of its size."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: _plain(value) if is_dataclass(value) else value for name, value in values.items()}
