"""Robots map a Gaussian-process field, and the world reports the error of their map.

pipage run --world examples/field.py:Field --algorithm examples/field.py:Mapper --topology geometric
"""

import numpy as np

import pipage

SIDE, LENGTH_SCALE, NOISE = 12, 2.0, 0.1
CELLS = np.array(list(np.ndindex(SIDE, SIDE)))
PRIOR = np.exp(-np.square(CELLS[:, None] - CELLS).sum(axis=2) / (2 * LENGTH_SCALE**2))
MOVES = {"N": (0, 1), "E": (1, 0), "S": (0, -1), "W": (-1, 0)}


def moved(cell: int, move: str) -> int:
    x, y = np.clip(CELLS[cell] + MOVES[move], 0, SIDE - 1)
    return int(x * SIDE + y)


def after_reading(covariance: np.ndarray, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """The Kalman gain of one reading in this cell, and the covariance that is left."""
    gain = covariance[cell] / (covariance[cell, cell] + NOISE**2)
    return gain, covariance - np.outer(gain, covariance[cell])


class Field(pipage.World):
    """Each robot moves one cell and takes a reading. A round earns the information in those readings."""

    agents, horizon, radio_range = 4, 20, 6.0

    def __init__(self, agents: int, rng: np.random.Generator) -> None:
        super().__init__(agents, rng)
        self.sites = {f"robot{n + 1}": list(MOVES) for n in range(agents)}
        self.cells = dict.fromkeys(self.sites, SIDE * (SIDE // 2) + SIDE // 2)
        self.field = np.linalg.cholesky(PRIOR + 1e-6 * np.eye(len(CELLS))) @ rng.standard_normal(len(CELLS))
        self.mean, self.covariance = np.zeros(len(CELLS)), PRIOR

    def value(self, chosen: dict) -> float:
        cells = [moved(self.cells[robot], move) for robot, moves in chosen.items() for move in moves]
        spread = self.covariance[np.ix_(cells, cells)] / NOISE**2
        return np.linalg.slogdet(np.eye(len(cells)) + spread)[1] / 2

    def step(self, played: dict) -> None:
        for (robot, moves), noise in zip(played.items(), self.rng.normal(0, NOISE, len(played)), strict=True):
            for move in moves:
                self.cells[robot] = cell = moved(self.cells[robot], move)
                gain, self.covariance = after_reading(self.covariance, cell)
                self.mean = self.mean + gain * (self.field[cell] + noise - self.mean[cell])

    def observe(self, agent: str) -> int:
        return self.cells[agent]

    def metrics(self) -> dict:
        """Of the map that all the team's readings give together."""
        return {"error": np.sqrt(np.mean(np.square(self.mean - self.field)))}

    def places(self) -> np.ndarray:
        return CELLS[list(self.cells.values())]


class Mapper(pipage.Node):
    """Heads for the cell that it knows least about, and tells its neighbours where it has taken readings."""

    feedback = "team-reward"

    def on_start(self) -> None:
        self.covariance, self.known = PRIOR, set()

    def on_round(self) -> None:
        here = self.observation
        self.learn_of([here])
        # Far cells count for less, and a little noise parts robots that know the same.
        distances = np.abs(CELLS - CELLS[here]).sum(axis=1)
        appeal = self.covariance.diagonal() / (1 + distances) * self.rng.uniform(0.8, 1, len(CELLS))
        goal = CELLS[appeal.argmax()]
        ways = [np.abs(CELLS[moved(here, move)] - goal).sum() for move in MOVES]
        self.play = [self.sites[int(np.argmin(ways))]]
        self.broadcast(sorted(self.known))

    def on_message(self, sender: str, body: list[int]) -> None:
        self.learn_of(body)

    def learn_of(self, cells: list[int]) -> None:
        for cell in sorted(set(cells) - self.known):
            self.known.add(cell)
            self.covariance = after_reading(self.covariance, cell)[1]
