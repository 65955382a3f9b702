"""Follow the leader, with several memories at once, for slots that see the gain of every site."""

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.state import Stateful

MEMORIES = np.array([1.0, 0.98, 0.9, 0.5, 0.7, 0.0])
"""How much of its totals each memory keeps from one round to the next. The first is the long one."""
_ANCHORS = np.array([0.0, 1.0, 1.0, 2.5, 0.0, 0.0])
"""The weight of the long memory's mean in each forecast. It helps with bursts, and misleads a robot."""
_DOUBT = 1.2
"""By how many standard errors a shorter memory must have beaten the long one to be followed."""


class Leaders(Stateful):
    """Each memory forecasts each slot's gains, and the site with the highest forecast is its leader.

    A slot follows the memory whose leaders have gained most.
    """

    saved_attributes = ("totals", "weights", "records", "spreads", "rounds")

    def __init__(self, slots: int, sites: int) -> None:
        self.totals = np.zeros((len(MEMORIES), slots, sites))
        """Discounted sums of gains."""
        self.weights = np.zeros(len(MEMORIES))
        """Discounted numbers of rounds."""
        self.records = np.zeros((len(MEMORIES), slots))
        """What each memory's leaders gained beyond the long memory's, discounted like the long memory."""
        self.spreads = np.zeros((len(MEMORIES), slots))
        """The records' variances, if no memory were better than the long one."""
        self.rounds = 0

    def forecasts(self) -> Floats:
        """(memory, slot, site): its own mean gain, plus its anchor times the long memory's."""
        means = self.totals / np.maximum(self.weights, 1.0)[:, None, None]
        means += _ANCHORS[:, None, None] * means[0]
        return means

    def followed(self) -> Ints:
        """Each slot's memory."""
        return (self.records - _DOUBT * np.sqrt(self.spreads)).argmax(axis=0)

    def update(self, gains: Floats, leaders: Ints) -> None:
        """Take in a round's gains (slot, site), for which each memory had named `leaders` (memory, slot)."""
        kept = np.minimum(MEMORIES, longest_memory(self.rounds))
        earned = gains[np.arange(len(gains)), leaders]
        leads = earned - earned[0]
        self.records = kept[0] * self.records + leads
        self.spreads = kept[0] ** 2 * self.spreads + leads * leads
        self.totals *= kept[:, None, None]
        self.totals += gains
        self.weights = kept * self.weights + 1
        self.rounds += 1


def longest_memory(rounds: int) -> float:
    """1 - 1 / (20 + t / 2). The first rounds fade, since the others played differently in them."""
    return 1 - 1 / (20 + rounds / 2)


def leading_sites(forecasts: Floats, picks: Ints) -> Ints:
    """(memory, slot): the best site that no slot holds if it beats the slot's own, or else its own."""
    own = forecasts[:, np.arange(len(picks)), picks]
    free = forecasts.copy()
    free[:, :, picks] = -np.inf
    return np.where(free.max(axis=2) > own, free.argmax(axis=2), picks)
