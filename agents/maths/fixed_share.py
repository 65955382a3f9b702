"""Fixed-share forecasters with a range of step sizes, under a master that weighs them."""

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.state import Stateful
from .hedge import reweighted, with_uniform


class FixedShare(Stateful):
    """For each slot: J distributions p_j over the sites, and a master distribution q over those."""

    saved_attributes = ("experts", "scores")

    def __init__(self, slots: int, sites: int, steps: Floats, master_step: float, share: float) -> None:
        self.steps, self.master_step, self.share = steps, master_step, share
        self.experts = np.full((slots, len(steps), sites), 1 / sites)
        self.scores = np.zeros((slots, len(steps)))
        """ln q, up to a constant.

        It is kept as a logarithm because a weight could underflow to 0 for good.
        """

    @staticmethod
    def memory(slots: int, sites: int, horizon: int) -> int:
        return 48 * slots * sites * (horizon.bit_length() + 1)

    def chances(self) -> Floats:
        """(slot, site): the chance of drawing each site, Σ q_j p_j."""
        return (reweighted(np.ones(1), self.scores)[:, :, None] * self.experts).sum(axis=1)

    def update(self, gains: Floats) -> None:
        """q_j ∝ q_j exp(η ⟨g_j, p_j⟩), and p_j ∝ (1 - β) v + β Σv / K for v = p_j exp(η_j g_j)."""
        self.scores += self.master_step * (gains * self.experts).sum(axis=2)
        self.experts = with_uniform(reweighted(self.experts, self.steps[:, None] * gains), self.share)
