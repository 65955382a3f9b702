"""A crew of the built-in local learners: each is told the age of its news, acts, and announces its play."""

import gc
from collections.abc import Sequence
from itertools import chain
from typing import Any, cast

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.model.move import HeardPlays
from ..exchange.rule import ExchangeSteps
from ..exchange.trickle import Trickle
from ..exchange.trickle_rule import TrickleRule
from .learner_crews import LearnerCrew

_OBJECTS_A_BLOCK = 100
"""More than an agent makes and drops in a block. If Python looked for garbage within each block of a large
crew, it would take those for long-lived, and search all memory so often that a run took a quarter longer."""


class TrickleCrew(LearnerCrew):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        rules = cast(Sequence[TrickleRule], self.rules)
        self.hearers = [_Hearer(rule.trickle, rule.most_picks) for rule in rules]
        self.thresholds = gc.get_threshold()
        gc.set_threshold(max(self.thresholds[0], _OBJECTS_A_BLOCK * len(rules)) if self.thresholds[0] else 0)

    def close(self) -> None:
        gc.set_threshold(*self.thresholds)

    def _open(self) -> list[ExchangeSteps]:
        news = chain.from_iterable([hearer.trickle.news() for hearer in self.hearers])
        self._act(cast(Any, np.fromiter(news, float).reshape(len(self.hearers), -1)))
        if not self.schedule.steps:
            return []
        firsts, sizes, _ = self.players[0].seat.team.roster.places_of(self.first + np.arange(len(self.rules)))
        sites = firsts[0] + self.plays[-1].nonzero()[0]
        ends, listed = sites.searchsorted(firsts + sizes).tolist(), sites.tolist()
        return self._spread(tuple(listed[start:stop]) for start, stop in zip([0, *ends], ends, strict=False))

    def _close(self, outcomes: list[Any]) -> tuple[Any, Any, Any, Any, Any]:
        rows = np.concatenate([hearer.rows() for hearer in self.hearers])
        ranked = np.concatenate(
            [np.broadcast_to(one.move.memo.ranked, len(one.seats)) for one in self.players]
        )
        if ranked.any():
            rows = rows[~ranked[rows[:, 0] - self.first] | (rows[:, 1] < rows[:, 0])]
        sites = rows[:, None, 2:].repeat(self.block.length, axis=1)
        return self._commitment(HeardPlays(rows[:, 0], rows[:, 1], sites))


class _Hearer:
    """What one agent has heard, as an array that is made again only when that changes."""

    def __init__(self, trickle: Trickle, slots: int) -> None:
        self.trickle, self.empty, self.changes = trickle, (-1,) * slots, -1

    def rows(self) -> Ints:
        """For each other agent: the hearer's seat, the other's, and its sites, with -1 for an empty slot."""
        trickle, empty = self.trickle, self.empty
        if self.changes != trickle.changes:
            rows = [(trickle.name, seat, *play, *empty[len(play) :]) for seat, play in trickle.heard.items()]
            self.changes, self.array = (
                trickle.changes,
                np.fromiter(chain(*rows), np.int32).reshape(-1, 2 + len(empty)),
            )
        return self.array
