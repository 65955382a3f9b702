"""`local-greedy`: best responses to the plays that an agent hears of, from the gains of all its sites."""

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from ..learner import Hops, Seat
from ..maths.leaders import MEMORIES, Leaders, leading_sites
from .local_slots import LocalSlots

_MOVE_CHANCE = 0.95
"""Below 1, so that two agents which want the same thing don't move in step for ever."""


class LocalGreedy(LocalSlots):
    """Follows the site that adds most to the plays it hears of. Needs the gains of all its own sites."""

    saved_attributes = ("picks", "scale", "memories", "leaders")

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.memories = Leaders(seat.budget, seat.sites)
        self.leaders = np.zeros((len(MEMORIES), seat.budget), int)
        """The site that each memory names for each slot in this block."""

    @classmethod
    def plan(cls, team: Team, horizon: int, *, hops: Hops = 4) -> Schedule:
        """Blocks of T / 5,000 rounds, from 1 to 4."""
        return Schedule.local(horizon, "all-gains", hops=hops, block_length=min(max(horizon // 5000, 1), 4))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        """The totals, the forecasts and a copy of them, a block's gains, and two rounds' more."""
        return 8 * (3 * len(MEMORIES) + seat.schedule.block_length + 2) * seat.budget * seat.sites

    def move_slots(self, block: Block, rng: np.random.Generator) -> None:
        """Each slot goes to its leader, unless an earlier slot has just gone there."""
        slots = np.arange(self.seat.budget)
        self.leaders = leading_sites(self.offered(self.memories.forecasts()), self.picks)
        wanted = self.leaders[self.memories.followed(), slots]
        for slot in slots[(wanted != self.picks) & (rng.random(len(slots)) < _MOVE_CHANCE)]:
            if wanted[slot] not in self.picks:
                self.picks[slot] = wanted[slot]

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        for gains in self.known_rounds(values):
            above_worst = gains - gains.min(axis=1, keepdims=True)
            self.memories.update(self.scale.update(above_worst), self.leaders)

    def site_values(self) -> Floats:
        return self.memories.totals[0]
