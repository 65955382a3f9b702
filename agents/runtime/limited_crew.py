"""A crew of `local-greedy` or `local-bandit` under limits. Each play is announced with its agent's note."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, cast

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.briefing import Briefing
from ...protocol.model.limits import OwnLimits
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block
from ...protocol.model.seeds import name_key
from ..algorithms.trader import Trader
from ..exchange.trickle import News, Play
from ..learner import Learner
from ..limits.notes import split_plays
from ..limits.rights import Rights, first_share, grant, restore_rights, rights_state
from ..registry import Algorithm
from .carriers import MailCarrier
from .trickle_crew import TrickleCrew


class LimitedLearner(Learner):
    """Adapts a `Trader` to the `Learner` contract. Its rights are named by its seat's number, in life 0."""

    needs_team = False

    def take_limits(self, limits: OwnLimits) -> None:
        seat = self.seat
        name, sites = str(seat.agent), list(map(str, range(seat.sites)))
        rights = Rights(name, sites, limits, life=0)
        grant(rights, first_share(limits))
        self.trader = Trader(name, sites, seat.budget, limits, rights, name_key(seat.seed, seat.names[0]))
        self.heard: Mapping[int, Play] = {}
        self.own_gain_only = seat.schedule.feedback == "own-gain"

    def act(self, block: Block, views: Floats) -> Move:
        plays, news = np.zeros((block.length, self.seat.sites), bool), News(*views.ravel().tolist())
        ahead = self.seat.schedule.horizon - block.start if self.own_gain_only else None
        closed = np.zeros(self.seat.sites, bool)
        plays[:, self.trader.choose(block.number, news, self.heard, closed, ahead)] = True
        return Move(plays)

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        """Give the trader each slot's mean gains over the rounds that have any.

        Slots hold the sites played, in order. The first empty one has the gains beside the whole play.
        """
        values = values[~np.isnan(values).reshape(len(values), -1).all(axis=1)]
        if not len(values):
            return
        play, rows = self.trader.play, []
        slots = len(play) if self.own_gain_only else len(play) + 1
        for slot, gains in enumerate((values / len(values)).sum(axis=0)[:slots]):
            if self.own_gain_only:
                gains = np.where(np.arange(self.seat.sites) == play[slot], gains, np.nan)
            rows.append((play[:slot] + play[slot + 1 :], gains))
        self.trader.learn(rows)

    def preference(self) -> Floats:
        return np.isin(np.arange(self.seat.sites), self.trader.play).astype(float)

    def state(self) -> dict[str, Any]:
        return {"trader": self.trader.state(), "rights": rights_state(self.trader.rights)}

    def restore(self, state: dict[str, Any]) -> None:
        self.trader.restore(state["trader"])
        restore_rights(self.trader.rights, state["rights"])


class LimitedCrew(TrickleCrew):
    def __init__(self, briefings: Sequence[Briefing], carrier: MailCarrier, epoch: int) -> None:
        super().__init__(briefings, Algorithm(LimitedLearner, {}), carrier, epoch)
        self.learners = [cast(LimitedLearner, player.learner) for player in self.players]
        for learner, briefing in zip(self.learners, briefings, strict=True):
            learner.take_limits(cast(OwnLimits, briefing.limits))

    def _act(self, views: Sequence[Any]) -> None:
        for learner, trickle in zip(self.learners, self.trickles, strict=True):
            learner.heard = trickle.heard
        super()._act(views)

    def _announced(self) -> Iterable[Play]:
        notes = (learner.trader.note for learner in self.learners)
        pairs = zip(super()._announced(), notes, strict=True)
        return ((*play, note) if note else play for play, note in pairs)

    def _close(self, outcomes: list[Any]) -> tuple[Any, Any, Any, Any, Any]:
        """Ask for gains over the sites heard of, less the rival's site that each trader ignores."""
        heard = (chain.from_iterable(split_plays(trickle.heard)[0].values()) for trickle in self.trickles)
        ignored = (learner.trader.takeovers.ignored for learner in self.learners)
        return self._commitment(
            [[site for site in own if site != one]] for own, one in zip(heard, ignored, strict=True)
        )
