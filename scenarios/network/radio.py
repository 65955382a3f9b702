"""Where the agents stand, and the geometric graph that follows them where they move."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Floats, Ints
from ..objectives.geometry import embed, true_distance
from ..world import BaseWorld

Nearby = list[tuple[int, ...]]
"""Each agent's neighbours."""
_MOST_FOR_ALL_PAIRS = 64
"""In a larger team a k-d tree finds the pairs that may be in range."""


class Stands(NamedTuple):
    """Where the agents stand, as points whose straight-line distances grow with the true ones."""

    points: Floats
    geographic: bool = False

    def apart(self, some: Any, others: Any) -> Floats:
        """The distance of each pair of agents."""
        chords = np.linalg.norm(self.points[some] - self.points[others], axis=-1)
        return true_distance(chords, self.geographic)


def stands(world: BaseWorld) -> Stands | None:
    """Where the agents stand now, if anywhere. By default each stands at the centre of its sites."""
    ground_set, team = world.ground_set, world.team
    if (places := world.places()) is not None:
        return Stands(embed(places, ground_set.geographic), ground_set.geographic)
    if ground_set.positions is None:
        return None
    sites = embed(ground_set.positions, ground_set.geographic)
    centres = np.array([sites[team.span(i)].mean(axis=0) for i in range(team.agents)])
    return Stands(centres, ground_set.geographic)


@dataclass(frozen=True, eq=False)
class Radio:
    """The links of a team that moves: agents within `reach` of each other are neighbours."""

    reach: float
    first: Ints
    """The pairs of agents that are in range in the first round, as rows."""

    def in_range(self, world: BaseWorld) -> Ints:
        """The pairs that are in range now, each once."""
        if not (now := stands(world)):
            return self.first
        if len(now.points) <= _MOST_FOR_ALL_PAIRS:
            pairs = _all_pairs(len(now.points))
        else:
            from scipy.spatial import KDTree  # slow to load, and only large teams need it

            # On a globe, the straight line is never longer than the true distance.
            pairs = KDTree(now.points).query_pairs(self.reach * (1 + 1e-9), output_type="ndarray")
        return pairs[now.apart(*pairs.T) <= self.reach]


def neighbour_lists(pairs: Ints, agents: int) -> Nearby:
    """From rows of linked agents, each one's neighbours in rising order."""
    own, others = np.divmod(np.sort((pairs * agents + pairs[:, ::-1]).ravel()), agents)
    ends, listed = np.bincount(own, minlength=agents).cumsum().tolist(), tuple(others.tolist())
    return [listed[start:stop] for start, stop in zip([0, *ends], ends, strict=False)]


@lru_cache(1)
def _all_pairs(agents: int) -> Ints:
    return np.column_stack(np.triu_indices(agents, 1))
