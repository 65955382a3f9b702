"""A crew of the built-in local learners: each is told the age of its news, acts, and announces its play."""

import gc
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, cast

import numpy as np

from ...protocol.model.briefing import Briefing
from ..exchange.rule import ExchangeSteps
from ..exchange.trickle import Play
from ..exchange.trickle_rule import TrickleRule
from ..registry import Algorithm
from .carriers import MailCarrier
from .learner_crews import LearnerCrew

_OBJECTS_A_BLOCK = 100
"""More than an agent makes and drops in a block. If Python looked for garbage within each block of a large
crew, it would take those for long-lived, and search all memory so often that a run took a quarter longer."""


class TrickleCrew(LearnerCrew):
    def __init__(
        self, briefings: Sequence[Briefing], algorithm: Algorithm, carrier: MailCarrier, epoch: int
    ) -> None:
        super().__init__(briefings, algorithm, carrier, epoch)
        self.rule = TrickleRule(briefings, carrier.mailroom)
        self.trickles = self.rule.trickles
        firsts, sizes, _ = briefings[0].team.roster.places_of(self.first + np.arange(len(briefings)))
        self.first_sites, self.site_ends = firsts.tolist(), firsts + sizes
        self.thresholds = gc.get_threshold()
        if self.thresholds[0]:  # 0 means that collection is switched off
            gc.set_threshold(max(self.thresholds[0], _OBJECTS_A_BLOCK * len(briefings)))

    def close(self) -> None:
        gc.set_threshold(*self.thresholds)

    def _open(self) -> list[ExchangeSteps]:
        news = chain.from_iterable([trickle.news() for trickle in self.trickles])
        self._act(cast(Any, np.fromiter(news, float).reshape(len(self.trickles), -1)))
        return [self.rule.spread(self.block, self._announced())] if self.schedule.steps else []

    def _announced(self) -> Iterable[Play]:
        """Each agent's sites in the block's last round, in the team's numbering."""
        sites = self.first_sites[0] + self.plays[-1].nonzero()[0]
        ends, listed = sites.searchsorted(self.site_ends).tolist(), tuple(sites.tolist())
        return map(listed.__getitem__, map(slice, [0, *ends], ends))

    def _close(self, outcomes: list[Any]) -> tuple[Any, Any, Any, Any, Any]:
        """Ask for gains over the sites heard of. A `ranked` agent counts only those of agents before it."""
        heard = [[*chain.from_iterable(trickle.heard.values())] for trickle in self.trickles]
        for player in self.players:
            for place in np.atleast_1d(player.move.memo.ranked).nonzero()[0].tolist():
                place += player.seats.start - self.first
                heard[place] = [site for site in heard[place] if site < self.first_sites[place]]
        return self._commitment(self._by_player(heard))

    def _states(self) -> Sequence[Any]:
        return list(zip(super()._states(), self.rule.states(), strict=True))

    def _restore(self, states: Sequence[Any]) -> None:
        learnt, tables = zip(*states, strict=True)
        super()._restore(learnt)
        self.rule.restore(tables)
