"""Bringing values of any size, with outliers among them, to a size of about 1.

Both classes go by order statistics of recent values and square nothing, so 1e-200 and 1e200 are like 1. A
value is judged along with the earlier ones, so even the first can't come out larger than 1.
"""

import math

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.state import Stateful

_WINDOW = 64
_LIMIT_GROWTH = 0.03


class RobustScale(Stateful):
    """Scales differences by a unit taken from the last 64 magnitudes that were not 0.

    Zeros are left out so that rare events keep their sizes, however long the quiet between them.
    """

    saved_attributes = ("magnitudes", "count", "unit")

    def __init__(self, least_limit: float = 1.0) -> None:
        self.least_limit = least_limit
        self.magnitudes = np.empty(0)
        self.count = 0
        """How many differences were not 0."""
        self.unit = 1.0

    def update(self, differences: Floats) -> Floats:
        """Take in the differences, and return them scaled."""
        self._note(np.abs(differences[differences != 0]))
        return self.scaled(differences)

    def update_few(self, differences: list[float]) -> list[float]:
        """`update` for a short list, which is quicker without NumPy."""
        self._note([abs(x) for x in differences if x])
        limit, unit = self._limit(), self.unit
        return [(limit if x > limit else -limit if x < -limit else x) / unit for x in differences]

    def scaled(self, differences: Floats) -> Floats:
        """x / unit, clipped at ± max(least limit, 0.03 √count): more values keep more of their tail."""
        limit = self._limit()
        return np.maximum(np.minimum(differences, limit), -limit) / self.unit

    def _limit(self) -> float:
        return max(self.least_limit, _LIMIT_GROWTH * math.sqrt(self.count)) * self.unit

    def _note(self, magnitudes: Floats | list[float]) -> None:
        if len(magnitudes):
            self.count += len(magnitudes)
            self.magnitudes = np.concatenate([self.magnitudes, magnitudes])[-_WINDOW:]
            self.unit = robust_unit(self.magnitudes)


class RobustScore(Stateful):
    """Scores values that lie around some level, which may be far from 0."""

    saved_attributes = ("recent", "scale")

    def __init__(self, least_limit: float = 1.0) -> None:
        self.recent = np.empty(0)
        self.scale = RobustScale(least_limit)

    def update(self, values: Floats) -> Floats:
        """s(x - m) - mean s(r - m), where r are the last 64 values, m is their median and s the scaling.

        The second term keeps the scores steady when the median jumps, as that of zeros and ones does.
        """
        self.recent = np.concatenate([self.recent, values])[-_WINDOW:]
        median = float(np.sort(self.recent)[(len(self.recent) - 1) // 2])
        scores = self.scale.update(difference(values, median))
        return scores - self.scale.scaled(difference(self.recent, median)).sum() / len(self.recent)


def robust_unit(magnitudes: Floats) -> float:
    """A typical magnitude: min(0.9 quantile, 20 × median), with both ranks rounded down.

    The second term holds even if up to half are outliers.
    """
    ordered, last = magnitudes.copy(), len(magnitudes) - 1
    ordered.sort()
    return min(ordered.item(9 * last // 10), 20 * ordered.item(last // 2))


def difference(values: Floats, references: Floats | float) -> Floats:
    """(x - y) / 2, which can't overflow; 0 where x and y differ only by rounding error."""
    halves = values / 2
    differences = halves - references / 2
    return differences * (np.abs(differences) > 1e-13 * np.abs(halves))
