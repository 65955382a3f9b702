"""Decides when an agent that sees only its own gains should try its other sites again.

A site may have been tried while another agent served the same place, and that agent may since have moved or
died. Where gains are noisy the learner keeps exploring anyway, but where they are steady it would never look.
"""

import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.state import Stateful

_STAYS_KEPT, _STEADY_SHARE = 0.98, 0.6
"""Gains are steady if this share of the recent stays on a site paid alike before and after."""
_TOLERANCES, _UNSEEN = np.array([0.05, 0.5]), np.array([2.0, 15.0])
"""Two gains are alike if their difference over their sum is within a tolerance: a tenth, or a factor of 3.
`_UNSEEN` stays that were not alike are added to each count, as the looser test is easily met by chance."""
_VACANCIES_KEPT = 0.995
_RELEASED = 0.1
"""The share of a doubt that a round releases. Spreading it keeps agents from all trying one site at once."""
_SLOWING_AGE = 3
"""News this old halves that share, since a trial misleads the others for longer."""
_CREEP = 0.3
"""Round t adds this over t, because a site can also improve with no news at all."""


class Doubt(Stateful):
    """A doubt is a variance to add to the values of the sites not played. 1 is enough to retry them all."""

    saved_attributes = ("sites", "gains", "stays", "alike", "vacancies", "others", "waiting", "due")

    def __init__(self, slots: int) -> None:
        self.sites, self.gains = np.full(slots, -1), np.zeros(slots)
        self.stays = 0.0
        """A discounted count of the rounds in which a slot kept its site."""
        self.alike = np.zeros(len(_TOLERANCES))
        """For each tolerance, a discounted count of the stays that paid much the same as the round before."""
        self.vacancies = 0.0
        """A discounted count of the times that another agent left a long-standing play."""
        self.others = 0
        self.waiting = 1.0
        """The doubt that is held back until gains are steady."""
        self.due = 0.0
        """The doubt that is being released, a share in each round."""

    def update(self, sites: Ints, gains: Floats) -> None:
        """Take in the site and the raw gain of each slot in a round."""
        if stays := int(np.count_nonzero(stayed := sites == self.sites)):
            now, before = gains[stayed] / 2, self.gains[stayed] / 2  # halved, so that no sum overflows
            alike = np.abs(now - before) < _TOLERANCES[:, None] * np.abs(now + before)
            self.stays = _STAYS_KEPT * self.stays + stays
            self.alike = _STAYS_KEPT * self.alike + alike.sum(axis=1)
        self.sites, self.gains = sites.copy(), gains

    def renumber(self, slots: int) -> None:
        """Go on with other sites, and perhaps another number of slots."""
        self.sites, self.gains = np.full(slots, -1), np.zeros(slots)

    def release(self, round_: int, age: float, vacated: bool, others: int) -> float:
        """This block's doubt. The last three arguments are the agent's `News`.

        The n-th of the recent vacancies raises a doubt of 1 / n², so that trials don't set off trials for
        ever. An agent that is no longer heard of raises a full one, even where gains are noisy.
        """
        self.vacancies = _VACANCIES_KEPT * self.vacancies + vacated
        if vacated and others < self.others:
            self.due = 1.0
        elif vacated:
            self.waiting = max(self.waiting, self.vacancies**-2)
        if np.count_nonzero(self.alike > _STEADY_SHARE * (self.stays + _UNSEEN)):
            self.due, self.waiting = max(self.due, self.waiting) + _CREEP / (1 + round_), 0.0
        released = self.due * _RELEASED / (1 + age / _SLOWING_AGE)
        self.due, self.others = self.due - released, others
        return released


def exploration(rounds_ahead: int) -> float:
    """The factor on the exploration bonus: (rounds ahead / 1,000)^0.3, and at most 1.

    Exploring pays only in the rounds ahead.
    """
    return min(rounds_ahead / 1000, 1.0) ** 0.3
