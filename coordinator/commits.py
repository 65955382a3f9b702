"""Checking that the crews' commits are well formed, and joining them into one for the team."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..protocol.arrays import Bools, Floats
from ..protocol.feedback.kind import AgentRequests, Refusal
from ..protocol.model.schedule import Block, Schedule
from ..protocol.model.team import Team
from ..protocol.wire.messages import Commit


class TeamCommit(NamedTuple):
    """The commits of all crews for one block, end to end."""

    plays: Bools
    queries: AgentRequests
    views: Floats
    """(agent, site): each agent's view of the team's strategy, for those that hold one."""
    preference: Floats
    """How much each site's owner prefers it. Empty unless every crew sent its part."""
    counts: Counter[str]


class CommitJoiner:
    def __init__(self, team: Team, schedule: Schedule, crews: list[range], entry: np.dtype) -> None:
        """`crews` has the seats that each commit covers, and `entry` is the dtype of the queries' entries."""
        seats, offsets = schedule.seats(team), team.offsets
        self.team_sites, self.crews, self.entry = team.sites, crews, entry
        self.sizes = [offsets[seats[crew[-1]].stop] - offsets[seats[crew[0]].start] for crew in crews]
        """Each crew's number of sites."""

    def join(self, block: Block, commits: list[Commit]) -> TeamCommit:
        """Join the commits, or raise a Refusal that names the first crew at fault."""
        counts = Counter[str]()
        for crew, sites, commit in zip(self.crews, self.sizes, commits, strict=True):
            if fault := self._malformation(block, commit, crew, sites):
                raise Refusal(crew.start, fault)
            counts.update(commit.counts)
        plays, headings, entries, views, preference = (
            _end_to_end([getattr(commit, field) for commit in commits])
            for field in ("plays", "queries", "entries", "views", "preference")
        )
        seats, rounds, sizes = headings.astype(int)
        if len(rounds) and (outside := (rounds < 0) | (rounds >= block.length)).any():
            raise Refusal(seats[outside.argmax()], "it probed a round outside the block")
        queries, views = AgentRequests(seats, rounds, sizes, entries), views.reshape(-1, self.team_sites)
        if len(views) and not (finite := np.abs(views).max(axis=1) < 1e9).all():
            held = [len(commit.views) // self.team_sites for commit in commits]
            owners = [seat for crew, count in zip(self.crews, held, strict=True) for seat in crew[:count]]
            raise Refusal(owners[finite.argmin()], f"its view is not {self.team_sites} finite numbers")
        if len(preference) != self.team_sites:
            preference = preference[:0]
        return TeamCommit(plays, queries, views, preference, counts)

    def _malformation(self, block: Block, commit: Commit, crew: range, sites: int) -> str | None:
        """What is wrong with the form of a crew's commit, or None if nothing is."""
        plays, queries, entries, views = commit.plays, commit.queries, commit.entries, commit.views
        if plays.shape != (block.length, sites) or plays.dtype != bool:
            return f"its plays have shape {plays.shape}, not (rounds, own sites) = {(block.length, sites)}"
        if queries.ndim != 2 or len(queries) != 3 or queries.dtype != np.int32:
            return "its queries need a seat, a round and a size each"
        seats, _, sizes = queries.tolist()
        if entries.shape != (sum(sizes),) or entries.dtype != self.entry:
            return "its queries don't have the size or the type that they should"
        if views.ndim != 1 or len(views) % self.team_sites or len(views) > len(crew) * self.team_sites:
            return f"its view is not {self.team_sites} finite numbers"
        if commit.preference.shape not in ((0,), (sites,)):
            return f"its preference has shape {commit.preference.shape}, not ({sites},)"
        if not all(type(count) is int and 0 <= count < 2**48 for count in commit.counts.values()):
            return "its message counts are not whole numbers"
        if seats and not (
            seats == sorted(seats) and seats[0] in crew and seats[-1] in crew and min(sizes) >= 0
        ):
            return "its queries are not its own agents', in order"
        return None


def _end_to_end(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
