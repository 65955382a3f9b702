"""A world of your own: pipage run --world examples/patrol.py:Patrol --topology geometric"""

import numpy as np

import pipage


class Patrol(pipage.World):
    """Robots sweep a field in which dirt gathers. What one has swept, nobody can sweep again for a while."""

    agents, horizon, radio_range = 6, 400, 8.0

    def __init__(self, agents: int, rng: np.random.Generator, *, growth: float = 0.02) -> None:
        super().__init__(agents, rng)
        self.moves = [(0, 1), (1, 0), (0, -1), (-1, 0)]
        self.sites = {f"robot{n + 1}": self.moves for n in range(agents)}
        self.robots = rng.uniform(8, 12, (agents, 2))
        self.spots, self.dirt, self.growth = rng.uniform(0, 20, (150, 2)), np.ones(150), growth

    def benefits(self) -> np.ndarray:
        """A row for each spot, and a column for each move of each robot."""
        reached = (self.robots[:, None] + self.moves).reshape(-1, 2)
        return self.dirt[:, None] * self.swept_from(reached)

    def step(self, played: dict) -> None:
        for robot, moves in zip(self.robots, played.values(), strict=True):
            for move in moves:
                robot[:] = np.clip(robot + move, 0, 20)
        self.dirt *= 1 - self.swept_from(self.robots).max(axis=1)
        self.dirt = np.minimum(self.dirt + self.rng.exponential(self.growth, 150), 1)

    def swept_from(self, places: np.ndarray) -> np.ndarray:
        return np.exp(-np.square(self.spots[:, None] - places).sum(axis=2) / 4)

    def places(self) -> np.ndarray:
        return self.robots

    def targets(self) -> np.ndarray:
        return self.spots[self.dirt > 0.5]
