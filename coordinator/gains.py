"""Answers a node's call of `gains`, which comes in the middle of a round and is about the round before."""

import reprlib

import numpy as np

from ..protocol.arrays import Bools, Floats
from ..protocol.model.schedule import Schedule
from ..protocol.model.site_lists import SiteLists
from .metrics.totals import Totals
from .referee import Referee


class GainsOracle:
    def __init__(self, schedule: Schedule, referee: Referee, totals: Totals) -> None:
        self.schedule, self.referee, self.totals, self.world = schedule, referee, totals, referee.world
        ground_set = self.world.ground_set
        self.numbers = {site: number for number, site in enumerate(ground_set.ids)}
        self.kept = set(ground_set.named([]))

    def __call__(self, seat: int, given: tuple[str, ...], played: Bools | None = None) -> Floats | str:
        """The gains of the seat's sites, with NaN for any that its feedback hides, or why it gets none.

        `own-gain` shows only the sites `played`, which are by default those of the last round.
        """
        feedback, last = self.schedule.feedback_of_seat(seat), self.totals.blocks - 1
        if not self.schedule.nodes or feedback == "team-reward" or last < 0:
            return "it asked for gains that its feedback doesn't give"
        if unknown := [name for name in given if name not in self.numbers and name not in self.kept]:
            return f"gains was given {reprlib.repr(unknown[0])}, which is no site of this team"
        team = self.world.team
        span, sites = team.span(seat), sorted({self.numbers[name] for name in given if name in self.numbers})
        gains = self.referee.objective_of(last).gains(
            np.zeros(1, int),
            SiteLists.of_one(sites, team.sites),
            np.array([span.start]),
            np.array([span.stop - span.start]),
        )[0]
        shown = self.totals.last_play if played is None else played
        return np.where(shown[span], gains, np.nan) if feedback == "own-gain" else gains
