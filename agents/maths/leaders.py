"""Follow the leader, with several memories at once, for slots that see the gain of every site."""

from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.state import Stateful
from .sampling import as_sets
from .small_arrays import row_starts

MEMORIES = np.array([1.0, 0.98, 0.9, 0.5, 0.7, 0.0])
"""Discount factors.

Each *memory* keeps this share of its totals from one round to the next. The first is the long memory.
"""
_ANCHORS = np.array([0.0, 1.0, 1.0, 2.5, 0.0, 0.0])[:, None, None]
"""The weight of the long memory's mean in each memory's forecast.

It helps with bursts of events, but misleads a moving robot.
"""
_DOUBT = 1.2
"""By how many standard errors a shorter memory must have beaten the long one to be followed."""
_HALVING, _UNANCHORED = 3, 4
"""The indices of the memories that keep 0.5 and 0.7."""
_FAVOURED_ROUNDS = 10


class Leaders(Stateful):
    """Each memory forecasts each slot's gains, and the site with the highest forecast is its leader.

    A slot follows the memory whose leaders have gained most. Every array may have a first axis for agents,
    whose shape is `agents`.
    """

    saved_attributes = ("totals", "weights", "records", "spreads", "rounds")

    def __init__(self, slots: int, sites: int, agents: tuple[int, ...] = ()) -> None:
        self.totals = np.zeros((*agents, len(MEMORIES), slots, sites))
        """Discounted sums of gains."""
        self.weights = np.zeros((*agents, len(MEMORIES)))
        """Discounted numbers of rounds."""
        self.records = np.zeros((*agents, len(MEMORIES), slots))
        """What each memory's leaders gained beyond the long memory's, discounted like the long memory."""
        self.spreads = np.zeros((*agents, len(MEMORIES), slots))
        """The variance that each entry of `records` would have if no memory were better than the long one."""
        self.rounds = np.zeros(agents, int)
        self._long_rows = np.arange(self.records.size).reshape(self.records.shape)[..., 0, :].copy()
        """For each slot, the flat index of its long memory in an array (memory, slot)."""
        self._follow()

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._follow()

    def _follow(self) -> None:
        """Choose each slot's memory. Call this whenever `records` or `spreads` change."""
        self.followed: Ints = (self.records - _DOUBT * np.sqrt(self.spreads)).argmax(axis=-2)
        """The index of the memory that each slot follows."""
        self._rows = self._long_rows + self.followed * self.followed.shape[-1]
        """For each slot, the flat index of that memory in an array (memory, slot)."""

    def means(self) -> Floats:
        """(memory, slot, site): each memory's mean gain."""
        return self.totals / np.maximum(self.weights, 1.0)[..., None, None]

    def forecasts(self) -> Floats:
        """(memory, slot, site): each memory's mean gain, plus `_ANCHORS` times the long memory's."""
        means = self.means()
        means += _ANCHORS * means[..., :1, :, :]
        return means

    def chasing(self) -> Bools:
        """Whether each slot follows a memory that ignores the past."""
        return self.followed >= _UNANCHORED

    def leader(self, leaders: Ints) -> Ints:
        """From the memories' leaders (memory, slot), the leader of the memory that each slot follows."""
        return leaders.take(self._rows)

    def expected(self, forecasts: Floats, still: Bools) -> Floats:
        """(slot, site): the forecasts of the memory that each slot follows.

        In a world that stands `still` only the last few rounds tell where the others are, so those count
        instead, unless a short memory has done surely worse than the long one.
        """
        followed = forecasts.reshape(-1, forecasts.shape[-1]).take(self._rows, axis=0)
        if not np.count_nonzero(still):
            return followed
        sound = self.records[..., _UNANCHORED, :] >= -np.sqrt(self.spreads[..., _UNANCHORED, :])
        recent = self.totals[..., _HALVING, :, :] / np.maximum(self.weights[..., _HALVING, None, None], 1.0)
        return np.where((still[..., None] & sound)[..., None], recent, followed)

    def update(self, gains: Floats, leaders: Ints, known: Bools) -> None:
        """Take in a round's gains (slot, site), for which each memory had named `leaders` (memory, slot).

        A gain that is not `known` is 0, and its site keeps its means. If none is known, nothing changes.
        """
        kept = np.minimum(MEMORIES, longest_memory(self.rounds)[..., None])
        means, counted = None, np.array(1)
        if np.count_nonzero(known) < known.size:
            means, counted = self.means(), np.asarray(known.any(axis=(-2, -1)))
            kept[~counted] = 1.0
        earned = gains.take(row_starts(gains.shape)[..., None, :] + leaders)
        leads, long = earned - earned[..., :1, :], kept[..., :1, None]
        self.records = long * self.records + leads
        self.spreads = long * long * self.spreads + leads * leads
        self.totals *= kept[..., None, None]
        self.totals += gains[..., None, :, :]
        self.weights = kept * self.weights + counted[..., None]
        self.rounds = self.rounds + counted
        if means is not None:
            stale = (counted[..., None, None] & ~known)[..., None, :, :]
            self.totals = np.where(stale, means * self.weights[..., None, None], self.totals)
        self._follow()

    def favour(self, slots: Ints, picks: Ints, lead: float) -> None:
        """In these slots, set the picked site's long mean to `lead` above the best, as if over ten rounds."""
        long = self.totals[..., 0, :, :]
        self.weights[..., 0] = np.maximum(self.weights[..., 0], _FAVOURED_ROUNDS)
        long[..., slots, picks[slots]] = long[..., slots, :].max(axis=-1) + lead * _FAVOURED_ROUNDS

    def inherit(self, old: "Leaders", slots: Ints, sites: Ints) -> None:
        """Continue from one agent's memories of other sites. `slots` and `sites` give the old numbers.

        A new site, which is -1, starts level with the slot's best, and so leads if it gains more from now on.
        """
        best = old.totals[..., 0, slots, :].argmax(axis=-1).reshape(-1, 1)
        self.totals[:] = old.totals[..., slots[:, None], np.where(sites < 0, best, sites)]
        self.records, self.spreads = old.records[..., slots], old.spreads[..., slots]
        self.weights, self.rounds = old.weights, old.rounds
        self._follow()


def longest_memory(rounds: Ints) -> Floats:
    """The largest discount factor, 1 - 2 / (40 + t).

    The first rounds fade, since the other agents played differently in them.
    """
    return 1 - 2 / (40 + rounds)


def leading_sites(forecasts: Floats, picks: Ints, closed: Bools) -> Ints:
    """(memory, slot): the best open site that no slot holds, if its forecast beats that of the slot's
    current site; otherwise the current site."""
    free = forecasts
    if picks.shape[-1] > 1 or np.count_nonzero(closed):  # a lone slot's own site can't beat itself
        taken = as_sets(picks, len(closed)) | closed
        free = np.where(taken[..., None, None, :], -np.inf, forecasts)
    starts, best, own = row_starts(forecasts.shape), free.argmax(axis=-1), picks[..., None, :]
    return np.where(free.take(starts + best) > forecasts.take(starts + own), best, own)
