"""Relaying plays: each block an agent sends its own, and passes on others' up to `hops` links.

News is a table with a row for each agent that has been heard of, so nothing here grows with the team. Of two
rows about one agent the newer wins, and then the one that has come the shorter way.
"""

import math

import numpy as np

from ...protocol.arrays import Bools, Ints
from ...protocol.model.briefing import Briefing
from ...protocol.model.move import Heard
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from .play_tables import AGENT, BLOCK, ENTRY, HOPS, SITES, table_form
from .rule import Exchange, Payload, Trade, Transit

FORGET_AFTER = 50
"""Blocks by which a play may be older than the way that it came explains."""
_MANY_ROWS = 256


class Relay(Exchange):
    carries_plays = fits_by_size = works_in_pieces = True
    saved_attributes = ("news", "transit")

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.me, self.team, self.transit = briefing.seat, briefing.team, Transit(self.timing)
        self.shape = self.schedule.block_length, max(self.team.picks)
        self.news = np.empty((0, SITES + math.prod(self.shape)), ENTRY)
        faults, self.pace = briefing.faults, 1 + self.timing.longest
        all_hear_all = briefing.hops == 1 and faults.phases == 1 and not faults.lossy
        self.reach = 1 if all_hear_all else self.schedule.hops
        """A row that has come this many hops goes no further."""
        oldest = min(FORGET_AFTER + self.schedule.hops * self.pace + 1, self.schedule.blocks)
        self.form = table_form(self.team, self.news.shape[1], self.precision, max(oldest, self.schedule.hops))

    @classmethod
    def wave_bytes(cls, team: Team, schedule: Schedule) -> int:
        return team.agents * ENTRY.itemsize * (SITES + schedule.block_length * max(team.picks))

    def fits(self, payload: Payload) -> bool:
        rows, rest = divmod(len(payload[1]) - self.form.opening, self.form.row_bytes)
        return not rest and 0 <= rows <= self.team.agents

    def trade(self, block: Block, shared: Bools, neighbours: list[int], arrives: Bools | None) -> Trade:
        """Takes the agent's plays, and returns what it has heard of the others'."""
        news = self.news
        table = self._own_row(block, shared) + passed_on(news, self.reach).tobytes()
        payloads = yield [(b"", self.form.sent(table, block.number))] * len(neighbours)
        if messages := self.transit.arrivals(0, neighbours, payloads, arrives):
            arrived = self.form.received(messages)
            if len(arrived) > _MANY_ROWS:
                arrived = _newest_blocks(arrived, self.team.agents)
            news = merged(news, self._credible(block, arrived))
        if len(news) and block.number - news[:, BLOCK].min() > FORGET_AFTER:
            news = news[block.number - news[:, BLOCK] <= FORGET_AFTER + news[:, HOPS] * float(self.pace)]
        self.news = news
        return self._heard(block)

    def _own_row(self, block: Block, plays: Bools) -> bytes:
        first, picks, slots = self.team.offsets[self.me], self.team.picks[self.me], self.shape[1]
        row = [self.me, block.number, 0]
        for play in plays:
            sites = [first + site for site in play.nonzero()[0][:picks].tolist()]
            row += sites + [-1] * (slots - len(sites))
        return np.array(row + [-1] * (self.news.shape[1] - len(row)), ENTRY).tobytes()

    def _credible(self, block: Block, rows: Ints) -> Ints:
        """Rows about another agent of the team, from no later block, that hold only that agent's sites."""
        agents, sites, unsigned = rows[:, AGENT], rows[:, SITES:], rows.view("<u4")
        owned = self.team.owners.take(sites, mode="clip") == agents[:, None]
        fitting = ((sites == -1) | (owned & (unsigned[:, SITES:] < self.team.sites))).all(axis=1)
        known = (unsigned[:, AGENT] < self.team.agents) & (agents != self.me)
        timely = (unsigned[:, BLOCK] <= block.number) & (unsigned[:, HOPS] < self.schedule.hops)
        return rows[fitting & known & timely]

    def _heard(self, block: Block) -> Heard:
        """News from an earlier block stands for every round of this one by its last round."""
        sites = self.news[:, SITES:].reshape(-1, *self.shape)
        if self.schedule.block_length > 1:
            fresh = self.news[:, BLOCK, None, None] == block.number
            sites = np.where(fresh, sites[:, : block.length], sites[:, -1:])
        return dict(zip(self.news[:, AGENT].tolist(), sites.copy(), strict=True))


def _newest_blocks(rows: Ints, agents: int) -> Ints:
    """A quick first cut, where many neighbours tell of the same agents."""
    about, latest = rows[:, AGENT].clip(0, agents).astype(np.intp), np.zeros(agents + 1, ENTRY)
    np.maximum.at(latest, about, blocks := rows[:, BLOCK].copy())
    return rows[(blocks == latest[about]).nonzero()[0]]


def passed_on(news: Ints, reach: int) -> Ints:
    """The rows that go to the neighbours: those that have come fewer than `reach` hops."""
    return news[news[:, HOPS] < reach]


def merged(news: Ints, arrived: Ints) -> Ints:
    """The table once these rows have come one hop further. Live agents use it too, with 64-bit rows."""
    rows = np.concatenate([news, arrived])
    rows[len(news) :, HOPS] += 1
    return newest(rows)


def newest(rows: Ints) -> Ints:
    """One row for each agent: the newest, and of those the one that has come the fewest hops."""
    rows = rows.take(np.lexsort((rows[:, HOPS], -rows[:, BLOCK], rows[:, AGENT])), axis=0)
    first = np.ones(len(rows), bool)
    first[1:] = rows[1:, AGENT] != rows[:-1, AGENT]
    return rows[first]
