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
from .rule import Exchange, Payload, Trade, Transit

FORGET_AFTER = 50
"""Blocks by which a play may be older than the way that it came explains."""
_ENTRY = np.dtype("<i4")
_AGENT, _BLOCK, _HOPS, _SITES = range(4)
"""A row's columns. Its sites follow, as (round, slot), with -1 for an empty slot."""


class Relay(Exchange):
    carries_plays = works_in_pieces = True
    saved_attributes = ("news", "transit")

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.me, self.team, self.transit = briefing.seat, briefing.team, Transit(self.timing)
        self.shape = self.schedule.block_length, max(self.team.picks)
        self.news = np.empty((0, _SITES + math.prod(self.shape)), _ENTRY)

    @classmethod
    def wave_bytes(cls, team: Team, schedule: Schedule) -> int:
        return team.agents * _ENTRY.itemsize * (_SITES + schedule.block_length * max(team.picks))

    def fits(self, payload: Payload) -> bool:
        rows, rest = divmod(len(payload[1]), self.news.shape[1] * _ENTRY.itemsize)
        return not rest and rows <= self.team.agents

    def trade(self, block: Block, shared: Bools, neighbours: list[int], arrives: Bools | None) -> Trade:
        """Takes the agent's plays, and returns what it has heard of the others'."""
        passed_on = self.news[self.news[:, _HOPS] < self.schedule.hops]
        payloads = yield [(b"", self._own_row(block, shared).tobytes() + passed_on.tobytes())] * len(
            neighbours
        )
        arrived = np.frombuffer(
            bytearray().join(self.transit.arrivals(0, neighbours, payloads, arrives)), _ENTRY
        )
        arrived = self._credible(block, arrived.reshape(-1, self.news.shape[1]))
        arrived[:, _HOPS] += 1
        self.news = newest(np.concatenate([self.news, arrived]))
        age = block.number - self.news[:, _BLOCK]
        self.news = self.news[age <= FORGET_AFTER + self.news[:, _HOPS] * (1 + self.timing.longest)]
        return self._heard(block)

    def _own_row(self, block: Block, plays: Bools) -> Ints:
        row = np.full(self.news.shape[1], -1, _ENTRY)
        row[:_SITES] = self.me, block.number, 0
        for slots, play in zip(row[_SITES:].reshape(self.shape), plays, strict=False):
            sites = play.nonzero()[0][: self.team.picks[self.me]]
            slots[: len(sites)] = sites + self.team.offsets[self.me]
        return row

    def _credible(self, block: Block, rows: Ints) -> Ints:
        """Rows about another agent of the team, from no later block, that hold only that agent's sites."""
        agents, sites = rows[:, _AGENT], rows[:, _SITES:]
        owned = (self.team.owners.take(sites, mode="clip") == agents[:, None]) & (sites < self.team.sites)
        fitting = ((sites == -1) | (owned & (sites >= 0))).all(axis=1)
        bounds = np.array([self.team.agents, block.number + 1, self.schedule.hops], "<u4")
        return rows[fitting & (rows[:, :_SITES].view("<u4") < bounds).all(axis=1) & (agents != self.me)]

    def _heard(self, block: Block) -> Heard:
        """News from an earlier block stands for every round of this one by its last round."""
        sites = self.news[:, _SITES:].reshape(-1, *self.shape)
        fresh = self.news[:, _BLOCK, None, None] == block.number
        by_round = np.where(fresh, sites[:, : block.length], sites[:, -1:])
        return dict(zip(self.news[:, _AGENT].tolist(), by_round, strict=True))


def newest(rows: Ints) -> Ints:
    """One row for each agent: the newest, and of those the one that has come the fewest hops."""
    rows = rows[np.lexsort((rows[:, _HOPS], -rows[:, _BLOCK], rows[:, _AGENT]))]
    first = np.ones(len(rows), bool)
    first[1:] = rows[1:, _AGENT] != rows[:-1, _AGENT]
    return rows[first]
