"""`local-greedy` and `local-bandit`, with what a live agent needs besides: closed sites, changing sites and
a head start. How they choose and learn is inherited."""

from typing import Self

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block
from ..algorithms.local_bandit import LocalBandit
from ..algorithms.local_greedy import LocalGreedy
from ..algorithms.local_slots import LocalSlots
from .seating import Change, refilled

_NOTHING = np.empty(0)
_HEAD_START, _HEAD_START_ROUNDS = 0.15, 10
"""The head start of a site that a simulated run recommends, in units of scaled gain; and, for `local-greedy`,
how many rounds of evidence it counts as."""


class _Live(LocalSlots):
    plays_for_many = False

    def choose(self, block: Block, picks: Ints, closed: Bools, trial: int) -> Ints:
        """Choose each slot's site: a closed one only if too few are open. `trial` is a site to try, or -1."""
        self.picks, self.closed, self.trial = picks.copy(), closed, trial
        self.act(block, _NOTHING)
        return refilled(self.picks, self.site_values(), closed)

    def offered(self, scores: Floats) -> Floats:
        if self.trial >= 0:
            scores[..., self.site_values()[:, self.trial].argmax(), self.trial] = np.inf
        scores[..., self.closed] = -np.inf
        return scores

    def teach(self, block: Block, picks: Ints, gains: Floats) -> None:
        """Learn from a round in which the slots held `picks`. `gains` has a row for each slot."""
        self.picks = picks
        self.learn(block, Move(np.empty(0, bool)), _NOTHING, gains[None, picks.argsort()])


class LiveGreedy(_Live, LocalGreedy):
    def teach(self, block: Block, picks: Ints, gains: Floats) -> None:
        """Learn from a round. A site whose gain is NaN, such as a closed one, keeps its mean gains."""
        memories, unknown = self.memories, np.isnan(gains)
        means = memories.totals / np.maximum(memories.weights, 1.0)[:, None, None]
        super().teach(block, picks, np.where(unknown, np.nanmin(gains, axis=1, keepdims=True), gains))
        memories.totals[:, unknown] = means[:, unknown] * memories.weights[:, None]

    def favour(self, slots: Ints, picks: Ints) -> None:
        memories = self.memories
        memories.weights[0] = max(memories.weights[0], _HEAD_START_ROUNDS)
        best = memories.totals[0, slots].max(axis=1)
        memories.totals[0, slots, picks[slots]] = best + _HEAD_START * _HEAD_START_ROUNDS

    def inherit(self, old: Self, change: Change) -> None:
        """Take over what `old` learnt.

        A new site starts level with the slot's best, and so leads if it gains more from now on.
        """
        self.scale, self.memories = old.scale, old.memories
        memories = self.memories
        memories.totals = change.carried(memories.totals, old.site_values().argmax(axis=1))
        memories.records = memories.records[:, change.slots]
        memories.spreads = memories.spreads[:, change.slots]


class LiveBandit(_Live, LocalBandit):
    def favour(self, slots: Ints, picks: Ints) -> None:
        self.filter.favour(slots, picks, _HEAD_START)

    def inherit(self, old: Self, change: Change) -> None:
        self.scale = old.scale
        self.filter.inherit(old.filter, change.slots, change.sites)
