"""What a learner commits to for one block, and what it hears of the other agents' plays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..arrays import Bools, Floats, Ints
from .site_lists import SiteLists

Heard = Mapping[int, Ints]
"""For each other agent that has been heard of, its sites as (round, slot), with -1 for an empty slot."""


class HeardPlays(NamedTuple):
    """The plays that some agents have heard of: one row for each (hearer, other agent), in that order."""

    hearers: Ints
    agents: Ints
    sites: Ints
    """(row, round, slot): the site played, or -1 for an empty slot."""

    def of(self, seats: range) -> "HeardPlays":
        rows = slice(*self.hearers.searchsorted((seats.start, seats.stop)))
        return HeardPlays(self.hearers[rows], self.agents[rows], self.sites[rows])

    def by_agent(self) -> Heard:
        """The plays keyed by the agent that made them. All rows must have the same hearer."""
        return dict(zip(self.agents.tolist(), self.sites, strict=True))


@dataclass(frozen=True)
class Move:
    """What a learner commits to for one block."""

    plays: Bools
    """(round, own site): whether the site is played."""
    probe_rounds: Ints | None = None
    """For each probe, its round within the block."""
    probes: Bools | Floats | SiteLists | None = None
    """(probe, team's site): the sets whose values the learner asks for."""
    view: Floats | None = None
    """For each of the team's sites, the learner's estimate of the chance that it is played.

    The consensus error J is computed from these.
    """
    memo: Any = None
    """Anything that `learn` will need. It never leaves the agent."""
