"""Tests whether a finished run earned less than random play, by more than luck explains.

Each test is Student's, on ten samples, at a level of 1 in 1,000. Single rounds are never the samples, because
one round's reward is often much like the last one's.
"""

import math
from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from ...protocol.arrays import Floats
from ...scenarios.world import BaseWorld

_SAMPLES = 10
_CRITICAL_T = 4.297
"""Student's t with 9 degrees of freedom exceeds this once in 1,000 times."""
_LUCKY_SPANS = 7
"""An event that is expected this many times fails to happen about once in 1,000 runs."""
_ROUNDING = 1e-6


def is_below_random(world: BaseWorld, team: Floats, best: Floats, random: Floats) -> bool:
    """Whether the team surely earned less than random play.

    The arrays are what the team, the best fixed set and random play earned in each span of the run.
    """
    if random.sum() - team.sum() <= _ROUNDING * abs(random.sum()):
        return False
    if (others := world.other_random_teams()) is not None:
        return below_random_teams(team.sum(), chain([random.sum()], others))
    return below_throughout(team, best, random)


def below_throughout(team: Floats, best: Floats, random: Floats) -> bool:
    """Whether the shortfall is steady over the tenths of a run in which both met the same objectives.

    Where a few rare rewards make up random play's mean, a team that misses them by chance falls short
    steadily too. So the shortfall must also be more than a few lucky spans would have made up.
    """
    shortfalls = random - team
    luckiest = (np.fmax(team, best) - random).max()
    if len(shortfalls) < _SAMPLES or shortfalls.sum() <= _LUCKY_SPANS * luckiest:
        return False
    tenths = np.array([part.mean() for part in np.array_split(shortfalls, _SAMPLES)])
    return _mean_exceeds(tenths, math.sqrt(1 / _SAMPLES))


def below_random_teams(total: float, random_totals: Iterable[float]) -> bool:
    """Whether `total` is below the prediction interval of what whole runs of random teams earn.

    Where plays change the world, early luck can last to the end, so only whole runs are independent. Each
    costs a run of the world, and no more are drawn once one has earned as little as the team.
    """
    leads = []
    for random_total in islice(random_totals, _SAMPLES):
        if random_total <= total:
            return False
        leads.append(random_total - total)
    return len(leads) == _SAMPLES and _mean_exceeds(np.array(leads), math.sqrt(1 + 1 / _SAMPLES))


def _mean_exceeds(samples: Floats, error: float) -> bool:
    """Whether the mean is surely above 0, if its standard error is `error` standard deviations."""
    samples = samples / np.abs(samples).max()  # so that rewards of any size can be squared
    return bool(samples.mean() > _CRITICAL_T * error * samples.std(ddof=1))
