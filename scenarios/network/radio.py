"""Where the agents stand, and the geometric graph that follows them where they move."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats
from ..objectives.geometry import embed, true_distance
from ..world import BaseWorld

Nearby = list[tuple[int, ...]]
"""Each agent's neighbours."""


class Stands(NamedTuple):
    """Where the agents stand, as points whose straight-line distances grow with the true ones."""

    points: Floats
    geographic: bool = False

    def apart(self, some: Any, others: Any) -> Floats:
        """The distance of each pair of agents."""
        return true_distance(
            np.linalg.norm(self.points[some] - self.points[others], axis=-1), self.geographic
        )


def stands(world: BaseWorld) -> Stands | None:
    """Now. Unless the world places its agents, each stands at the centre of its sites."""
    ground_set, team = world.ground_set, world.team
    if (places := world.places()) is not None:
        return Stands(embed(places, ground_set.geographic), ground_set.geographic)
    if ground_set.positions is None:
        return None
    sites = embed(ground_set.positions, ground_set.geographic)
    return Stands(
        np.array([sites[team.span(i)].mean(axis=0) for i in range(team.agents)]), ground_set.geographic
    )


@dataclass(frozen=True, eq=False)
class Radio:
    reach: float
    first: Bools
    """(agent, agent): who is in range in the first round."""

    def in_range(self, world: BaseWorld) -> Bools:
        if not (now := stands(world)):
            return self.first
        agents = np.arange(len(self.first))
        return (now.apart(agents[:, None], agents) <= self.reach) & (agents[:, None] != agents)
