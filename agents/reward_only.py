"""`reward-only`: the slot learner for a world that tells the team only what its play earned.

It needs no probes, no messages and no horizon. Plain weights learn from the reward itself. Boosted weights
learn in a few rounds in which, by shared random numbers, the whole team plays a thinned set.
"""

from typing import NamedTuple

import numpy as np

from ..protocol.arrays import Bools, Floats, Ints
from ..protocol.schedule import Block
from .learner import Learner, Move, Seat
from .slots import Baseline, Guard, Hedge, boost_levels, fill, race, thin

_BANDS = 8
_LOWEST_LEVEL = 0.05
"""Of z. An estimate has weight 1 / z, so this bounds its variance."""


class Draws(NamedTuple):
    guard_chance: float
    boosted: Bools
    thinned: Bools
    levels: Floats
    sites: Ints
    """(round, slot): the site drawn."""
    chances: Floats
    """(round, slot): the chance of that draw; infinite where thinning dropped it."""


class RewardOnly(Learner):
    boldness, boosted_boldness, fixed_share, explore, thinning = 3.0, 3.0, 1e-4, 1.0, 1.0

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.plain = Hedge(seat.budget, seat.sites, self.boldness, self.fixed_share)
        self.boosted = Hedge(seat.budget, seat.sites, self.boosted_boldness, self.fixed_share)
        self.plain_baseline, self.boosted_baseline = Baseline(1, 200), Baseline(_BANDS, 20)
        self.guard = Guard()

    def act(self, block: Block, views: Floats) -> Move:
        seat, rng = self.seat, self.seat.rng(block)
        rate = (block.start + block.length) ** (-1 / 3)
        uniforms = seat.shared_rng(block).random((3, block.length))
        chance = self.guard.chance(block.start)
        thinned = uniforms[0] < min(0.25, self.thinning * rate)
        boosted, levels = thinned | (uniforms[1] < chance), boost_levels(uniforms[2], _LOWEST_LEVEL)

        explore = min(0.5, self.explore * rate)
        weights = (1 - explore) * np.array([self.plain.weights, self.boosted.weights]) + explore / seat.sites
        arms = boosted.astype(int)
        times = race(weights[arms], rng.standard_exponential((block.length, *weights.shape[1:]), np.float32))
        plays, sites = fill(times)[0], times.argmin(axis=2)
        chances = weights[arms[:, None], np.arange(seat.budget), sites]
        kept = rng.random(sites.shape) < levels[:, None]
        plays[thinned] = thin(sites[thinned], kept[thinned], seat.sites)
        chances[thinned] = np.where(kept, chances * levels[:, None], np.inf)[thinned]
        return Move(plays, memo=Draws(chance, boosted, thinned, levels, sites, chances))

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        draws: Draws = move.memo
        self.guard.learn(draws.guard_chance, draws.boosted[~draws.thinned], rewards[~draws.thinned])
        plain, boosted = self.gradients(draws, rewards)
        self.plain.update(plain)
        self.boosted.update(boosted)

    def gradients(self, draws: Draws, rewards: Floats) -> Floats:
        """The plain and the boosted gradient, each up to a positive factor and a constant per slot."""
        plain, thinned = ~draws.boosted, draws.thinned
        gains = np.zeros(len(rewards))
        gains[plain] = self.plain_baseline.centre(np.zeros(plain.sum(), int), rewards[plain])
        gains[thinned] = self.boosted_baseline.centre(
            (draws.levels[thinned] * _BANDS).astype(int), rewards[thinned]
        )
        totals = np.zeros((2, *self.plain.weights.shape))
        places = (thinned.astype(int)[:, None], np.arange(self.seat.budget), draws.sites)
        np.add.at(totals, places, gains[:, None] / draws.chances)
        return totals

    def preference(self) -> Floats:
        leader = self.boosted if self.guard.arms.weights[0, 1] > 0.9 else self.plain
        return fill(-leader.weights)[0].astype(float)
