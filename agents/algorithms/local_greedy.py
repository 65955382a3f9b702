"""`local-greedy`: best responses to the plays that an agent hears of, from the gains of all its sites."""

from typing import Self

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.seeds import hashed_uniforms
from ...protocol.model.team import Team
from ..exchange.trickle import News
from ..learner import Hops, Seat
from ..maths.leaders import MEMORIES, Leaders, leading_sites
from ..maths.sampling import at_sites, without_clashes
from .local_slots import HEAD_START, Choice, LocalSlots, Renumbering, feedback_order, trickle_schedule


class LocalGreedy(LocalSlots):
    """Follows the site that adds most to the plays it hears of. Needs the gains of all its own sites."""

    saved_attributes = ("picks", "scale", "memories")
    plays_for_many = True

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.memories = Leaders(self.slots, self.sites, self.agents)

    @classmethod
    def plan(cls, team: Team, horizon: int, *, hops: Hops = 4) -> Schedule:
        """Blocks of T / 5,000 rounds, from 1 to 4."""
        return trickle_schedule(horizon, "all-gains", hops, min(max(horizon // 5000, 1), 4))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        """Bytes for the totals, the forecasts and their copy, and the gains of a block plus two rounds."""
        return 8 * (3 * len(MEMORIES) + seat.schedule.block_length + 2) * seat.budget * seat.sites

    def moved(self, block: Block, news: News, closed: Bools) -> Choice:
        leaders = leading_sites(np.where(closed, -np.inf, self.memories.forecasts()), self.picks)
        best = at_sites(leaders.swapaxes(-1, -2), self.memories.followed()[..., None])[..., 0]
        chance = 0.95 / (1 + np.asarray(news.age)[..., None])
        moves = hashed_uniforms(self.keys, block.number, (self.slots,)) < chance
        return Choice(without_clashes(self.picks, np.where(moves, best, self.picks)), leaders)

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        """A site whose gain is NaN, such as a closed one, keeps its mean gains."""
        picks, leaders = move.memo
        if leaders is None:  # no memory had a say, so all get credit for the sites played
            leaders = picks[..., None, :].repeat(len(MEMORIES), axis=-2)
        values = values.reshape(*self.agents, *values.shape[-3:])
        if self.slots > 1:
            values = np.take_along_axis(values, feedback_order(picks)[..., None, :, None], axis=-2)
        for gains in np.moveaxis(values, -3, 0) if self.slots else ():
            known = np.isfinite(gains)
            worst = gains.min(axis=-1, keepdims=True, where=known, initial=np.inf)
            above_worst = np.subtract(gains, worst, where=known, out=np.zeros_like(gains))
            self.memories.update(self.scale.update(above_worst), leaders, known)

    def site_values(self) -> Floats:
        return self.memories.totals[..., 0, :, :]

    def favour(self, slots: Ints, picks: Ints) -> None:
        self.memories.favour(slots, picks, HEAD_START)

    def inherit(self, old: Self, change: Renumbering) -> None:
        self.scale = old.scale
        self.memories.inherit(old.memories, *change)
