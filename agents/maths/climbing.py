"""Detects worlds where an action is a movement, so that gains carry over between rounds.

It uses only the gains of what was played.
"""

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.state import Stateful

_KEPT, _MARGIN, _LEAST_CHANGES = 0.98, 4.0, 5


class Climb(Stateful):
    """Tests whether a slot's gain carries over from round to round even when its site changes.

    If so, sites are movements and have no value to learn: all that counts is whether the gain is rising.
    """

    saved_attributes = ("sites", "gains", "scaled", "rising", "errors", "changes")

    def __init__(self, slots: int) -> None:
        self.sites, self.rising = np.full(slots, -1), np.zeros(slots, bool)
        self.gains, self.scaled = np.zeros((2, slots))
        self.errors = np.zeros(2)
        """Discounted squared errors of two forecasts of the gain after a change of site: the last gain, and
        the Kalman filter's."""
        self.changes = 0

    @property
    def applies(self) -> bool:
        return self.changes >= _LEAST_CHANGES and bool(_MARGIN * self.errors[0] < self.errors[1])

    def scores(self, picks: Ints, sites: int, rng: np.random.Generator) -> Floats:
        """(slot, site): a slot keeps its site while its gain rises, and otherwise takes a random one."""
        scores = rng.random((len(picks), sites))
        scores[self.rising, picks[self.rising]] = np.inf
        return scores

    def update(self, sites: Ints, gains: Floats, scaled: Floats, forecasts: Floats) -> None:
        """Take in a round's raw gains, the same scaled for the Kalman filter, and the filter's forecasts."""
        for slot in ((sites != self.sites) & (gains != self.gains) & (self.sites >= 0)).nonzero()[0]:
            self.errors = _KEPT * self.errors + (scaled[slot] - [self.scaled[slot], forecasts[slot]]) ** 2
            self.changes += 1
        self.sites, self.rising, self.gains, self.scaled = sites.copy(), gains > self.gains, gains, scaled
