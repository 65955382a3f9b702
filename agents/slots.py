"""The slot model of `feasible` and `reward-only`.

An agent has one slot for each unit of budget, and a slot holds a distribution over the agent's sites. One
draw per slot is feasible whatever the distributions are. G(π) is the expected value of such a draw.
"""

import math

import numpy as np

from ..protocol.arrays import Bools, Floats, Ints
from .state import Stateful

_TINY = np.float32(1e-20)


class Hedge(Stateful):
    """Exponential weights for a stack of distributions, with a fixed share and a scale-free step."""

    def __init__(self, slots: int, sites: int, boldness: float, share: float, memory: float = 1.0) -> None:
        self.weights = np.full((slots, sites), 1 / sites)
        self.energy = np.zeros((slots, 1))
        self.boldness, self.share, self.memory = boldness, share, memory

    def update(self, gains: Floats) -> None:
        gains = gains - (gains * self.weights).sum(axis=1, keepdims=True)
        self.energy += np.square(gains).mean(axis=1, keepdims=True)
        gains *= self.boldness / np.sqrt(np.where(self.energy > 0, self.energy, 1.0))
        weights = self.weights * np.exp(gains - gains.max(axis=1, keepdims=True))
        weights *= (1 - self.share) / weights.sum(axis=1, keepdims=True)
        self.weights = weights + self.share / weights.shape[1]


def race(weights: Floats, noise: Floats) -> Floats:
    """Finishing times, from standard exponential noise. The first site to finish is a draw from `weights`.

    This is the Gumbel-max trick: under the same noise, close weights nearly always give the same draw.
    """
    return noise / (weights.astype(np.float32) + _TINY)


def fill(times: Floats) -> tuple[Bools, Ints]:
    """From times (..., slot, site): each slot in turn takes its first site that is still free.

    The set holds every slot's own draw, so by monotonicity it is worth at least as much.
    """
    *outer, slots, sites = times.shape
    flat = times.reshape(-1, slots, sites)
    taken, picks = np.zeros((len(flat), sites), bool), np.empty((len(flat), slots), int)
    for slot in range(slots):
        picks[:, slot] = (np.where(taken, np.inf, flat[:, slot]) if slot else flat[:, 0]).argmin(axis=1)
        taken[np.arange(len(flat)), picks[:, slot]] = True
    return taken.reshape(*outer, sites), picks.reshape(*outer, slots)


def thin(draws: Ints, kept: Bools, sites: int) -> Bools:
    """From draws (..., slot): the set of those that are kept."""
    return ((draws[..., None] == np.arange(sites)) & kept[..., None]).any(axis=-2)


def boost_levels(uniforms: Floats, lowest: float = 0.0) -> Floats:
    """z in [lowest, 1] with density ∝ e^(z - 1), by inverting its distribution function."""
    return np.log(math.exp(lowest) + uniforms * (math.e - math.exp(lowest)))


class Baseline(Stateful):
    """A running mean for each of a few bands. It is read before it is fed, so it adds no bias."""

    def __init__(self, bands: int, memory: float) -> None:
        self.totals, self.counts = np.zeros(bands), np.zeros(bands)
        self.memory = memory

    def centre(self, bands: Ints, values: Floats) -> Floats:
        """The values less their bands' means; 0 in a band that has no mean yet."""
        seen = self.counts[bands] > 0
        centred = (values - self.totals[bands] / np.where(seen, self.counts[bands], 1.0)) * seen
        counts = np.bincount(bands, minlength=len(self.counts))
        decay = (1 - 1 / self.memory) ** counts
        self.totals = decay * self.totals + np.bincount(bands, values, len(counts))
        self.counts = decay * self.counts + counts
        return centred


class Guard(Stateful):
    """Chooses between plain and boosted play from the shared reward, so all agents choose alike."""

    boldness, share, explore = 3.0, 1e-3, 0.5

    def __init__(self) -> None:
        self.arms = Hedge(1, 2, self.boldness, self.share)
        self.baseline = Baseline(1, 200)

    def chance(self, round_: int) -> float:
        """Of playing boosted."""
        floor = min(0.5, self.explore * (round_ + 1) ** (-1 / 3))
        return float(np.clip(self.arms.weights[0, 1], floor, 1 - floor))

    def learn(self, chance: float, boosted: Bools, rewards: Floats) -> None:
        centred = self.baseline.centre(np.zeros(len(rewards), int), rewards)
        self.arms.update(
            np.array([[centred[~boosted].sum() / (1 - chance), centred[boosted].sum() / chance]])
        )
