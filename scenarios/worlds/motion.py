"""How the mean of the harvesting sources moves. It keeps to a circle around the region's centre."""

import math
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.model.seeds import Role, stream


class Motion:
    """A mean that circles `laps` times over the horizon, or stands still if that is 0."""

    adaptive = False

    def __init__(self, region: float, orbit: float, horizon: int, laps: float = 0.0) -> None:
        self.region, self.orbit, self.horizon, self.laps = region, orbit, horizon, laps

    def means(self, start: int, stop: int) -> Floats:
        return self.on_circle(self.angles(np.arange(start, stop)))

    def angles(self, rounds: np.ndarray) -> Floats:
        return 2 * math.pi * self.laps * rounds / self.horizon

    def on_circle(self, angles: Floats) -> Floats:
        return self.region / 2 + self.orbit * np.stack([np.cos(angles), np.sin(angles)], axis=1)

    def observe(self, start: int, plays: Bools) -> None:
        pass

    def state(self) -> Any:
        pass

    def restore(self, state: Any) -> None:
        pass


class Switching(Motion):
    """Stands still, and at even intervals jumps by a quarter to three quarters of the circle."""

    def __init__(self, region: float, orbit: float, horizon: int, switches: int, seed: int) -> None:
        super().__init__(region, orbit, horizon)
        jumps = stream(seed, Role.LAYOUT, 1).uniform(0.5 * math.pi, 1.5 * math.pi, switches)
        self.stops = np.concatenate([[0.0], np.cumsum(jumps)])

    def angles(self, rounds: np.ndarray) -> Floats:
        return self.stops[rounds * len(self.stops) // self.horizon]


class Fleeing(Motion):
    """A mean that flees from the team.

    After each period of T / 200 rounds, it moves to the place on the circle that was, on average, farthest
    from that period's plays.
    """

    adaptive = True

    def __init__(self, region: float, orbit: float, horizon: int, sites: Floats) -> None:
        super().__init__(region, orbit, horizon)
        self.period = -(-horizon // 200)
        self.refuges = np.linspace(0, 2 * math.pi, 32, endpoint=False)
        self.distances = np.linalg.norm(sites[:, None] - self.on_circle(self.refuges), axis=2)
        self.chosen = np.zeros(horizon // self.period + 1)
        self.totals = np.zeros(len(self.refuges))

    def angles(self, rounds: np.ndarray) -> Floats:
        return self.chosen[rounds // self.period]

    def observe(self, start: int, plays: Bools) -> None:
        for played, play in enumerate(plays, start + 1):
            if play.any():
                self.totals += self.distances[play].min(axis=0)
            if played % self.period == 0:
                self.chosen[played // self.period] = self.refuges[self.totals.argmax()]
                self.totals[:] = 0

    def state(self) -> Any:
        return self.chosen.copy(), self.totals.copy()

    def restore(self, state: Any) -> None:
        self.chosen, self.totals = state[0].copy(), state[1].copy()
