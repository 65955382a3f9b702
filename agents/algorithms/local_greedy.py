"""`local-greedy`: best responses to the plays that an agent hears of, from the gains of all its sites."""

from typing import Self

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.seeds import hashed_uniforms, name_key
from ...protocol.model.team import Team
from ..exchange.trickle import News
from ..learner import Hops, Seat
from ..maths.fatigue import Fatigue
from ..maths.leaders import MEMORIES, Leaders, leading_sites
from ..maths.pace import Pace
from ..maths.sampling import as_sets, without_clashes
from ..maths.small_arrays import largest, row_starts
from .local_slots import HEAD_START, Choice, LocalSlots, Renumbering, feedback_order, trickle_schedule

_MOST_CHANCE = 0.95
"""The highest chance of moving. It is below 1, so that two agents don't move in step for ever."""
_TURNING_CHANCE = 0.05
"""The chance that a robot which adds nothing to the others takes a random new course, to search for work."""
_TINY, _LEAST_CONTRAST = 1e-200, 0.02
_DRAWN_AHEAD = 32
"""The random numbers of this many blocks are drawn at once."""


def move_chance(improvement: Floats, age: Floats) -> Floats:
    """min(0.95 / (1 + age / (0.3 + r)), 0.95 - 0.4 r³), for an improvement of the share r of a slot's gains.

    Neighbours that move before they have heard of each other's moves may all take the same place. The older
    the news, the longer that can happen for, so the rarer moves must be, and those who gain most go first.
    A slot that has lost nearly all shares its place with another, which wants to leave too: only one should.
    """
    return np.minimum(_MOST_CHANCE / (1 + age / (0.3 + improvement)), _MOST_CHANCE - 0.4 * improvement**3)


class LocalGreedy(LocalSlots):
    """Follows the site that adds most to the plays it hears of. Needs the gains of all its own sites.

    Its arrays have a first axis for agents, so that one instance can play for thousands.
    """

    saved_attributes = ("picks", "scale", "memories", "pace", "fatigue")
    plays_for_many = True

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.keys = np.array([name_key(seat.seed, name) for name in seat.names], np.uint64)
        """An agent's random numbers follow from the seed and its name, in the simulator and live."""
        self.picks = hashed_uniforms(self.keys, -1, (self.sites,)).argsort()[:, : self.slots]
        self.memories = Leaders(self.slots, self.sites, self.agents)
        self.fatigue = Fatigue(len(seat.agents), self.sites)
        self.pace = Pace(len(seat.agents), self.slots, self.sites)
        self._drawn_blocks, self._drawn = range(0), np.empty(0)

    @classmethod
    def plan(cls, team: Team, horizon: int, *, hops: Hops = 4) -> Schedule:
        """Blocks of T / 5,000 rounds, from 1 to 4."""
        return trickle_schedule(horizon, "all-gains", hops, min(max(horizon // 5000, 1), 4))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        """Bytes for the totals, two copies of the forecasts and scores, and a block's gains and two more."""
        return 8 * (3 * len(MEMORIES) + seat.schedule.block_length + 4) * seat.budget * seat.sites

    def moved(self, block: Block, news: News, closed: Bools) -> Choice:
        """Each slot takes its best free site, with a chance that falls with the age of the news."""
        pace, picks, forecasts = self.pace, self.picks, self.memories.forecasts()
        pace.hear(np.asarray(news.lag), picks)
        age, in_team = np.maximum(news.age, pace.still * pace.lag), np.asarray(news.others, bool)
        scores = self._scores(forecasts, pace.still & in_team, block, age)
        if np.count_nonzero(lost := pace.idle & in_team):
            lost &= self.memories.rounds > 0
            scores[lost] = hashed_uniforms(~self.keys[lost], block.number, (self.slots, self.sites))
        forecasts = np.concatenate([forecasts, scores[:, None]], axis=1)  # to find all leaders in one pass
        leading = leading_sites(forecasts, picks, closed)
        leaders, best = leading[:, :-1], leading[:, -1]

        # A long memory moves slowly by itself. Where the world outruns the news, agents don't wait but
        # rank each other, so that of two which want one place only the later gives way.
        wary, ranked = pace.still[:, None], lost
        if np.count_nonzero(chasing := self.memories.chasing()):
            outrun = pace.outruns(age) & chasing.any(axis=1) & np.asarray(news.can_rank, bool)
            wary, ranked = wary | (chasing & ~outrun[:, None]), lost | outrun

        if np.count_nonzero(best != picks):
            starts = row_starts(scores.shape)
            improvement = scores.take(starts + best) - scores.take(starts + picks)
            chance = np.where(wary, move_chance(np.minimum(improvement, 1.0), age[:, None]), _MOST_CHANCE)
            chance[pace.alike], chance[lost] = 1.0, _TURNING_CHANCE
            picks = without_clashes(picks, np.where(self._uniforms(block.number) < chance, best, picks))
        return Choice(picks, leaders, ranked)

    def _scores(self, forecasts: Floats, tiring: Bools, block: Block, age: Floats) -> Floats:
        """(agent, slot, site): the expected gains, from 0 to 1, less the fatigue of `tiring` agents."""
        scores = self.memories.expected(forecasts, self.pace.still)
        scores /= np.maximum(largest(scores), _TINY)[..., None]
        self.fatigue.update(held := as_sets(self.picks, self.sites), age)
        if np.count_nonzero(tiring):
            best_gains = tiring[:, None] / np.maximum(self.pace.contrast, _LEAST_CONTRAST)
            scores -= best_gains[..., None] * self.fatigue.penalties(held, block.number)[:, None]
        return scores

    def _uniforms(self, number: int) -> Floats:
        """(agent, slot): the random numbers that decide which slots move in this block."""
        if number not in self._drawn_blocks:
            self._drawn_blocks = range(number, number + _DRAWN_AHEAD)
            self._drawn = hashed_uniforms(self.keys, np.array(self._drawn_blocks)[:, None], (self.slots,))
        return self._drawn[number - self._drawn_blocks.start]

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        """Update the pace and the memories, round by round. A site whose gain is NaN keeps its mean gains."""
        picks, leaders, _ = move.memo
        if leaders is None:  # no memory had a say, so all get credit for the sites played
            leaders = picks[:, None].repeat(len(MEMORIES), axis=1)
        by_round = values.reshape(len(picks), *values.shape[-3:]).swapaxes(0, 1)
        if self.slots > 1:
            by_round = by_round[:, np.arange(len(picks))[:, None], feedback_order(picks)]
        for gains in by_round if self.slots else ():
            known, leader = np.isfinite(gains), self.memories.leader(leaders)
            if np.count_nonzero(known) == known.size:
                self.pace.update(gains, leader)
                above_worst = gains - self.pace.worst[..., None]
            else:
                self.pace.update(np.where(known, gains, 0.0), leader)
                worst = gains.min(axis=-1, keepdims=True, where=known, initial=np.inf)
                above_worst = np.subtract(gains, worst, where=known, out=np.zeros_like(gains))
            self.memories.update(self.scale.update(above_worst), leaders, known)

    def site_values(self) -> Floats:
        return self.memories.totals[:, 0]

    def favour(self, slots: Ints, picks: Ints) -> None:
        self.memories.favour(slots, picks, HEAD_START)

    def inherit(self, old: Self, change: Renumbering) -> None:
        self.scale = old.scale
        self.memories.inherit(old.memories, *change)
        self.pace.inherit(old.pace)
