"""Detects worlds in which playing a site uses it up for a while, and forecasts the gains there.

Sampling a field is such a world: a second reading in one place tells little. So is a robot's move that, kept
up for long, ends at a wall. A learner that gives each site a fixed value does worse there than random play.
"""

import math
from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.state import Stateful

WINDOW = 200
"""The forecast is fitted to this many of the latest rounds."""
_KEPT = np.array([0.7, 0.95])
"""How much of a site's short-term and long-term use a round keeps."""
_STAYING = np.array([0, 0, 1, 0, 1, 1])
"""How the terms of a site that was always played differ from those of one that never was."""
_CONVINCING, _CONFIRMING, _LASTING = 2.5, 2.0, 1.0
"""Thresholds in standard errors. Wear is found once the fit shows `_CONVINCING` and the plain gains
`_CONFIRMING`, and is believed for as long as the fit shows `_LASTING`."""
_TEST_EVERY = 4
_RIDGE, _LEAST_NOISE = 0.05, 0.0025


class Fit(NamedTuple):
    weights: Floats
    """The weight of each term."""
    values: Floats
    """What each site adds to the terms."""
    deviations: Floats
    """The standard error of each of the `values`."""
    wear: float
    """What a site loses by being played all the time, in standard errors."""


class Wear(Stateful):
    """Regresses a slot's gain on its site, and on six terms that describe the agent's own past.

    The terms are a constant, the slot's last gain, whether it stayed, the product of those two, and the
    site's short-term and long-term use. A use is a discounted share of the rounds in which it was played.
    """

    saved_attributes = ("uses", "past_sites", "past_gains", "past_uses", "rounds", "applies")

    def __init__(self, slots: int, sites: int) -> None:
        self.uses = np.zeros((sites, len(_KEPT)))
        self.past_sites, self.past_gains = np.zeros((0, slots), int), np.zeros((0, slots))
        """(round, slot). The gains are raw, since a unit that follows them would hide their fall."""
        self.past_uses = np.zeros((0, slots, len(_KEPT)))
        self.rounds, self.applies = 0, False

    def update(self, sites: Ints, gains: Floats) -> None:
        """Take in the site and the finite gain of each slot in a round."""
        self.past_sites = np.concatenate([self.past_sites[1 - WINDOW :], sites[None]])
        self.past_gains = np.concatenate([self.past_gains[1 - WINDOW :], gains[None]])
        uses = self.uses.take(sites, axis=0)
        self.past_uses = np.concatenate([self.past_uses[1 - WINDOW :], uses[None]])
        self.uses *= _KEPT
        self.uses[sites] = uses * _KEPT + (1 - _KEPT)
        self.rounds += 1
        if self.rounds % _TEST_EVERY == 0:
            self.applies = self._shows_wear(standardised(self.past_gains))

    def scores(self, rng: np.random.Generator) -> Floats:
        """(slot, site): the forecast gain, plus a random bonus for sites that are little known."""
        gains = standardised(self.past_gains)
        fit, stays = self.fit(gains), np.arange(len(self.uses)) == self.past_sites[-1][:, None]
        forecasts = _terms(gains[-1][:, None], stays, self.uses) @ fit.weights + fit.values
        return forecasts + fit.deviations * rng.normal(0.5, 0.5, stays.shape)

    def fit(self, gains: Floats) -> Fit:
        """Ridge regression of the standardised `gains`. A site's value has the prior weight of one round.

        The sites' values are eliminated from the normal equations, which leaves six unknowns.
        """
        last, stayed = np.zeros_like(gains), np.zeros_like(gains)
        last[1:], stayed[1:] = gains[:-1], self.past_sites[1:] == self.past_sites[:-1]
        sites, count = self.past_sites.ravel(), len(self.uses)
        rows = np.column_stack([_terms(last, stayed, self.past_uses).reshape(gains.size, -1), gains.ravel()])
        visits = np.bincount(sites, minlength=count) + 1
        sums = np.array([np.bincount(sites, column, count) for column in rows.T])
        moments = rows.T @ rows - (sums / visits) @ sums.T
        covariance = np.linalg.inv(moments[:-1, :-1] + _RIDGE * np.eye(len(_STAYING)))
        weights = covariance @ moments[:-1, -1]
        noise = (moments[-1, -1] - weights @ moments[:-1, -1] + 0.1) / gains.size + _LEAST_NOISE
        wear = -(_STAYING @ weights) / math.sqrt(noise * _STAYING @ covariance @ _STAYING)
        return Fit(weights, (sums[-1] - weights @ sums[:-1]) / visits, np.sqrt(noise / visits), float(wear))

    def _shows_wear(self, gains: Floats) -> bool:
        """Whether the fit shows wear and, the first time, much used sites have also paid less.

        A burst of events that fades looks like wear to the fit too, but then the used sites paid more.
        """
        if self.applies:
            return self.fit(gains).wear > _LASTING
        use = self.past_uses[..., 0] - self.past_uses[..., 0].mean()
        if (shortfall := -(use * gains).sum()) <= 0:
            return False
        error = gains.std() * use.std() * math.sqrt(gains.size)
        needed = _CONFIRMING * (1 + (self.past_gains == 0).mean())  # up to twice, as rare gains are skewed
        return bool(shortfall > needed * error) and self.fit(gains).wear > _CONVINCING


def standardised(gains: Floats) -> Floats:
    """The gains in units of the 80th percentile of those that are not 0, cut off at 4, less their mean."""
    if not len(sizes := np.sort(np.abs(gains[gains != 0]))):
        return gains
    unit = sizes[int(0.8 * (len(sizes) - 1))]
    scaled = np.clip(gains / 4, -unit, unit) / unit * 4
    return scaled - scaled.mean()


def _terms(last: Floats, stays: np.ndarray, uses: Floats) -> Floats:
    terms = np.ones((*stays.shape, len(_STAYING)))
    terms[..., 1], terms[..., 2], terms[..., 3], terms[..., 4:] = last, stays, stays * last, uses
    return terms
