"""`tracking`: each robot picks a move, and the team earns by being near targets that wander or flee.

After Zhang, Wan, Yang, Shen and Tao, "Near-Optimal Online Learning for Multi-Agent Submodular Coordination".
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.errors import InputError
from ..objectives.geometry import compass
from ..public_world import World
from .scenario import Request, Scenario
from .simulated import Simulated

_ROBOTS, _TARGETS, _WIDTH = 20, 30, 40.0
_ROUNDS_A_SECOND = 50
_ROBOT_SPEEDS, _TARGET_SPEEDS = (5, 10, 15), (5, 10)
_FLEEING_SHARE, _FLEEING_SPEED, _FLEEING_DISTANCE = 0.1, 15, 20
_MOST_BENEFITS = 2 * 10**8


class Tracking(World):
    """A target is worth 1 / (1 + its distance to the nearest robot), once the robots have moved."""

    radio_range = 15.0

    def __init__(
        self,
        agents: int,
        rng: np.random.Generator,
        *,
        names: Sequence[str],
        targets: int,
        width: float,
        headings: int,
    ) -> None:
        super().__init__(agents, rng)
        points, directions = compass(headings)
        self.moves = {
            f"{point}{speed}": direction * speed / _ROUNDS_A_SECOND
            for point, direction in zip(points, directions, strict=True)
            for speed in _ROBOT_SPEEDS
        }
        self.sites = {name: list(self.moves) for name in names}
        self.robots, self.prey = (
            self._directions(count) * np.sqrt(rng.random((count, 1))) * width / 2
            for count in (agents, targets)
        )
        self.shy, self.round = slice(round(_FLEEING_SHARE * targets)), 0
        self._move_targets()

    def benefits(self) -> Floats:
        reached = (self.robots[:, None] + np.array(list(self.moves.values()))).reshape(-1, 2)
        across, along = (self.prey[:, axis, None] - reached[:, axis] for axis in (0, 1))
        return 1 / (1 + np.sqrt(across * across + along * along))

    def step(self, played: dict[Any, list[Any]]) -> None:
        for robot, moves in zip(self.robots, played.values(), strict=True):
            for move in moves:
                robot += self.moves[move]
        self.round += 1
        self._move_targets()

    def places(self) -> Floats:
        return self.robots

    def targets(self) -> Floats:
        return self.prey

    def _move_targets(self) -> None:
        """Each second all take a new course. A shy one runs from the nearest robot, if that is near."""
        if self.round % _ROUNDS_A_SECOND == 0:
            count = len(self.prey)
            self.courses = self._directions(count) * self.rng.uniform(*_TARGET_SPEEDS, (count, 1))
        velocities, away = self.courses.copy(), self.prey[self.shy, None] - self.robots
        distances = np.sqrt(np.square(away).sum(axis=2))
        for target, robot in enumerate(distances.argmin(axis=1)):
            if 0 < (distance := distances[target, robot]) < _FLEEING_DISTANCE:
                velocities[target] = away[target, robot] * _FLEEING_SPEED / distance
        self.prey += velocities / _ROUNDS_A_SECOND

    def _directions(self, count: int) -> Floats:
        angles = self.rng.uniform(0, 2 * math.pi, count)
        return np.column_stack([np.cos(angles), np.sin(angles)])


def _build(request: Request) -> Simulated:
    settings, names = request.settings, request.agent_names(_ROBOTS)
    if settings.budget not in (None, 1):
        raise InputError("in the tracking scenario a robot makes one move a round, so the budget is 1")
    scale = len(names) / _ROBOTS
    targets = settings.targets or math.ceil(_TARGETS * scale)
    if targets * len(names) * settings.headings * len(_ROBOT_SPEEDS) > _MOST_BENEFITS:
        raise InputError(
            f"{len(names):,} robots and {targets:,} targets are too many for the tracking scenario"
        )
    width = settings.region or _WIDTH * math.sqrt(scale)
    sizes = {"names": names, "targets": targets, "width": width, "headings": settings.headings}
    return Simulated(request, Tracking, sizes, len(names))


TRACKING = Scenario(
    "Twenty robots each pick a move, to stay near thirty targets. The radio links follow them.",
    _build,
    ("region", "targets", "headings"),
    {
        "algorithm": "local-greedy",
        "topology": "geometric",
        "horizon": 1250,
        "region": None,
        "round_time": 1000 / _ROUNDS_A_SECOND,
    },
)
