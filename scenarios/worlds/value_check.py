"""The spot check of a `pipage.World` that defines `value`: is it monotone and submodular?"""

from collections.abc import Callable

import numpy as np

from ...protocol.arrays import Bools
from ...protocol.errors import InputError
from ...protocol.model.random_team import RandomTeam
from ...protocol.words import some
from ..world import GroundSet
from .simulation import Simulation
from .spot_check import spot_check

_ROUNDS = (0, 3, 20)
"""A world may start in a state that hides its faults, such as one with nothing to earn yet."""


def value_warning(
    start: Callable[[], Simulation], ground_set: GroundSet, team: RandomTeam, horizon: int
) -> str | None:
    """A counterexample from a copy of the world that a random team plays, if one is found."""
    copy = start()
    for round_ in (t for t in _ROUNDS if t < horizon):
        while copy.round < round_:
            copy.step(team.play(copy.round))
        try:
            spot_check(_OneRound(copy, ground_set), normalised=False)
        except InputError as error:
            return f"{error}. That was in round {round_ + 1} of a check before the run."
    return None


class _OneRound:
    """A copy's `value` as it stands, for `spot_check`."""

    horizon, timed = 1, False
    if_random = "It must change nothing and draw nothing"

    def __init__(self, copy: Simulation, ground_set: GroundSet) -> None:
        self.copy, self.ground_set, self.name = copy, ground_set, f"{copy.name}.value"

    def call(self, chosen: Bools, round_: int) -> float:
        return self.copy.value(chosen)

    answer = call

    def shown(self, chosen: Bools, round_: int | None = None) -> str:
        return "{" + some(self.ground_set.named(np.flatnonzero(chosen)), 8) + "}"
