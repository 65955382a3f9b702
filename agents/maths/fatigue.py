"""Shakes a team out of local optima, where the world stands still.

As in guided local search, what has been chosen is penalised. An agent tires of its site, so one that has
another nearly as good tries it, and its neighbours may then find better sites.
"""

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.state import Stateful

_STRENGTH, _COOLING, _FIRST_CYCLE = 0.4, 28, 512
_TIRING, _MARGIN = 0.1, 0.15


class Fatigue(Stateful):
    saved_attributes = ("tiredness",)

    def __init__(self, agents: int, sites: int) -> None:
        self.tiredness = np.zeros((agents, sites))
        """The discounted share of the rounds in which each site was held."""

    def update(self, held: Bools, age: Floats) -> None:
        """Count a block in which these sites (agent, site) are held.

        Older news slows the tiring, since answers take longer.
        """
        self.tiredness += (_TIRING / (1 + age))[:, None] * (held - self.tiredness)

    def penalties(self, held: Bools, number: int) -> Floats:
        """(agent, site): what to take off each site's gain in this block, as a share of the best gain.

        A held site gets a small margin, so that an agent doesn't move to and fro in every block.
        """
        return strength(number) * (self.tiredness - _MARGIN * held)


def strength(number: int) -> float:
    """0.4 / (1 + t / 28), where t starts again from 0 in blocks 512, 1,024, 2,048 and so on."""
    start = 0 if number < _FIRST_CYCLE else 1 << (number.bit_length() - 1)
    return _STRENGTH / (1 + (number - start) / _COOLING)
