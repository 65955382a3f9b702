"""The exchange rule of `Schedule.local`, and the two forms that its messages take on the wire.

In each block an agent sends its neighbours one table of plays, which `relay_table.py` fills.
"""

from itertools import pairwise

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.model.briefing import Briefing
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import PartialRoster, Team
from .learner_links import LearnerLinks
from .precision import bytes_for
from .rule import Exchange, ExchangeSteps, Payload, Transit

ENTRY = np.dtype("<i4")
AGENT, BLOCK, HOPS, SITES = range(4)
"""A row's columns. Its sites follow, as (round, slot), with -1 for an empty slot."""
FORGET_AFTER = 50
"""A play is forgotten once it is this many blocks older than its hops can account for."""


class Relay(Exchange):
    carries_plays = works_in_pieces = True
    saved_attributes = ("transit",)

    def __init__(self, briefing: Briefing, links: LearnerLinks) -> None:
        super().__init__(briefing, links)
        self.form, self.transit = table_form(briefing), Transit(links)
        self.most_rows = briefing.team.agents

    @classmethod
    def wave_bytes(cls, team: Team, schedule: Schedule) -> int:
        return ENTRY.itemsize * (SITES + schedule.block_length * team.most_picks)

    def fits(self, payload: Payload) -> bool:
        rows, rest = divmod(len(payload[1]) - self.form.opening, self.form.row_bytes)
        return not rest and 0 <= rows <= self.most_rows

    def spread(self, block: Block, shared: bytes) -> ExchangeSteps:
        """Takes the agent's table, and returns the neighbours' tables that arrive in this block."""
        return self.transit.swap(0, shared)


class WholeTable:
    """The wire form that sends a table's rows unchanged."""

    opening = 0
    """The bytes that come before the rows."""

    def __init__(self, columns: int, entry: np.dtype = ENTRY) -> None:
        self.columns, self.entry, self.row_bytes = columns, entry, columns * entry.itemsize

    def sent(self, rows: Ints, bounds: Ints, block: int) -> list[bytes]:
        """Encode several tables. Table n has the rows from `bounds[n]` up to `bounds[n + 1]`."""
        data = rows.astype(self.entry).tobytes()
        return [data[start:stop] for start, stop in pairwise((bounds * self.row_bytes).tolist())]

    def rows_in(self, messages: list[bytes]) -> int:
        return (sum(map(len, messages)) - self.opening * len(messages)) // self.row_bytes

    def received(self, messages: list[bytes]) -> Ints:
        """Decode the messages into one array of all their rows."""
        return np.frombuffer(b"".join(messages), self.entry).reshape(-1, self.columns).astype(np.int64)


class NarrowTable(WholeTable):
    """The compact wire form: the sender's block number, then rows of small integers.

    A row has its age in place of its block, and numbers its agent's own sites from 1.
    """

    opening = ENTRY.itemsize

    def __init__(self, columns: int, size: int, roster: PartialRoster) -> None:
        super().__init__(columns, np.dtype(f"<u{size}"))
        self.roster = roster

    def sent(self, rows: Ints, bounds: Ints, block: int) -> list[bytes]:
        rows = rows.copy()
        sites = rows[:, SITES:]
        sites[:] = np.where(sites < 0, 0, sites - self._before_sites(rows))
        rows[:, BLOCK] = block - rows[:, BLOCK]
        opening = block.to_bytes(self.opening, "little")
        return [opening + table for table in super().sent(rows, bounds, block)]

    def received(self, messages: list[bytes]) -> Ints:
        blocks = np.frombuffer(b"".join(sent[: self.opening] for sent in messages), ENTRY)
        rows = super().received([sent[self.opening :] for sent in messages])
        rows[:, BLOCK] = blocks.repeat([self.rows_in([sent]) for sent in messages]) - rows[:, BLOCK]
        sites = rows[:, SITES:]
        sites[:] = np.where(sites, sites + self._before_sites(rows), -1)
        return rows

    def _before_sites(self, rows: Ints) -> Ints:
        return self.roster.places_of(rows[:, AGENT])[0, :, None] - 1


def pace(briefing: Briefing) -> int:
    """The number of blocks that a play takes to cross the slowest link."""
    return 1 + briefing.faults.delays(briefing.schedule)[1]


def table_form(briefing: Briefing) -> WholeTable:
    """Choose the wire form. Plays are never rounded: if a number might not fit in the run's precision, all
    numbers take a size that holds it."""
    team, schedule = briefing.team, briefing.schedule
    columns, size = SITES + schedule.block_length * team.most_picks, briefing.precision // 8
    if size < ENTRY.itemsize:
        oldest = min(FORGET_AFTER + schedule.hops * pace(briefing) + 1, schedule.blocks)
        size = max(size, bytes_for(max(oldest, schedule.hops, team.agents - 1, team.most_sites)))
    return NarrowTable(columns, size, team.roster) if size < ENTRY.itemsize else WholeTable(columns)
