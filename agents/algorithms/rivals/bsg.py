"""`bsg`: Xu, Lin and Tzoumas, "Bandit Submodular Maximization for Multi-Robot Coordination in Unpredictable
and Partially Observable Environments" (RSS 2023)."""

import math

import numpy as np

from ....protocol.arrays import Floats
from ....protocol.model.move import Heard, Move
from ....protocol.model.schedule import Block, Schedule
from ....protocol.model.team import Team
from ...learner import Hops, Seat
from ...maths.hedge import FixedShare
from .slot_draws import Rate, SequentialDraws


class BanditSequentialGreedy(SequentialDraws):
    """A rival: each agent learns its best answer to the agents before it, from the gains of its plays alone.

    The paper's gains lie in [0, 1]. Here they are divided by the largest so far.
    """

    saved_attributes = ("forecaster", "largest")

    def __init__(self, seat: Seat, *, rate: Rate = 1.0) -> None:
        super().__init__(seat)
        sites, horizon = seat.sites, seat.schedule.horizon
        count = max(1, math.ceil(math.log(horizon)))  # J
        steps = rate * np.sqrt(math.log(sites * horizon) / (2.0 ** np.arange(count) * sites))
        master_step = rate * math.sqrt(math.log(count) / (2 * horizon))
        self.forecaster = FixedShare(seat.budget, sites, steps, master_step, share=1 / max(1, horizon - 1))
        self.largest = 0.0

    @classmethod
    def plan(cls, team: Team, horizon: int, *, hops: Hops = 4) -> Schedule:
        return Schedule.local(horizon, "own-gain", hops=hops, contexts=max(team.picks))

    def listen(self, block: Block, heard: Heard) -> list[list[int]]:
        return self.predecessors(heard)

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        slots = np.arange(self.seat.budget)
        gains = values[0, slots, self.picks]
        if np.isnan(gains).any():
            return
        self.largest = max(self.largest, float(gains.max()))
        shortfalls = 1 - gains / (self.largest or 1)
        losses = np.zeros(self.forecaster.experts.shape)
        bias = self.forecaster.steps / 2
        losses[slots, :, self.picks] = shortfalls[:, None] / (self.chances()[slots, self.picks, None] + bias)
        self.forecaster.update(-losses)
