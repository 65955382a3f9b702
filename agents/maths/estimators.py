"""The paper's gradient estimates: the one-point estimator and its averaging."""

import numpy as np

from ...protocol.arrays import Bools, Floats, slices


def perturb_and_round(points: Floats, delta: float, rng: np.random.Generator) -> tuple[Bools, Floats]:
    """For each row x: the random rounding of x + δu, and u, drawn uniformly from the unit sphere."""
    directions = rng.standard_normal(points.shape)
    directions /= np.sqrt(np.square(directions).sum(axis=1, keepdims=True))
    return rng.random(points.shape) < points + delta * directions, directions


def one_point(values: Floats, directions: Floats, sites: int, delta: float) -> Floats:
    """The one-point gradient estimate N / δ · f(X) · u.

    N is the whole team's number of sites, the dimension of u's sphere.
    """
    return sites / delta * values[:, None] * directions


def bandit_rates(steps: int) -> Floats:
    """Theorem 2's ρ_k = 2 / (k + 3)^(2/3)."""
    return 2 / (np.arange(1, steps + 1) + 3) ** (2 / 3)


def full_information_rates(steps: int) -> Floats:
    """Theorem 1's ρ_k: as above up to k = K/2 + 1, then 1.5 / (K - k + 2)^(2/3)."""
    k = np.arange(1, steps + 1)
    return np.where(k <= steps / 2 + 1, bandit_rates(steps), 1.5 / (steps - k + 2) ** (2 / 3))


def running_average(samples: Floats, rates: Floats) -> Floats:
    """d(k) = (1 - ρ_k) d(k - 1) + ρ_k sample(k), from d(0) = 0."""
    averages = np.empty_like(samples)
    last = 0.0
    for steps in slices(len(samples), limit=256):  # short enough that the products can't underflow
        rate = rates[steps, None]
        decay = np.cumprod(1 - rate, axis=0)
        averages[steps] = decay * (last + np.cumsum(samples[steps] * (rate / decay), axis=0))
        last = averages[steps.stop - 1]
    return averages
