"""Relaying plays: in each block an agent sends its neighbours one table, which `relay_table.py` fills."""

from ...protocol.model.briefing import Briefing
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from .learner_links import LearnerLinks
from .play_tables import ENTRY, SITES, table_form
from .rule import Exchange, ExchangeSteps, Payload, Transit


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
