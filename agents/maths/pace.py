"""How fast an agent's world changes, as its gains show."""

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.state import Stateful

_STEP, _LAG_STEP = 0.035, 0.3
"""The weight of the newest round in each mean, and in the mean of the lag."""


class Pace(Stateful):
    """Discounted means for each agent. Rounds in which all its sites gain alike are left out."""

    saved_attributes = ("gains", "leaders", "repeats", "turnover", "contrast", "rounds", "changed", "lag")

    def __init__(self, agents: int, slots: int, sites: int) -> None:
        self.gains, self.leaders = np.zeros((agents, slots, sites)), np.zeros((agents, slots), int)
        """Those of the last round."""
        self.repeats = np.full(agents, 0.5)
        """The share of rounds whose gains were exactly those of the round before."""
        self.turnover = np.zeros(agents)
        """The chance that a slot's best site changes from one round to the next."""
        self.contrast = np.ones(agents)
        """By what share of the best site's gain the worst site's falls short."""
        self.rounds, self.changed = np.zeros(agents, int), np.zeros(agents, bool)
        """The rounds counted, and whether the last one's gains were new."""
        self.lag = np.zeros(agents)
        """How late the moves that changed its gains were heard of, on average."""

    @property
    def still(self) -> Bools:
        """Whether the world stands still, so that gains change only when other agents move."""
        return self.repeats > 0.25

    @property
    def alike(self) -> Bools:
        """Whether the agent covers much the same wherever it plays, as a robot does whose sites are moves."""
        return ~self.still & (self.contrast < 0.6)

    def age(self, neighbours: Floats, lag: Floats) -> Floats:
        """The age of the news that matters, given that of the `neighbours`' and the `lag` of the last round's.

        In a still world a change of the gains shows that the last round's news mattered, though it was relayed.
        """
        self.lag = self.lag + self.changed * _LAG_STEP * (lag - self.lag)
        return np.maximum(neighbours, self.still * self.lag)

    def outruns(self, age: Floats) -> Bools:
        """Whether news of this age misleads, since its sender is likely to have gone elsewhere by now."""
        return ~self.still & ~self.alike & (self.turnover * age > 1)

    def inherit(self, old: "Pace") -> None:
        """Keep the means from before the agent's sites changed."""
        self.repeats, self.turnover, self.contrast, self.rounds = (
            old.repeats,
            old.turnover,
            old.contrast,
            old.rounds,
        )

    def update(self, gains: Floats, leaders: Ints) -> None:
        """Take in a round's gains (agent, slot, site), and the site that each slot then thought best."""
        size, spread = np.abs(gains).max(axis=(1, 2)), np.ptp(gains, axis=2).max(axis=1)
        same = np.abs(gains - self.gains).max(axis=(1, 2)) <= 1e-9 * size
        telling = spread > 0
        self.rounds = self.rounds + telling
        step = telling * np.maximum(1 / np.maximum(self.rounds, 1), _STEP)
        self.repeats += telling * _STEP * (same - self.repeats)
        self.turnover += step * ((leaders != self.leaders).mean(axis=1) * (self.rounds > 2) - self.turnover)
        self.contrast += step * (spread / np.where(telling, size, 1) - self.contrast)
        self.gains, self.leaders, self.changed = gains, leaders, ~same
