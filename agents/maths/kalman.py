"""A Kalman filter over the values of sites, for several slots and several models of change at once."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.state import Stateful

_MEMORY = 2000
"""Rounds over which an observation counts towards a model's likelihood and noise."""
_LEAST_NOISE = 0.01


class Walk(NamedTuple):
    """A random walk from 0. Its variances are in units of the noise variance."""

    prior: float
    drift: float
    """The variance that is added in each round."""


class Model(NamedTuple):
    """How each site's value, and the level, might change."""

    site: Walk
    level: Walk = Walk(0.0, 0.0)


class Kalman(Stateful):
    """A slot's state is a value for each site, followed by a level that is common to them.

    Each of `models` has a filter of its own. Estimates come from the one
    that has predicted best. The noise variance is estimated from the innovations. Observations should be of
    size 1 or so and free of outliers, as `RobustScale` and `RobustScore` make them.

    With `full`, an observation costs sites² operations. Without, covariances between two entries are dropped
    after each observation, and it costs a few.
    """

    saved_attributes = ("means", "covariance", "likelihoods", "squares", "count")

    def __init__(self, slots: int, sites: int, models: tuple[Model, ...], full: bool) -> None:
        priors, drifts = np.array(models).repeat([sites, 1], axis=1).transpose(2, 0, 1)
        self.full, self.drifts = full, drifts[:, None].copy()
        self.means = np.zeros((len(models), slots, sites + 1))
        self.covariance = np.zeros((*self.means.shape, sites + 1) if full else self.means.shape)
        """(model, slot, entry, entry), or only its diagonal."""
        self.variances[:] = priors[:, None]
        self.likelihoods = [0.0] * len(models)
        """Each model's discounted log-likelihood, up to a common constant."""
        self.squares = [0.0] * len(models)
        """Each model's discounted Σ e² / S, for innovations e of variance S."""
        self.count = 0.0
        """The discounted number of observations."""

    @property
    def variances(self) -> Floats:
        """(model, slot, entry): a view of the covariance's diagonal."""
        return np.einsum("msii->msi", self.covariance) if self.full else self.covariance

    @property
    def best(self) -> int:
        return self.likelihoods.index(max(self.likelihoods))

    @property
    def noise(self) -> float:
        """The noise variance σ² = (1 + Σ e² / S) / (1 + count), plus a floor that keeps some uncertainty
        through a quiet spell."""
        return (1 + self.squares[self.best]) / (1 + self.count) + _LEAST_NOISE

    @property
    def values(self) -> Floats:
        """(slot, site): the posterior means."""
        return self.means[self.best, :, :-1]

    def posterior(self) -> tuple[Floats, Floats, float]:
        """The sites' mean values, their variances in units of the noise variance, and the noise variance."""
        best = self.best
        return self.means[best, :, :-1], self.variances[best, :, :-1], self.noise

    def deviations(self, slots: Ints, references: Ints) -> Floats:
        """For each slot, the standard deviation of each site's value less the reference site's."""
        model, every = self.best, np.arange(len(slots))
        variances = self.variances[model, slots]
        variances += variances[every, references, None]
        if self.full:
            variances -= 2 * self.covariance[model, slots, references]
        variances[every, references] = 0.0
        return np.sqrt(np.abs(variances[:, :-1]) * self.noise)

    def predict(self, rounds: int) -> None:
        """Let some rounds pass: P += rounds Q."""
        variances, kept = self.variances, math.exp(-rounds / _MEMORY)
        variances += rounds * self.drifts
        self.likelihoods = [kept * likelihood for likelihood in self.likelihoods]
        self.squares = [kept * square for square in self.squares]
        self.count *= kept

    def loosen(self, held: Ints, variance: float) -> None:
        """Grow less sure of every site but those `held`. This variance is not in units of the noise."""
        if variance:
            added = np.full(self.means.shape[2] - 1, variance / self.noise)
            added[held] = 0.0
            self.variances[..., :-1] += added

    def assume(self, slot: int, values: Floats, counts: Floats) -> None:
        """Set a slot's values, with the certainty that `counts` observations of each would give."""
        self.means[:, slot, :-1] = values
        self.variances[:, slot, :-1] = 1 / (1 / self.variances[:, slot, :-1] + counts)

    def favour(self, slots: Ints, picks: Ints, lead: float) -> None:
        """In these slots, set the picked site's mean to `lead` above the best. Its variance is unchanged."""
        self.means[:, slots, picks[slots]] = self.means[:, slots, :-1].max(axis=2) + lead

    def inherit(self, old: "Kalman", slots: Ints, sites: Ints) -> None:
        """Continue from a filter over other sites. `slots` and `sites` give the old numbers; -1 is a new
        site.

        A new site keeps its prior variance, and starts level with the slot's best, so that it is soon tried.
        """
        entries = np.append(sites, old.means.shape[2] - 1)
        kept = (entries >= 0).nonzero()[0]
        self.means[:] = old.means[:, slots, :-1].max(axis=2, keepdims=True)
        self.means[..., kept] = old.means[:, slots][..., entries[kept]]
        self.variances[..., kept] = old.variances[:, slots][..., entries[kept]]
        if self.full and old.full:
            covariance = old.covariance[:, slots]
            self.covariance[..., kept[:, None], kept] = covariance[..., entries[kept, None], entries[kept]]
        self.likelihoods, self.squares, self.count = old.likelihoods, old.squares, old.count

    def observe_value(self, slot: int, site: int, value: float, count: int = 1) -> None:
        """`value` is the mean of `count` samples of the site's value plus the level."""
        self._observe([(slot, site, self.means.shape[2] - 1)], [value], 1.0, 1 / count)

    def observe_differences(self, compared: Sequence[Sequence[int]], differences: Sequence[float]) -> None:
        """For each (slot, site, other site), a sample of the site's value less the other's."""
        self._observe(compared, differences, -1.0, 1.0)

    def _observe(
        self, entries: Sequence[Sequence[int]], values: Sequence[float], sign: float, variance: float
    ) -> None:
        """For y = hᵀx = x_i + sign x_j: e = y - hᵀm, S = hᵀPh + R, m += Ph e / S, and P -= Ph (Ph)ᵀ / S."""
        _, slots, width = self.means.shape
        means: Any = self.means.data.cast("B").cast("d")  # the fastest access to single entries
        diagonal: Any = self.covariance.data.cast("B").cast("d")
        likelihoods, squares = self.likelihoods, self.squares
        for (slot, i, j), value in zip(entries, values, strict=True):
            noise = self.noise
            for model, start in enumerate(range(slot * width, len(means), slots * width)):
                one, other = start + i, start + j
                error = value - means[one] - sign * means[other]
                if self.full:
                    covariance = self.covariance[model, slot]
                    column = covariance[i] + sign * covariance[j]
                    spread = column.item(i) + sign * column.item(j) + variance
                    self.means[model, slot] += column * (error / spread)
                    covariance -= column[:, None] * column / spread
                else:
                    first, second = diagonal[one], diagonal[other]
                    spread = first + second + variance
                    means[one] += first * error / spread
                    means[other] += sign * second * error / spread
                    diagonal[one], diagonal[other] = first - first**2 / spread, second - second**2 / spread
                square, total = error**2, spread * noise
                likelihoods[model] -= (math.log(total) + square / total) / 2  # a Gaussian's log density
                squares[model] += square / spread
            self.count += 1
