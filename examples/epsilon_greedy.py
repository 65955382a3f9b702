"""A learner in one small class: pipage run --algorithm examples/epsilon_greedy.py:EpsilonGreedy"""

import numpy as np

import pipage


class EpsilonGreedy(pipage.Learner):
    """Plays the sites with the best mean team reward so far, and random ones in a tenth of the rounds."""

    def __init__(self, seat: pipage.Seat) -> None:
        super().__init__(seat)
        self.totals = np.zeros(seat.sites)
        self.counts = np.zeros(seat.sites)

    def act(self, block: pipage.Block, views: np.ndarray) -> pipage.Move:
        rng = self.seat.rng(block)
        scores = np.tile(self.preference(), (block.length, 1))
        exploring = rng.random(block.length) < 0.1
        scores[exploring] = rng.random((exploring.sum(), self.seat.sites))
        ranks = np.argsort(np.argsort(-scores, axis=1), axis=1)
        return pipage.Move(plays=ranks < self.seat.budget)

    def learn(self, block: pipage.Block, move: pipage.Move, rewards: np.ndarray, values: np.ndarray) -> None:
        self.totals += (move.plays * rewards[:, None]).sum(axis=0)
        self.counts += move.plays.sum(axis=0)

    def preference(self) -> np.ndarray:
        return np.where(self.counts > 0, self.totals / np.maximum(self.counts, 1), np.inf)
