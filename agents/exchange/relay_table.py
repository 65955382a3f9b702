"""What agents have heard of each other's plays. Each sends its own, and passes on others' up to `hops` links.

An agent has a row for each other that it has heard of, so nothing here grows with the team. Of two rows about
one agent the newer wins, and then the one that has come the shorter way. The agents of a crew keep their rows
in one array, which lets NumPy work on all at once, but none reads another's.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...protocol.arrays import Bools, Ints
from ...protocol.feedback.gains import slot_sites
from ...protocol.model.briefing import Briefing
from ...protocol.model.move import HeardPlays
from ...protocol.model.schedule import Block
from .relay import AGENT, BLOCK, FORGET_AFTER, HOPS, SITES, pace, table_form

_BYTES_AT_ONCE = 1 << 19


class RelayTable:
    def __init__(self, crew: Sequence[Briefing]) -> None:
        first = crew[0]
        self.team, self.schedule, faults = first.team.roster, first.schedule, first.faults
        self.form, self.pace = table_form(first), pace(first)
        all_hear_all = first.longest_path == 1 and faults.phases == 1 and not faults.lossy
        self.reach = 1 if all_hear_all else self.schedule.hops
        """A row that has come this many hops goes no further."""
        self.seats = np.arange(first.seat, first.seat + len(crew))
        self.firsts, sizes, self.picks = self.team.places_of(self.seats)
        self.owners = np.arange(len(crew)).repeat(sizes)
        self.rows = np.empty((0, self.form.columns), np.int64)
        """All the crew's rows, sorted by the AGENT column. Here that column is a key: the receiving agent's
        seat × the team's size + the agent that the row is about."""
        self.edges = np.append(self.seats, self.seats[-1] + 1) * self.team.agents
        """The bounds of the key range of each receiving agent's rows."""

    def tables(self, block: Block, plays: Bools) -> list[bytes]:
        """What each agent sends: a row for its own plays, then the rows that it passes on."""
        own = np.full((len(self.seats), self.form.columns), -1)
        own[:, AGENT], own[:, BLOCK], own[:, HOPS] = self.seats, block.number, 0
        sites = slot_sites(plays, self.owners, self.picks, self.team.most_picks).reshape(len(own), -1)
        own[:, SITES : SITES + sites.shape[1]] = np.where(sites < 0, -1, sites + self.firsts[0])
        others = self.rows.compress(self.rows[:, HOPS] < self.reach, axis=0)
        senders, others[:, AGENT] = np.divmod(others[:, AGENT], self.team.agents)
        senders = np.concatenate([self.seats, senders])
        order = senders.argsort(kind="stable")
        bounds = (senders[order] * self.team.agents).searchsorted(self.edges)
        return self.form.sent(np.concatenate([own, others]).take(order, axis=0), bounds, block.number)

    def take(self, block: Block, arrivals: Sequence[list[bytes]]) -> None:
        """Merge the tables that have reached each agent, and forget what is overdue."""
        held, parts = self._bounds(), []
        for start, stop in _stretches(arrivals):
            tables = [table for own in arrivals[start:stop] for table in own]
            hearers = self.seats[start:stop].repeat([self.form.rows_in(own) for own in arrivals[start:stop]])
            arrived = self._credible(block, self.form.received(tables), hearers)
            if len(arrived) > 4 * (span := (stop - start) * self.team.agents):
                arrived = _newest_blocks(arrived, self.edges.item(start), span)
            parts.append(_merged(self.rows[held[start] : held[stop]], arrived))
        rows = np.concatenate(parts)
        if len(rows) and block.number - rows[:, BLOCK].min() > FORGET_AFTER:
            rows = rows[block.number - rows[:, BLOCK] <= FORGET_AFTER + rows[:, HOPS] * float(self.pace)]
        self.rows = rows

    def heard(self, block: Block) -> HeardPlays:
        """The plays that each agent has heard of.

        For news from an earlier block, that block's last round stands for every round of this one.
        """
        sites = self.rows[:, SITES:].reshape(-1, self.schedule.block_length, self.team.most_picks)
        if self.schedule.block_length > 1:
            fresh = self.rows[:, BLOCK, None, None] == block.number
            sites = np.where(fresh, sites[:, : block.length], sites[:, -1:])
        return HeardPlays(*np.divmod(self.rows[:, AGENT], self.team.agents), sites.astype(np.int32))

    def states(self) -> list[Ints]:
        return [self.rows[start:stop] for start, stop in pairwise(self._bounds())]

    def restore(self, states: Sequence[Ints]) -> None:
        self.rows = np.concatenate(states)

    def _bounds(self) -> list[int]:
        """The index in `rows` at which each receiving agent's rows start, followed by the end."""
        return self.rows[:, AGENT].searchsorted(self.edges).tolist()

    def _credible(self, block: Block, rows: Ints, hearers: Ints) -> Ints:
        """Keep the valid rows: about another agent of the roster, from no later block, within the hop limit,
        and holding only that agent's sites. Their AGENT column becomes the key that `rows` is sorted by."""
        agents, sites, unsigned = rows[:, AGENT], rows[:, SITES:], rows.view(np.uint64)
        firsts, sizes, _ = self.team.places_of(agents)[:, :, None]
        fitting = ((sites == -1) | ((sites >= firsts) & (sites < firsts + sizes))).all(axis=1)
        known = (sizes[:, 0] > 0) & (agents != hearers)
        timely = (unsigned[:, BLOCK] <= block.number) & (unsigned[:, HOPS] < self.schedule.hops)
        agents += hearers * self.team.agents
        return rows.compress(fitting & known & timely, axis=0)


def _stretches(arrivals: Sequence[list[bytes]]) -> Iterator[tuple[int, int]]:
    """Split the receiving agents into (start, stop) ranges whose tables about fit in a core's cache."""
    start = size = 0
    for stop, tables in enumerate(arrivals, 1):
        if (size := size + sum(map(len, tables))) > _BYTES_AT_ONCE or stop == len(arrivals):
            yield start, stop
            start, size = stop, 0


def _newest_blocks(rows: Ints, lowest: int, span: int) -> Ints:
    """Keep only the newest block's rows for each key: a quick filter for when many neighbours report on the
    same agents."""
    about, latest = rows[:, AGENT] - lowest, np.zeros(span, np.int64)
    np.maximum.at(latest, about, blocks := rows[:, BLOCK].copy())
    return rows.compress(blocks == latest[about], axis=0)


def _merged(news: Ints, arrived: Ints) -> Ints:
    """Merge arrived rows into a table, adding one to their hops.

    Each agent keeps one row: the newest, and of those the one with the fewest hops.
    """
    rows = np.concatenate([news, arrived])
    rows[len(news) :, HOPS] += 1
    order = np.lexsort((rows[:, HOPS], -rows[:, BLOCK], rows[:, AGENT]))
    first, agents = np.ones(len(rows), bool), rows[:, AGENT].take(order)
    first[1:] = agents[1:] != agents[:-1]
    return rows.take(order[first], axis=0)
