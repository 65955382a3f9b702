"""Means over seeds with their 95% intervals. A seed is the unit: rounds within a run are not independent."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..protocol.arrays import Floats
from .wording import number

BySeed = Mapping[int, Any]
MOST_SEEDS = 1000
"""Beyond this, the spread of a few seeds says nothing about how many it would take."""
_ROUNDING = 1e-12


class Estimate(NamedTuple):
    """A mean and its interval. With one seed the interval is NaN, and with none the mean is too."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @property
    def verdict(self) -> str:
        """Whether this difference in reward is surely above 0, surely below it, or neither."""
        return "better" if self.low > 0 else "worse" if self.high < 0 else "undecided"

    def cells(self) -> dict[str, float | None]:
        """This difference as the three cells of a result table, with None for NaN."""
        values = (None if math.isnan(value) else value for value in self)
        return dict(zip(("difference", "low", "high"), values, strict=True))

    def text(self, show: Callable[[float], str] = number, between: str = " ") -> str:
        if math.isnan(self.mean):
            return number(None)
        if not self.low < self.high:
            return show(self.mean)
        mean = self.mean if abs(self.mean) > _ROUNDING * (self.high - self.low) else 0.0
        return f"{show(mean)}{between}({show(self.low)} to {show(self.high)})"


def band(samples: Any, comparisons: int = 1, signed: bool = True) -> tuple[Floats, Floats, Floats]:
    """The mean along the first axis, and the ends of Student's interval.

    With several `comparisons` it is Bonferroni's: wide enough for all of them to cover at once.
    Unless the measure is `signed`, the interval of samples that are all 0 or more stops at 0.
    """
    from scipy.special import stdtrit  # a single run's report has no need of it

    samples = np.asarray(samples, float)
    count, mean = len(samples), samples.mean(axis=0)
    level = 1 - 0.025 / comparisons
    half = stdtrit(count - 1, level) * samples.std(axis=0, ddof=1) / math.sqrt(count) if count > 1 else np.nan
    least = -np.inf if signed or not samples.min() >= 0 else 0
    return mean, np.maximum(mean - half, least), mean + half


def estimate(values: BySeed, comparisons: int = 1, signed: bool = True) -> Estimate:
    return Estimate(*map(float, band(list(values.values()), comparisons, signed))) if values else Estimate()


def difference(values: BySeed, base: BySeed) -> dict[int, Any]:
    """`values` less `base`, for each seed that both have."""
    return {seed: value - base[seed] for seed, value in values.items() if seed in base}


def paired(values: BySeed, base: BySeed, comparisons: int = 1) -> Estimate:
    """The mean of `values` less `base` over the seeds that both have, with an interval for that difference.

    A gap that is the same on every seed has an interval of no width. Two seeds are too few to show that:
    where the outcomes are few, they agree by chance up to once in eight times.
    """
    gaps = _gaps(values, base)
    found = estimate(gaps, comparisons)
    by_chance = len(gaps) == 2 and math.isclose(*gaps.values()) and found.mean
    return Estimate(found.mean) if by_chance else found


def seeds_to_settle(values: BySeed, base: BySeed, comparisons: int = 1) -> int | None:
    """How many seeds would decide `paired` four times in five, if the gaps kept their mean and spread.

    None if there is no spread to go by, or if it would take more than `MOST_SEEDS`.
    """
    from scipy.special import stdtrit

    gaps = np.array(list(_gaps(values, base).values()))
    if len(gaps) < 2:
        return None
    counts = np.arange(len(gaps) + 1, MOST_SEEDS + 1)
    margin = stdtrit(counts - 1, 1 - 0.025 / comparisons) + stdtrit(counts - 1, 0.8)
    enough = counts[margin * gaps.std(ddof=1) / np.sqrt(counts) < abs(gaps.mean())]
    return int(enough[0]) if len(enough) else None


def settling(values: BySeed, base: BySeed, comparisons: int = 1, what: str = "it") -> str:
    """In words, what it would take to decide `paired`."""
    if len(gaps := _gaps(values, base)) < 2:
        return "one seed gives no interval, so try 5 trials of each"
    if not any(gaps.values()):
        return "the reward is the same on every seed, so more trials would not settle it"
    if count := seeds_to_settle(values, base, comparisons):
        return f"about {count:,} trials of each would settle {what}"
    return f"it would take over {MOST_SEEDS:,} trials of each to settle {what}"


def _gaps(values: BySeed, base: BySeed) -> dict[int, float]:
    """As `difference`, with 0 for mere rounding error, which can lean the same way on every seed."""
    gaps = difference(values, base)
    return {seed: gap if abs(gap) > _ROUNDING * abs(base[seed]) else 0.0 for seed, gap in gaps.items()}


def change(values: BySeed, base: BySeed) -> dict[int, float]:
    """A value for each seed that both have, whose mean is (mean of values - mean of base) / |mean of base|.

    They are that ratio made linear, so their interval is the delta method's.
    """
    gaps = difference(values, base)
    bases = np.array([base[seed] for seed in gaps], float)
    if not (gaps and (scale := bases.mean())):
        return {}
    shares = np.array(list(gaps.values())) / abs(scale)
    return dict(zip(gaps, shares - shares.mean() * (bases / scale - 1), strict=True))


def slope(x: Any, y: Any) -> float:
    """The slope of the least-squares line, or NaN where x doesn't vary."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if len(x) < 2 or np.ptp(x) == 0:
        return math.nan
    return float((x - x.mean()) @ (y - y.mean()) / ((x - x.mean()) ** 2).sum())


def moving_spread(values: Floats, reach: int) -> tuple[Floats, Floats, Floats]:
    """The mean, least and greatest of the values within `reach` places of each."""
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(values, reach, constant_values=np.nan), 2 * reach + 1
    )
    return np.nanmean(windows, axis=1), np.nanmin(windows, axis=1), np.nanmax(windows, axis=1)
