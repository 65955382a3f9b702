"""Averaging with Metropolis weights: each agent holds its own estimate of one common vector."""

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.briefing import Briefing
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from .learner_links import LearnerLinks
from .precision import holds, narrowed, widened
from .rule import Exchange, ExchangeSteps, Payload, Transit

_DEGREE = 2
"""The number of bytes at the start of a message that give its sender's number of neighbours."""


class Metropolis(Exchange):
    works_in_pieces = True
    saved_attributes = ("transit",)

    def __init__(self, briefing: Briefing, links: LearnerLinks) -> None:
        super().__init__(briefing, links)
        self.width, self.transit = self.schedule.widths[briefing.seat], Transit(links)

    @classmethod
    def wave_bytes(cls, team: Team, schedule: Schedule) -> int:
        return _DEGREE + 8 * max(schedule.widths)

    def fits(self, payload: Payload) -> bool:
        return holds(payload[1][_DEGREE:], self.width, self.precision)

    def spread(self, block: Block, shared: Floats) -> ExchangeSteps:
        """Row k is the estimate after k steps. Agents i and j weigh each other by 1 / (1 + max(d_i, d_j))."""
        neighbours = self.links.neighbours
        views, opening = [shared[0]], len(neighbours).to_bytes(_DEGREE, "little")
        for step in range(len(shared)):
            own, view = views[-1], views[-1].copy()
            arrived = yield from self.transit.swap(step, opening + narrowed(own, self.precision))
            degree = max(len(neighbours), len(arrived))  # late messages may come from former neighbours
            for sent in arrived:
                weight = 1 / (1 + max(degree, int.from_bytes(sent[:_DEGREE], "little")))
                view += weight * (widened(sent[_DEGREE:], self.precision) - own)
            views.append(view)
        return np.array(views)
