"""`sequential-greedy`: the usual centralised method, with a bandit in each slot."""

import math

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule, power
from ...protocol.model.team import Team
from ..learner import Learner, Seat
from ..maths.sampling import as_set, distinct_minima, exponential_keys

_PEAKS_KEPT, _OUTLIER = 11, 50
"""A gain is an outlier if it exceeds `_OUTLIER` times the median of the largest gains of the last
`_PEAKS_KEPT` blocks."""


class SequentialGreedy(Learner):
    """Centralised sequential greedy, with a bandit in each slot.

    Each slot runs EXP3-IX with a fixed share, paid its marginal gain given the slots before it.
    It runs centrally, and probes every proper prefix of each play. Weights change once a block.
    """

    saved_attributes = ("weights", "largest", "peaks")

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        team = seat.team
        self.weights = [np.full((k, n), 1 / n) for k, n in zip(team.picks, team.sizes, strict=True)]
        self.largest = np.zeros(seat.budget)
        """Each slot's largest gain so far: EXP3-IX needs losses in [0, 1]."""
        self.peaks = np.zeros((0, seat.budget))
        """Each slot's largest gain in each of the last blocks that had any."""

    @classmethod
    def plan(cls, team: Team, horizon: int) -> Schedule:
        length, prefixes = power(horizon, 1 / 3), sum(team.picks) - 1
        return Schedule(horizon, length, length * prefixes, central=True, probes_per_round=prefixes)

    @classmethod
    def memory(cls, seat: Seat) -> int:
        weights = [k * n for k, n in zip(seat.team.picks, seat.team.sizes, strict=True)]
        for_a_round = 8 * max(weights) + 3 * seat.budget * seat.sites
        return 48 * sum(weights) + seat.schedule.block_length * for_a_round

    def act(self, block: Block, views: Floats) -> Move:
        team, rng = self.seat.team, self.seat.rng(block)
        draws = [
            exponential_keys(
                weights, rng.standard_exponential((block.length, *weights.shape), np.float32)
            ).argmin(axis=2)
            for weights in self.weights
        ]
        sites = np.hstack([drawn + offset for drawn, offset in zip(draws, team.offsets, strict=False)])
        prefixes = np.logical_or.accumulate(sites[:, :, None] == np.arange(team.sites), axis=1)
        rounds = np.repeat(np.arange(block.length), self.seat.budget - 1)
        return Move(prefixes[:, -1], rounds, prefixes[:, :-1].reshape(-1, team.sites), memo=draws)

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        schedule = self.seat.schedule
        totals = np.column_stack([values.reshape(block.length, self.seat.budget - 1), rewards])
        gains = np.maximum(np.diff(totals, axis=1, prepend=0.0), 0.0)
        self.largest = np.maximum(self.largest, gains.max(axis=0))
        self._forget_outliers(gains)
        gains = np.minimum(gains, self.largest)
        losses = 1 - gains / np.where(self.largest > 0, self.largest, 1.0)
        cuts = np.cumsum(self.seat.team.picks[:-1], dtype=int)
        share = block.length / schedule.horizon / 2
        for weights, drawn, lost in zip(self.weights, move.memo, np.split(losses, cuts, axis=1), strict=True):
            slots, sites = weights.shape
            rate = math.sqrt(2 * math.log(sites * schedule.horizon) / (sites * schedule.horizon))
            places = (np.arange(slots), drawn)
            estimates = np.zeros_like(weights)
            np.add.at(estimates, places, lost / (weights[places] + rate / 2))
            weights *= np.exp(-rate * (estimates - estimates.min(axis=1, keepdims=True)))
            weights *= (1 - share) / weights.sum(axis=1, keepdims=True)
            weights += share / sites

    def _forget_outliers(self, gains: Floats) -> None:
        """Stop counting an outlier as the largest gain, since it would make all later losses look alike."""
        if gains.any():
            self.peaks = np.vstack([self.peaks[1 - _PEAKS_KEPT :], gains.max(axis=0)])
        if len(self.peaks) == _PEAKS_KEPT:
            limit = _OUTLIER * np.median(self.peaks.max(axis=1))
            usual = np.where(self.peaks > limit, 0.0, self.peaks).max(axis=0)
            self.largest = np.where(self.largest > limit, usual, self.largest)

    def preference(self) -> Floats:
        return np.concatenate(
            [as_set(distinct_minima(-weights), weights.shape[1]) for weights in self.weights]
        ).astype(float)
