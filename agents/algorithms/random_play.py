"""`random`: the baseline that learns nothing."""

from ...protocol.arrays import Floats
from ...protocol.model.move import Move
from ...protocol.model.random_team import random_plays, random_schedule
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from ..learner import Learner


class Random(Learner):
    """Uniform play at full budget, or a random set that fills the limits."""

    saved_attributes = ()

    @classmethod
    def plan(cls, team: Team, horizon: int) -> Schedule:
        return random_schedule(horizon)

    def act(self, block: Block, views: Floats) -> Move:
        seat = self.seat
        return Move(random_plays(seat.team, seat.agents, seat.seed, block, seat.team_limits))
