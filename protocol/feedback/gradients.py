"""The paper's full information: the team's reward, and an agent's part of ∇F^t at points that it names."""

from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..model.schedule import Block, Schedule
from ..model.team import Team
from .kind import AgentRequests, ObjectiveCalls, Refusal
from .probes import Probes


class Gradients(Probes):
    """Gradient feedback. A query is a fractional point, with a number for each of the team's sites."""

    name = "gradients"
    asks_values = counts_probes = False

    def __init__(self, team: Team, schedule: Schedule) -> None:
        super().__init__(team, schedule)
        self.entry = np.dtype(float)

    def answer_shape(self, block: Block, queries: int, slots: int, sites: int) -> tuple[int, ...]:
        return queries, sites

    def evaluate(self, objectives: Any, questions: ObjectiveCalls) -> Floats:
        return objectives.gradients(questions.rounds, questions.points, self._own(questions))

    def answers(self, questions: ObjectiveCalls, values: Floats, plays: Bools) -> tuple[Floats, Ints]:
        own = self._own(questions)
        return values[own], questions.seats.repeat(own.sum(axis=1))

    def _own(self, questions: ObjectiveCalls) -> Bools:
        """(objective call, site): whether the site belongs to the agent that asks."""
        owners = 0 * self.team.owners if self.schedule.central else self.team.owners  # one seat has all
        return questions.seats[:, None] == owners

    def _listed(self, probes: Any) -> tuple[Ints, np.ndarray]:
        return np.full(len(probes), self.team.sites), probes.ravel()

    def _check_entries(self, queries: AgentRequests) -> None:
        if (odd := queries.sizes != self.team.sites).any():
            raise Refusal(queries.seats[odd.argmax()], f"a point does not have {self.team.sites} numbers")
        inside = (queries.entries >= 0) & (queries.entries <= 1)
        queries.refuse(~inside, "it asked for a gradient outside the unit cube")

    def _points(self, queries: AgentRequests) -> Any:
        return queries.entries.reshape(-1, self.team.sites)
