"""Kalman filters for what an agent's sites add to the plays that it hears of, alone and beside each other.

Agents compare these figures when they trade, so they stay in the objective's own units.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.state import Stateful
from ..maths.doubt import exploration

_DRIFTS = np.array([0.0, 1e-3, 0.1, 30.0])
"""For each model, the variance by which a gain drifts between updates, in units of the noise's variance."""
_HANDICAPS = np.array([1.0, 1.5, 1.5, 1.5])
"""A model with drift is followed only if it forecasts this much better, since every trade idles rights."""
_GAIN_PRIOR = 1e4
_OVERLAP_PRIORS = 0.03 + 30 * _DRIFTS
"""For each model, the variance of an overlap before it has been measured."""
_OTHERS_MOVED = 5e-5
"""The variance that a change in the plays heard adds to each gain."""
_ERRORS_KEPT = 0.98
_SPARE_COLUMNS, _MOST_COLUMNS = 8, 24
_UNSEEN = 1e-300
"""What a site is taken to add before any gain is known: enough to be played, and less than any real gain."""
_OPTIMISM = 1.5
"""The bonus of a site that has seldom been tried, in standard errors."""
_CEILING = 1.1
"""The bonus lifts a site to at most this many times the best gain known."""
_LEAST_NOISE = 0.02
"""The bonus takes the noise to be at least this share of that ceiling."""

Overlaps = dict[int, Floats]
"""By own site, what playing it takes off the gain of each."""


class GainEstimates(Stateful):
    """For each site a, Kalman filters fit gain(a | heard + X) = alone[a] − Σ overlap[a, s] over the own sites
    s in X. Only the sites that were played last have a column of overlaps, and others are taken to have none.

    There is a filter for each *model* of how fast gains drift, and the one that forecasts best is used.
    """

    def __init__(self, sites: int, slots: int) -> None:
        width = 1 + (min(sites, slots + _SPARE_COLUMNS, _MOST_COLUMNS) if slots > 1 else 0)
        self.priors = np.repeat(_OVERLAP_PRIORS[:, None], width, axis=1)
        self.priors[:, 0] = _GAIN_PRIOR
        self.means = np.zeros((len(_DRIFTS), sites, width))
        """(model, site, column): the site's gain alone in column 0, and then its overlaps."""
        self.covariances = np.repeat(self.priors[:, None, :, None] * np.eye(width), sites, axis=1)
        self.errors = np.zeros(len(_DRIFTS))
        """For each model, a discounted sum of the mean squared errors of its forecasts."""
        self.error_count = 0.0
        """A discounted count of the terms in `errors`."""
        self.tries = np.zeros(sites)
        """A discounted count of the updates that had each site's gain."""
        self.recent: dict[int, int] = {}
        """The column of each site that has one. The site that was played longest ago comes first."""
        self.repeats = 0.0
        """A discounted share of the updates whose gains had the same sum as the update before."""
        self.last_sum = 0.0
        self.updates = 0
        self.unit = 0.0
        """The largest gain so far. Means and errors are held in this unit, so that squares stay finite."""

    @property
    def model(self) -> int:
        """The model that forecasts best. Model 0 has no drift."""
        return int((self.errors * _HANDICAPS).argmin())

    @property
    def noise(self) -> float:
        """The usual error of a forecast."""
        return self.unit * float(self.errors[self.model] / max(self.error_count, 1.0)) ** 0.5

    @property
    def is_still(self) -> bool:
        """Whether gains mostly repeat exactly, so that one round shows them."""
        return self.repeats > 0.5

    def lose(self, site: int) -> None:
        """Lower the estimates as if a rival had replaced this site by one that covers much the same."""
        overlaps = self.means[..., self.recent[site]] if site in self.recent else self.means[..., 0]
        self.means[..., 0] -= overlaps
        self.means[:, site] = 0.0
        self.tries = np.minimum(self.tries, 1.0)
        self.covariances[:] = 0.0
        np.einsum("msii->msi", self.covariances)[:] = _OVERLAP_PRIORS[:, None, None]

    def rate(self, sizes: Floats) -> float:
        """The most that a site is known to add for its size, which is the share of a limit that it takes."""
        rates = self.means[self.model, sizes > 0, 0] / sizes[sizes > 0]
        return min(self.unit * float(rates.max(initial=0.0)), 1e300)

    def expected(self) -> tuple[Floats, Overlaps]:
        """What each site adds alone, and by site what playing that one takes off each."""
        means = self.unit * self.means[self.model]
        alone = means[:, 0] if self.updates else np.full(len(means), _UNSEEN)
        return alone, {site: means[:, column] for site, column in self.recent.items()}

    def optimistic(self, sizes: Floats, rates: Iterable[float], ahead: int) -> tuple[Floats, Overlaps]:
        """The expected gains and overlaps, with a bonus for seldom tried sites while rounds are `ahead`.

        The bonus lifts a site to at most a little above its best site, or above what the site's size would
        earn at the best of its own and the others' `rates`.
        """
        alone, overlaps = self.expected()
        rate = max([self.rate(sizes), *rates])
        most = _CEILING * np.maximum(rate * sizes, max(alone.max(), _UNSEEN))
        noise = np.maximum(self.noise, most * (_LEAST_NOISE if self.unit else 1.0))
        bonus = _OPTIMISM * exploration(ahead) * noise / np.sqrt(np.maximum(self.tries, 1e-6))
        return np.maximum(alone, np.minimum(alone + bonus, most)), overlaps

    def update(self, rows: Sequence[tuple[Sequence[int], Floats]], heard_changed: bool) -> None:
        """Take in a block's gains, and whether the plays heard of have just changed.

        Each row has some own sites, and what every site added beside those, or NaN if that is not known.
        """
        rows = [(beside, gains.copy()) for beside, gains in rows]
        for beside, gains in rows:
            gains[list(beside)] = np.nan
        if not (known := np.isfinite([gains for _, gains in rows])).any():
            return
        sizes = np.abs([gains for _, gains in rows])[known]
        self._rescale(float(sizes.max()))
        if total := float((sizes / (self.unit or 1)).sum()):
            self.repeats = 0.8 * self.repeats + 0.2 * (total == self.last_sum)
            self.last_sum = total
        self._drift(heard_changed)
        self._give_columns({site for beside, _ in rows for site in beside})
        seen, squares = self.tries > 0, np.zeros(len(_DRIFTS))
        for (beside, gains), sites in zip(rows, known, strict=True):
            errors = self._observe(beside, gains / (self.unit or 1), sites.nonzero()[0])
            squares += np.square(errors[:, seen[sites]]).sum(axis=1)
        if count := np.count_nonzero(known & seen):
            self.errors = _ERRORS_KEPT * self.errors + squares / count
            self.error_count = _ERRORS_KEPT * self.error_count + 1
        self.tries = self.tries * (1 - 1 / (40 + self.updates)) + known.any(axis=0)
        self.updates += 1

    def _rescale(self, peak: float) -> None:
        if peak > self.unit:
            self.means *= self.unit / peak
            self.errors *= (self.unit / peak) ** 2
            self.unit = peak

    def _drift(self, heard_changed: bool) -> None:
        """Raise the variances by one update's drift.

        Even the steadiest model drifts at first, to forget rounds in which the others played differently.
        """
        drifts = _DRIFTS + (2 / (40 + self.updates)) ** 2
        variances = np.einsum("msii->msi", self.covariances)
        variances += drifts[:, None, None] * (variances < self.priors[:, None])
        if heard_changed:
            variances[..., 0] += _OTHERS_MOVED

    def _give_columns(self, sites: set[int]) -> None:
        """Give as many of these sites a column as there is room for."""
        count = self.means.shape[-1] - 1
        for site in sorted(sites, key=lambda site: (site not in self.recent, site))[:count]:
            if not (column := self.recent.pop(site, 0)):
                full = len(self.recent) == count
                column = self.recent.pop(next(iter(self.recent))) if full else len(self.recent) + 1
                self.means[..., column] = self.covariances[..., column] = self.covariances[:, :, column] = 0
                self.covariances[:, :, column, column] = self.priors[:, column, None]
            self.recent[site] = column

    def _observe(self, beside: Sequence[int], gains: Floats, sites: Ints) -> Floats:
        """Take in the gains of these sites, and return (model, site): the errors of the forecasts."""
        used = [0, *(self.recent[site] for site in beside if site in self.recent)]
        features = np.zeros(self.means.shape[-1])
        features[used], features[0] = -1.0, 1.0
        means, covariances = self.means[:, sites], self.covariances[:, sites]
        spread = (covariances[..., used] * features[used]).sum(axis=-1)
        errors = gains[sites] - (means * features).sum(axis=-1)
        steps = spread / ((spread * features).sum(axis=-1, keepdims=True) + 1)
        self.means[:, sites] = means + steps * errors[..., None]
        self.covariances[:, sites] = covariances - steps[..., None] * spread[..., None, :]
        return errors
