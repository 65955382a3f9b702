"""`local-bandit`: best responses to the plays that an agent hears of, from the gains of its plays alone."""

import math
from typing import Self

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from ..exchange.trickle import News
from ..learner import Hops, Seat
from ..maths.climbing import Climb
from ..maths.doubt import Doubt, exploration
from ..maths.kalman import Kalman, Model, Walk
from ..maths.sampling import improved
from ..maths.wear import WINDOW, Wear
from .local_slots import HEAD_START, Choice, LocalSlots, Renumbering, feedback_order, trickle_schedule

_MODELS = (
    Model(site=Walk(prior=0.35, drift=1e-6), level=Walk(prior=1.0, drift=3e-6)),
    Model(site=Walk(prior=0.35, drift=7e-4), level=Walk(prior=1.0, drift=7e-5)),
)
"""Two models for the Kalman filter: in the first little changes, and in the second sites' values drift."""
_OPTIMISM, _JITTER = 0.85, 0.15
"""The mean and the spread of a site's bonus, in standard deviations of its value."""
_SURPRISE = 1.3
"""A gain is a surprise if it is this many standard deviations of the noise above the expected gain."""
_WANDERING = 0.03
"""A slot tries a uniformly random site with this chance times (t + 1,000)^(-1/3)."""


class LocalBandit(LocalSlots):
    """Seeks the site that adds most to the plays it hears of. Needs only the gains of what it plays."""

    saved_attributes = ("picks", "scale", "filter", "surprised", "climb", "wear", "doubt")

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.filter = Kalman(seat.budget, seat.sites, _MODELS, full=False)
        self.surprised = np.zeros(seat.budget, bool)
        """Slots that have just gained far more than expected. They stay, since events come in runs."""
        self.climb = Climb(seat.budget)
        self.wear = Wear(seat.budget, seat.sites)
        self.doubt = Doubt(seat.budget)

    @classmethod
    def plan(cls, team: Team, horizon: int, *, hops: Hops = 4) -> Schedule:
        """Blocks of T / 20,000 rounds, from 1 to 4. A block tries only one site in each slot."""
        return trickle_schedule(horizon, "own-gain", hops, min(max(horizon // 20_000, 1), 4))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        """Bytes for each model's means, variances and drifts, for scores, and for the fit of the wear."""
        by_site = (2 * len(_MODELS) + 10) * seat.budget + len(_MODELS) + 16
        return 8 * (by_site * (seat.sites + 1) + 20 * WINDOW * seat.budget)

    def moved(self, block: Block, news: News, closed: Bools) -> Choice:
        """Each slot takes the free site that scores most, by the rule that fits the world."""
        rng = self.seat.rng(block)
        if not block.number and not self.filter.means.any():  # a warm start chooses its own first sites
            self.picks = rng.permutation(self.sites)[: self.slots]
        doubt = self.doubt.release(block.start, float(news.age), bool(news.vacated), int(news.others))
        self.filter.loosen(self.picks, doubt)
        if self.wear.applies:
            scores = self.wear.scores(rng)
        elif self.climb.applies:
            scores = self.climb.scores(self.picks, self.sites, rng)
        else:
            scores = self._optimistic_scores(block, rng)
        return Choice(improved(self.picks, np.where(closed, -np.inf, scores)))

    def _optimistic_scores(self, block: Block, rng: np.random.Generator) -> Floats:
        """(slot, site): the filter's mean + exploration × (0.85 + 0.15 ξ) standard deviations."""
        kalman = self.filter
        scores = rng.normal(_OPTIMISM, _JITTER, (self.slots, self.sites))
        scores *= np.sqrt(kalman.variances[kalman.best, :, :-1])
        scores *= exploration(self.seat.schedule.horizon - block.start) * math.sqrt(kalman.noise)
        scores += kalman.values
        for slot in (rng.random(self.slots) < _WANDERING * (block.start + 1000) ** (-1 / 3)).nonzero()[0]:
            scores[slot, rng.integers(self.sites)] = np.inf
        for slot in self.surprised.nonzero()[0]:
            scores[slot, self.picks[slot]] = np.inf
        return scores

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        kalman, picks = self.filter, move.memo.picks
        self.surprised[:] = False
        for gains in values.take(feedback_order(picks), axis=1):
            if not gains.size or np.count_nonzero(np.isfinite(gains)) < gains.size:
                continue
            scaled = self.scale.update(gains)
            if not self.scale.count:  # nothing has paid yet, so no site is worse than another
                continue
            kalman.predict(1)
            means = kalman.means[kalman.best]
            expected = means[np.arange(len(means)), picks] + means[:, -1]
            self.surprised = scaled > expected + _SURPRISE * math.sqrt(kalman.noise)
            self.climb.update(picks, gains, scaled, expected)
            self.wear.update(picks, gains)
            self.doubt.update(picks, gains)
            for slot, gain in enumerate(scaled.tolist()):
                kalman.observe_value(slot, picks.item(slot), gain)
        if np.count_nonzero(self.surprised):  # the gain may have come late, when the slot had moved on
            self.hold(picks)

    def site_values(self) -> Floats:
        return self.filter.values

    def favour(self, slots: Ints, picks: Ints) -> None:
        self.filter.favour(slots, picks, HEAD_START)

    def inherit(self, old: Self, change: Renumbering) -> None:
        self.scale, self.doubt = old.scale, old.doubt
        self.doubt.renumber(self.slots)
        self.filter.inherit(old.filter, *change)
