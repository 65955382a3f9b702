"""`osg`: Xu, Zhou and Tzoumas, "Online Submodular Coordination with Bounded Tracking Regret" (RA-L 2023)."""

import math

import numpy as np

from ....protocol.arrays import Floats
from ....protocol.model.move import Heard, Move
from ....protocol.model.schedule import Block, Schedule
from ....protocol.model.team import Team
from ...learner import Hops, Seat
from ...maths.hedge import FixedShare
from .slot_draws import Rate, SequentialDraws


class OnlineSequentialGreedy(SequentialDraws):
    """A rival: each agent learns its best answer to the agents before it, from the gains of all its sites."""

    saved_attributes = ("forecaster",)

    def __init__(self, seat: Seat, *, rate: Rate = 1.0) -> None:
        super().__init__(seat)
        sites, horizon = seat.sites, seat.schedule.horizon
        count = max(1, math.ceil(math.log2(horizon)))  # J
        steps = rate * np.sqrt(math.log(sites * horizon) / 2.0 ** np.arange(count))
        master_step = rate * math.sqrt(math.log(count) / horizon)
        self.forecaster = FixedShare(seat.budget, sites, steps, master_step, share=1 / horizon)

    @classmethod
    def plan(cls, team: Team, horizon: int, *, hops: Hops = 4) -> Schedule:
        return Schedule.local(horizon, "all-gains", hops=hops, contexts=max(team.picks) + 1)

    def listen(self, block: Block, heard: Heard) -> list[list[int]]:
        return [[], *self.predecessors(heard)]

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        best_single = values[0, 0].max()
        if best_single > 0:
            self.forecaster.update(values[0, 1:, None] / best_single)
        elif best_single == 0:
            self.forecaster.update(np.zeros((1, 1, 1)))
