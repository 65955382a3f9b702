"""Relaying plays: in each block an agent sends its neighbours one table. `hearsay.py` fills and reads it."""

from ...protocol.arrays import Bools
from ...protocol.model.briefing import Briefing
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from .play_tables import ENTRY, SITES, table_form
from .rule import Exchange, Payload, Trade, Transit


class Relay(Exchange):
    carries_plays = works_in_pieces = True
    saved_attributes = ("transit",)

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.form, self.transit = table_form(briefing), Transit(self.timing)
        self.most_rows = briefing.team.agents

    @classmethod
    def wave_bytes(cls, team: Team, schedule: Schedule) -> int:
        return ENTRY.itemsize * (SITES + schedule.block_length * team.most_picks)

    def fits(self, payload: Payload) -> bool:
        rows, rest = divmod(len(payload[1]) - self.form.opening, self.form.row_bytes)
        return not rest and 0 <= rows <= self.most_rows

    def trade(self, block: Block, shared: bytes, neighbours: list[int], arrives: Bools | None) -> Trade:
        """Takes the agent's table, and returns the neighbours' tables that arrive in this block."""
        payloads = yield [(b"", shared)] * len(neighbours)
        return self.transit.arrivals(0, neighbours, payloads, arrives)
