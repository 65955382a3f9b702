"""Exponential weights: Hedge, and fixed-share forecasters under a master that weighs their step sizes."""

import math

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.state import Stateful


class Hedge(Stateful):
    """Exponential weights for a stack of distributions, with the step `rate` √(choices / Σ gain²).

    A fixed share of the uniform distribution keeps every choice within reach after a change.
    """

    saved_attributes = ("weights", "squares")

    def __init__(self, weights: Floats, rate: float, share: float) -> None:
        self.weights = weights
        """(distribution, choice): the probability of each choice."""
        self.squares = np.zeros((len(weights), 1))
        """Σ gain², for each distribution."""
        self.rate, self.share = rate, share

    def update(self, gains: Floats) -> None:
        """Gains should be of size 1 or so. A distribution whose gains are all 0 stays as it is."""
        moved = np.flatnonzero(gains.any(axis=1))
        rows = moved if len(moved) < len(gains) else slice(None)  # a slice is quicker
        weights, gains = self.weights[rows], gains[rows]
        gains = gains - (gains * weights).sum(axis=1, keepdims=True)
        self.squares[rows] += np.square(gains).sum(axis=1, keepdims=True)
        steps = self.rate * math.sqrt(gains.shape[1]) / np.sqrt(self.squares[rows] + 1e-300)
        self.weights[rows] = with_uniform(reweighted(weights, steps * gains), self.share)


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


def reweighted(weights: Floats, exponents: Floats) -> Floats:
    """w e^x / Σ w e^x, along the last axis."""
    weights = weights * np.exp(exponents - exponents.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def with_uniform(weights: Floats, share: float) -> Floats:
    """(1 - share) w + share / n, along the last axis."""
    return (1 - share) * weights + share / weights.shape[-1]
