"""The radio range that earns most. On a shared channel, a longer one brings more news and more collisions.

Every range of a ladder is played on the same seeds. The one that earned most may owe that to chance, so it is
then compared with the shortest and the longest on fresh seeds.
"""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from ...report.intervals import paired
from ...scenarios.network.radio import Stands
from .breaking_point import Search

_RUNGS = 8
_MOST_NEIGHBOURS = 100
"""In a larger team, the longest range is the one that gives every agent so many."""


def range_ladder(layouts: Sequence[Stands], least: float) -> list[float]:
    """Round numbers that rise by equal factors, up to a range at which every agent hears every other.

    The shortest gives half of the agents a neighbour, unless it must be `least`.
    """
    from scipy.spatial import KDTree  # slow to load

    nearest, farthest = [], []
    for stands in layouts:
        agents = np.arange(len(stands.points))
        _, others = KDTree(stands.points).query(stands.points, min(len(agents), _MOST_NEIGHBOURS + 1))
        near, far = stands.apart(agents[:, None], np.asarray(others)[:, [1, -1]]).T
        nearest.append(np.median(near))
        farthest.append(far.max())
    longest = max(*farthest, least) or 1.0
    levels = np.geomspace(max(fmean(nearest), least) or longest / 100, longest, _RUNGS)
    return sorted(set(map(_rounded_up, levels.tolist())))


def find_range(topology: str, ranges: Sequence[float], seeds: Sequence[int], comparisons: int) -> Search:
    """Search `ranges` for the one that earns most. `comparisons` is how many such searches the sweep has."""

    def at(reach: float) -> dict[str, str]:
        return {"topology": f"{topology}:range={reach:g}"}

    rewards = dict(zip(ranges, (yield [(at(reach), seeds) for reach in ranges]), strict=True))
    means = {reach: fmean(own.values()) for reach, own in rewards.items()}
    best = max(ranges, key=means.__getitem__)
    gaps = {reach: paired(own, rewards[best], len(ranges) - 1) for reach, own in rewards.items()}

    ends, fresh = sorted({ranges[0], ranges[-1]} - {best}), range(seeds[-1] + 1, seeds[-1] + 1 + len(seeds))
    again, *others = yield [(at(reach), fresh) for reach in (best, *ends)]
    for reach, own in zip(ends, others, strict=True):
        gaps[reach] = paired(own, again, len(ends) * comparisons)
    return [
        {"range": reach, "best": reach == best, "mean_reward": means[reach], "fresh": reach in ends}
        | gap.cells()
        for reach, gap in gaps.items()
    ]


def _rounded_up(number: float) -> float:
    """The number, rounded up to two significant digits."""
    power = math.floor(math.log10(number)) - 1
    return float(f"{math.ceil(number / 10**power)}e{power}")
