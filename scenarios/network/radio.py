"""How far apart the agents stand, and the geometric graph that follows them where they move."""

from dataclasses import dataclass

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ..objectives.geometry import embed, true_distance
from ..world import BaseWorld

Nearby = list[tuple[int, ...]]
"""Each agent's neighbours."""


def distances(world: BaseWorld) -> Floats | None:
    """Between agents, now. Unless the world places them, each stands at the centre of its sites."""
    ground_set, team = world.ground_set, world.team
    if (places := world.places()) is not None:
        points = embed(places, ground_set.geographic)
    elif ground_set.positions is not None:
        sites = embed(ground_set.positions, ground_set.geographic)
        points = np.array([sites[team.span(i)].mean(axis=0) for i in range(team.agents)])
    else:
        return None
    return true_distance(np.linalg.norm(points[:, None] - points, axis=2), ground_set.geographic)


@dataclass(frozen=True, eq=False)
class Radio:
    reach: float
    first: Bools
    """(agent, agent): who is in range in the first round."""
    seatings: tuple[Ints, ...]
    """For each phase of a rewired graph, the agent that takes each place in it."""

    def in_range(self, world: BaseWorld) -> Bools:
        apart = distances(world)
        return self.first if apart is None else (apart <= self.reach) & ~np.eye(len(apart), dtype=bool)

    def nearby(self, in_range: Bools, phase: int) -> Nearby:
        places = self.seatings[phase].argsort()
        return [tuple(row.nonzero()[0].tolist()) for row in in_range[np.ix_(places, places)]]
