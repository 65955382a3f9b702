"""The way out of local optima: boosted weights, and the guard that says when to play them.

Write G(π) for the expected value of one draw from each slot's distribution, and zπ for keeping each slot
with chance z. Boosted weights follow ∫ e^(z-1) ∇G(zπ) dz. Where they stop moving, they are within 1 - 1/e
of the best set.
"""

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.schedule import Block
from ...protocol.state import Stateful
from ..maths.hedge import Hedge
from ..maths.scale import RobustScale, RobustScore, difference

_BANDS, _BASELINE_MEMORY = 8, 20
_TRIALS, _HANDICAP = 0.1, 4.0
"""The least chance of a trial, and boosted play's handicap, both as multiples of the exploration rate."""
_GUARD_RATE, _GUARD_SHARE = 3.0, 0.01
_SHARE_ROUNDS = 4000
"""After this many rounds the guard's uniform share falls as 1 / t.

The guard's steps shrink, so a fixed share would outweigh them and keep the worse choice in play.
"""


def exploration_rate(block: Block) -> float:
    """(t + 1,000)^(-1/3), at the block's last round. The shift spares short runs most of the cost."""
    return (block.start + block.length + 1000) ** (-1 / 3)


class Boosted(Stateful):
    """Each slot's boosted weights, learnt from thinned sets, which keep each slot with chance z."""

    saved_attributes = ("hedge", "score", "baselines", "counts")

    def __init__(self, slots: int, sites: int, rate: float, share: float) -> None:
        self.hedge = Hedge(np.full((slots, sites), 1 / sites), rate, share)
        self.score = RobustScore()
        self.counts = np.zeros(_BANDS)
        self.baselines = np.zeros(_BANDS)
        """The recent mean score in each eighth of the levels z, since a thinner set earns less."""

    def advantages(self, levels: Floats, values: Floats) -> Floats:
        """Each value's robust score, less the mean of earlier scores at a similar level z."""
        advantages = self.score.update(values)
        for n, level in enumerate(levels.tolist()):
            band = min(int(level * _BANDS), _BANDS - 1)
            advantages[n] -= self.baselines[band]
            self.counts[band] += 1
            self.baselines[band] += advantages[n] / min(self.counts[band] + 1, _BASELINE_MEMORY)
        return advantages

    def update(self, slots: Ints, sites: Ints, gains: Floats) -> None:
        """Step along the gradient whose entries are the sums of the gains at each slot and site."""
        gradient = np.zeros(self.hedge.weights.shape)
        np.add.at(gradient, (slots, sites), gains)
        self.hedge.update(gradient)


class Guard(Stateful):
    """Chooses between plain and boosted play from the shared reward alone, so all agents choose alike.

    The mode with the larger weight *leads*, and a round played in the other mode is a *trial*. Boosted is
    handicapped by 4 exploration rates, in units of scaled reward, so that noise seldom hands it the lead.
    """

    saved_attributes = ("hedge", "scale", "leading_rewards")

    def __init__(self) -> None:
        self.hedge = Hedge(np.array([[1 - _GUARD_SHARE / 2, _GUARD_SHARE / 2]]), _GUARD_RATE, _GUARD_SHARE)
        self.scale = RobustScale()
        self.leading_rewards = np.empty(0)
        """The rewards of the leading mode, from the last block in which it was played."""

    @property
    def boosted_leads(self) -> bool:
        return self.hedge.weights.item(1) > 0.5

    def trial_chance(self, block: Block) -> float:
        """The chance that a round is a trial: the smaller weight, but at least 0.1 × the exploration rate."""
        return max(min(self.hedge.weights[0].tolist()), _TRIALS * exploration_rate(block))

    def learn(self, block: Block, trials: Bools, rewards: Floats) -> None:
        """Update the two modes' weights from a block's trials. In each trial, boosted play gains (its reward
        less plain's, scaled, less the handicap) / the chance of a trial."""
        if (count := np.count_nonzero(trials)) < len(trials):
            self.leading_rewards = rewards[~trials]
        if count and len(self.leading_rewards):
            reference = (self.leading_rewards / len(self.leading_rewards)).sum()
            leads = self.scale.update(difference(rewards[trials], reference))
            gains = (-leads if self.boosted_leads else leads) - _HANDICAP * exploration_rate(block)
            self.hedge.share = _GUARD_SHARE * min(1.0, _SHARE_ROUNDS / (block.start + block.length))
            self.hedge.update(np.array([[0.0, gains.sum() / self.trial_chance(block)]]))
