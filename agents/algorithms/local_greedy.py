"""`local-greedy`: best responses to the plays that an agent hears of, from the gains of all its sites."""

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from ..learner import Hops, Seat
from ..maths.leaders import MEMORIES, Leaders, leading_sites
from ..maths.sampling import at_sites
from .local_slots import BlockStreams, LocalSlots

_MOVE_CHANCE = 0.95
"""The chance that a slot moves to a better site.

It is below 1, so that two agents which want the same thing don't move in step for ever.
"""


class LocalGreedy(LocalSlots):
    """Follows the site that adds most to the plays it hears of. Needs the gains of all its own sites."""

    saved_attributes = ("picks", "scale", "memories", "leaders")
    plays_for_many = True

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.memories = Leaders(self.slots, self.sites, self.agents)
        self.leaders = np.zeros((*self.agents, len(MEMORIES), self.slots), int)
        """The best site for each slot in this block, according to each memory length in `MEMORIES`."""

    @classmethod
    def plan(cls, team: Team, horizon: int, *, hops: Hops = 4) -> Schedule:
        """Blocks of T / 5,000 rounds, from 1 to 4."""
        return Schedule.local(horizon, "all-gains", hops=hops, block_length=min(max(horizon // 5000, 1), 4))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        """Bytes for the totals, the forecasts and their copy, and the gains of a block plus two rounds."""
        return 8 * (3 * len(MEMORIES) + seat.schedule.block_length + 2) * seat.budget * seat.sites

    def move_slots(self, block: Block, streams: BlockStreams) -> None:
        """Move each slot to its best forecast site, unless an earlier slot has just moved there."""
        self.leaders = leading_sites(self.offered(self.memories.forecasts()), self.picks)
        wanted = at_sites(self.leaders.swapaxes(-1, -2), self.memories.followed()[..., None])
        wanted, picks = wanted.reshape(-1, self.slots), self.picks.reshape(-1, self.slots)
        for place in (wanted != picks).any(axis=1).nonzero()[0].tolist():
            own, sites = picks[place], wanted[place]
            for slot in ((sites != own) & (streams[place].random(self.slots) < _MOVE_CHANCE)).nonzero()[0]:
                if sites[slot] not in own:
                    own[slot] = sites[slot]

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        values = values.reshape(*self.agents, *values.shape[-3:])
        if self.slots > 1:
            values = np.take_along_axis(values, self.ranks()[..., None, :, None], axis=-2)
        for round_ in range(values.shape[-3] if self.slots else 0):
            known = np.asarray(np.isfinite(gains := values[..., round_, :, :]).all(axis=(-2, -1)))
            gains = np.where(known[..., None, None], gains, 0.0)
            above_worst = gains - gains.min(axis=-1, keepdims=True)
            self.memories.update(self.scale.update(above_worst), self.leaders, known)

    def site_values(self) -> Floats:
        return self.memories.totals[..., 0, :, :]
