"""Answers a node's call of `gains`, which comes in the middle of a round and is about the round before."""

import reprlib

import numpy as np

from ..protocol.arrays import Bools, Floats
from ..protocol.model.schedule import Schedule
from .referee import Referee

_KEPT = -1
"""Stands for the number of a kept site. Such a site is part of every set already."""


class GainsOracle:
    def __init__(self, schedule: Schedule, referee: Referee) -> None:
        self.schedule, self.referee, self.world = schedule, referee, referee.world
        ground_set = self.world.ground_set
        self.numbers = dict.fromkeys(ground_set.named([]), _KEPT)
        self.numbers |= {site: number for number, site in enumerate(ground_set.ids)}

    def __call__(self, seat: int, given: tuple[str, ...], played: Bools | None = None) -> Floats | str:
        """The gains of the seat's sites, with NaN for any that its feedback hides, or why it gets none.

        `own-gain` shows only the sites `played`, which are by default those of the last round.
        """
        feedback, last = self.schedule.feedback_of_seat(seat), self.referee.blocks - 1
        if not self.schedule.nodes or feedback == "team-reward" or last < 0:
            return "it asked for gains that its feedback doesn't give"
        try:
            sites = sorted(set(map(self.numbers.__getitem__, given)) - {_KEPT})
        except KeyError as unknown:
            return f"gains was given {reprlib.repr(unknown.args[0])}, which is no site of this team"
        span = self.world.team.span(seat)
        gains = self.referee.objective_of(last).gains_over(sites, span)
        if feedback != "own-gain":
            return gains
        return np.where((self.referee.last_play if played is None else played)[span], gains, np.nan)
