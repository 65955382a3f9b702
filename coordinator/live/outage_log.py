"""When each agent of a live run played nothing, why, and what that cost the team.

An outage's cost is what the team would have earned in those rounds with the agent back on its last sites,
less what it did earn. The others are taken as they played, or as they stood before the outage, whichever
earns more. The second matters where a survivor leaves its own site to take over a better one.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...protocol.arrays import Bools
from ...protocol.model.site_lists import SiteLists
from ...protocol.model.team import Team
from ...protocol.state import Stateful
from ...scenarios.world import Rounds

CAUSES = ("late", "unreachable", "down", "silence", "crash")
"""Why an agent may be absent. An outage with several causes is listed under the latest in this order.

That is because a lost agent may at first seem late.
"""
_MOST_LISTED = 1000


class Outage(Stateful):
    """One agent's outage, as far as it has come."""

    def __init__(self, seat: int, first: int, before: Bools) -> None:
        self.seat, self.first, self.before = seat, first, before
        """`before` has the sites that each agent had last played when the outage began."""
        self.rounds, self.cause, self.reward = 0, CAUSES[0], 0.0
        self.forgone = np.zeros(2)
        """What each of `alternatives` would have added to the team's reward, in all."""

    def alternatives(self, team: Team, played: Bools, present: Bools) -> Iterator[Bools]:
        """Two sets with this agent back on its sites: beside the others' plays, and their earlier ones."""
        own = team.owners == self.seat
        yield played | (self.before & own)
        yield self.before & (own | present)

    def row(self, team: Team) -> dict[str, Any]:
        """The outage as the summary lists it. It has no cost if the agent had played nothing before."""
        has_played = self.before[team.span(self.seat)].any()
        return {
            "agent": team.names[self.seat],
            "first": self.first + 1,
            "last": self.first + self.rounds,
            "cause": self.cause,
            "reward": self.reward / self.rounds,
            "cost": float(self.forgone.max()) if has_played else None,
        }


class OutageLog:
    def __init__(self, team: Team) -> None:
        self.team = team
        self.ongoing: dict[int, Outage] = {}
        self.ended: list[dict[str, Any]] = []
        """The rows of the longest outages that are over."""
        self.ended_rounds: dict[str, int] = dict.fromkeys(CAUSES, 0)
        """The rounds of all outages that are over, by cause."""
        self.last_sites = np.zeros(team.sites, bool)
        """What each agent played when it was last present."""

    def add(self, objective: Rounds[Any], played: Bools, absent: dict[int, str]) -> None:
        """Count a round, given its objective, the sites played, and the cause of each agent's absence."""
        for seat in self.ongoing.keys() - absent.keys():
            self._end(self.ongoing.pop(seat))
        for seat, cause in absent.items():
            outage = self.ongoing.setdefault(seat, Outage(seat, objective.start, self.last_sites))
            outage.rounds, outage.cause = outage.rounds + 1, max(outage.cause, cause, key=CAUSES.index)
        present = ~np.isin(self.team.owners, list(absent))
        if outages := list(self.ongoing.values()):
            sets = [played, *(one for own in outages for one in own.alternatives(self.team, played, present))]
            values = objective.values(np.zeros(len(sets), int), SiteLists.of_rows(np.array(sets)))
            for outage, earned in zip(outages, values[1:].reshape(-1, 2), strict=True):
                outage.reward += float(values[0])
                outage.forgone = outage.forgone + earned - values[0]
        self.last_sites = np.where(present, played, self.last_sites)

    def rows(self) -> list[dict[str, Any]]:
        """The longest outages, in order of their first rounds."""
        rows = [*self.ended, *(outage.row(self.team) for outage in self.ongoing.values())]
        return sorted(_longest(rows), key=lambda row: row["first"])

    def missed(self) -> dict[str, int]:
        """For each cause, how many plays the team has missed."""
        missed = dict(self.ended_rounds)
        for outage in self.ongoing.values():
            missed[outage.cause] += outage.rounds
        return missed

    def state(self) -> tuple[Any, ...]:
        return (
            [outage.state() for outage in self.ongoing.values()],
            self.ended,
            self.ended_rounds,
            self.last_sites,
        )

    def restore(self, state: tuple[Any, ...]) -> None:
        ongoing, ended, self.ended_rounds, self.last_sites = state
        self.ongoing, self.ended = {}, list(ended)
        for own in ongoing:
            outage = Outage(0, 0, self.last_sites)
            outage.restore(own)
            self.ongoing[outage.seat] = outage

    def _end(self, outage: Outage) -> None:
        self.ended_rounds[outage.cause] += outage.rounds
        self.ended.append(outage.row(self.team))
        if len(self.ended) >= 2 * _MOST_LISTED:
            self.ended = _longest(self.ended)


def _longest(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The longest `_MOST_LISTED` outages. Those of late plays get only the room that the others leave."""
    return sorted(rows, key=lambda row: (row["cause"] == "late", row["first"] - row["last"]))[:_MOST_LISTED]
