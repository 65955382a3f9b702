"""Bringing local gains of any size, with outliers among them, to a size of about 1."""

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.state import Stateful
from .small_arrays import largest

_WINDOW, _MOST_OUTLIERS = 512, 20


class GainScale(Stateful):
    """Divides each round's gains by a unit, and shrinks a round that is still very large.

    A round's peak is the largest magnitude among its gains. Sizes go by the largest recent peaks, and not by
    their median as in `RobustScale`: next to a played site most gains are tiny, and the few others are what
    there is to learn. Peaks of 0 are left out, so a quiet spell changes nothing. Nothing is squared.
    """

    saved_attributes = ("peaks", "count")

    def __init__(self, agents: tuple[int, ...] = ()) -> None:
        """`agents` is the shape of an optional first axis for agents, each of which has its own scale."""
        self.peaks = np.zeros((*agents, _WINDOW))
        """A ring buffer of the latest peaks that were not 0."""
        self.count = np.zeros(agents, int)
        """How many peaks other than 0 have been seen."""

    def update(self, gains: Floats) -> Floats:
        """Take in one round's finite gains, and return them scaled, with a peak of at most `limit` × high.

        High is the result of `high_peaks`. The unit is twice the mean of min(peak, high) over the last 512
        peaks.
        """
        rings, counts = self.peaks.reshape(-1, _WINDOW), self.count.reshape(-1)
        scaled = gains.reshape(len(rings), -1).copy()
        peaks = largest(np.abs(scaled))
        if not len(paid := peaks.nonzero()[0]):
            return scaled.reshape(gains.shape)
        before = counts[paid]
        rings[paid, before % _WINDOW], counts[paid] = peaks[paid], before + 1
        lengths = np.minimum(counts[paid], _WINDOW)
        for length in (distinct := set(lengths.tolist())):
            alike = paid[lengths == length] if len(distinct) > 1 else paid
            peak, count = peaks[alike], counts[alike]
            high = high_peaks(recent := rings[alike, :length])
            unit = 2 * (np.minimum(recent, high[:, None]) / length).sum(axis=1)
            size = np.minimum(peak, limit(count) * high) / unit
            scaled[alike] = scaled.take(alike, axis=0) / peak[:, None] * size[:, None]
        return scaled.reshape(gains.shape)


def high_peaks(peaks: Floats) -> Floats:
    """The largest of each row's n peaks once min(n / 2, 3 + n / 5, 20) are set aside as possible outliers."""
    n = peaks.shape[1]
    place = n - 1 - min(n // 2, 3 + n // 5, _MOST_OUTLIERS)
    return np.partition(peaks, place)[:, place]


def limit(count: Ints) -> Floats:
    """The cap on a peak, as a multiple of the high peak: max(3, 0.3 √count).

    A longer run keeps more of its tail, since one round matters less in it.
    """
    return np.maximum(3.0, 0.3 * np.sqrt(count))
