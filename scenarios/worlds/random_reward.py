"""What random play earns under an objective that can only be called.

The gap closed is measured from this, so one random set a round would make it noise in a short run.
"""

import itertools
import math

import numpy as np

from ...protocol.arrays import Bools
from ...protocol.model.team import Team

CALLS = 4000
"""That a run spends on it, unless it has more rounds."""


def representative_sets(team: Team, count: int, rng: np.random.Generator) -> Bools:
    """Plays whose mean value estimates random play's: all there are, if those are `count` or fewer.

    Otherwise `count` plays, each uniform, in groups that use an agent's sites equally often. What the sites
    earn on their own then cancels within a group, and only their overlap is left as noise.
    """
    if math.prod(map(math.comb, team.sizes, team.picks)) <= count:
        each = (itertools.combinations(range(team.sites)[team.span(i)], k) for i, k in enumerate(team.picks))
        members = np.array([sum(play, ()) for play in itertools.product(*each)])
        sets = np.zeros((len(members), team.sites), bool)
        np.put_along_axis(sets, members, True, axis=1)
        return sets
    sizes, picks = np.array(team.sizes)[team.owners], np.array(team.picks)[team.owners]
    groups, turns = np.divmod(np.arange(count), int(np.ceil(sizes / picks).max()))
    shuffled = np.argsort(rng.random((groups[-1] + 1, team.sites)) + team.owners, axis=1)
    return (shuffled[groups] + turns[:, None] * picks) % sizes < picks
