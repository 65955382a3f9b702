"""Crews of learners, with a class for each order in which they act and talk.

Under consensus, learners share numbers and then act on the views. Under local feedback they act first and
their plays are spread: by `Trickle` for the built-in local learners, and in every block for `Schedule.local`.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, chain, pairwise, repeat
from typing import Any, TypeVar, cast

import numpy as np

from ...protocol.errors import describe, users_frames
from ...protocol.feedback.kind import AgentRequests
from ...protocol.feedback.registry import feedback_of
from ...protocol.model.briefing import Briefing
from ...protocol.model.team import Team
from ...protocol.wire.messages import Answer
from ..exchange.relay_table import RelayTable
from ..registry import Algorithm, is_built_in
from .carriers import LinkCarrier, MailCarrier
from .crew import AgentFailed, Crew
from .player import Player, batches

_PREFERENCE_GAP = 16
"""Rounds between two reports of the learners' preferences. Only a run's last report counts."""
T = TypeVar("T")


class LearnerCrew(Crew):
    def __init__(
        self,
        briefings: Sequence[Briefing],
        algorithm: Algorithm,
        carrier: LinkCarrier | MailCarrier,
        epoch: int,
    ) -> None:
        super().__init__(briefings, carrier, epoch)
        first = briefings[0]
        self.feedback = feedback_of(self.schedule)(cast(Team, first.team), self.schedule)
        self.batches, self.built_in = batches(briefings, algorithm.kind), is_built_in(algorithm.kind)
        self.players = self._each(
            Player, self._by_player(briefings), repeat(algorithm), repeat(self.feedback)
        )

    def _act(self, views: Sequence[Any]) -> None:
        arguments = repeat(self.block), repeat(self.counts), self._by_player(views)
        self.plays = np.concatenate(self._each(Player.act, self.players, *arguments), axis=1)

    def _commitment(self, heard: Iterable[Any] | None) -> tuple[Any, Any, Any, Any, Any]:
        """The block's plays, requests, entries, views and preference, for its commit.

        Under local feedback, `heard` has what each player's agents have heard of.
        """
        block = self.block
        requests = self._each(Player.ask, self.players, repeat(block), heard or repeat(None))
        *headings, entries = AgentRequests.joined(requests)
        is_last = block.start + block.length == self.schedule.horizon
        due = is_last or -block.start % _PREFERENCE_GAP < block.length
        return (
            self.plays,
            np.array(headings, np.int32),
            entries,
            np.concatenate([player.view for player in self.players]),
            np.concatenate([(), *(self._each(Player.preference, self.players) if due else ())]),
        )

    def _fits(self, answer: Answer) -> bool:
        sizes = self.block.length * self.feedback.tells_reward, sum(own.answer_size for own in self.players)
        return (*answer.rewards.shape, *answer.values.shape) == sizes and answer.values.ndim == 1

    def _learn(self, answer: Answer) -> None:
        ends = pairwise(accumulate((player.answer_size for player in self.players), initial=0))
        values = (answer.values[start:stop] for start, stop in ends)
        self._each(Player.learn, self.players, repeat(self.block), repeat(answer.rewards), values)

    def _states(self) -> Sequence[Any]:
        return list(chain.from_iterable(self._each(Player.states, self.players)))

    def _restore(self, states: Sequence[Any]) -> None:
        self._each(Player.restore, self.players, self._by_player(states))

    def _unsaved(self) -> str:
        return max(self._each(Player.unsaved, self.players))

    def _by_player(self, items: Sequence[T]) -> Iterable[Sequence[T]]:
        """Splits a list with an item for each seat into the items of each player."""
        return (items[seats.start - self.first : seats.stop - self.first] for seats in self.batches)

    def _each(self, action: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        """`map` over the players. An exception is blamed on the agent whose learner was at work."""
        results: list[T] = []
        try:
            for own in zip(*arguments, strict=False):
                results.append(action(*own))
        except Exception as error:
            # A traceback that never enters the user's learner would show only Pipage's checks.
            traced = self.built_in or bool(users_frames(error))
            place = self.batches[len(results)].start - self.first
            raise AgentFailed(place, describe(error) if traced else str(error), error, traced) from error
        return results


class ConsensusCrew(LearnerCrew):
    def _open(self) -> list[Any]:
        sharers = self.players if self.schedule.steps else []
        return [*chain.from_iterable(self._each(Player.share, sharers, repeat(self.block)))]

    def _close(self, outcomes: list[Any]) -> tuple[Any, Any, Any, Any, Any]:
        self._act(outcomes)
        return self._commitment(None)


class RelayCrew(LearnerCrew):
    def __init__(
        self, briefings: Sequence[Briefing], algorithm: Algorithm, carrier: LinkCarrier, epoch: int
    ) -> None:
        super().__init__(briefings, algorithm, carrier, epoch)
        self.table = RelayTable(briefings)

    def _open(self) -> list[Any]:
        self._act([])
        return self.table.tables(self.block, self.plays) if self.schedule.steps else []

    def _close(self, outcomes: list[Any]) -> tuple[Any, Any, Any, Any, Any]:
        if outcomes:
            self.table.take(self.block, outcomes)
        return self._commitment(map(self.table.heard(self.block).of, self.batches))

    def _states(self) -> Sequence[Any]:
        return list(zip(super()._states(), self.table.states(), strict=True))

    def _restore(self, states: Sequence[Any]) -> None:
        own, rows = zip(*states, strict=True)
        super()._restore(own)
        self.table.restore(rows)
