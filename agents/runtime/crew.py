"""The agents of one process, with no I/O: messages in, messages out. Every engine drives this class.

`begin` opens a block and `waves.hear` takes other crews' waves; both return the waves to send. When
`waves.trading` is false, `commit` gives the block's plays and queries, and `learn` takes the answer.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate, chain, pairwise, repeat
from typing import Any, TypeVar, cast

import numpy as np

from ...protocol.errors import describe, users_place
from ...protocol.feedback.kind import Queries
from ...protocol.feedback.registry import feedback_of
from ...protocol.model.briefing import Briefing
from ...protocol.model.team import Team
from ...protocol.wire.codec import pack, unpack
from ...protocol.wire.messages import Answer, Commit
from ..exchange.hearsay import Hearsay
from ..exchange.registry import EXCHANGES
from ..registry import Algorithm, is_built_in
from .neighbourhood import Neighbourhood
from .player import Player, parties
from .waves import Outbox, Waves

_PREFERENCE_GAP = 16
"""Rounds. Only the last preference counts, or the latest if the run is cut short."""
T = TypeVar("T")


class LearnerFailed(Exception):
    """An exception from a learner, or from the checks of what it returned. That exception is the cause."""

    def __init__(self, place: int, error: Exception, built_in: bool) -> None:
        self.place = place
        """Of its agent in the crew."""
        self.traced = built_in or bool(users_place(error))
        """Whether a traceback helps. One that never enters the user's learner shows only Pipage's checks."""
        self.reason = describe(error) if self.traced else str(error)
        self.lasting = not isinstance(error, MemoryError | OSError)
        """Whether it would happen again in a resumed run."""


class Crew:
    def __init__(
        self,
        briefings: Sequence[Briefing],
        algorithm: Algorithm,
        tokens: Mapping[int, tuple[bytes, bytes]],
        epoch: int,
        block: int,
        states: Sequence[bytes],
    ) -> None:
        """`states` are what `states()` gave before block number `block`; empty bytes at a run's start."""
        first, self.epoch = briefings[0], epoch
        self.first, self.schedule, self.moving = first.seat, first.schedule, first.faults.moving
        self.block = self.schedule.block(block)
        self.feedback = feedback_of(self.schedule)(cast(Team, first.team), self.schedule)
        self.parties, self.built_in = parties(briefings, algorithm.kind), is_built_in(algorithm.kind)
        self.players = self._each(lambda seats: Player(seats, first, algorithm, self.feedback), self.parties)
        rule = EXCHANGES[self.schedule.exchange]
        self.neighbourhoods = [Neighbourhood(briefing, rule(briefing)) for briefing in briefings]
        self.hearsay = Hearsay(briefings) if rule.carries_plays else None
        self.waves = Waves([own.exchange for own in self.neighbourhoods], first.seat, first.crew_size, tokens)
        self.checkpoint, self.warning = (), self._unsaved()
        if states[0]:
            self._restore([unpack(state) for state in states])

    def states(self) -> tuple[bytes, ...]:
        learnt = chain.from_iterable(self._each(Player.states, self.players))
        heard = self.hearsay.states() if self.hearsay else [None] * len(self.neighbourhoods)
        return tuple(map(pack, zip(learnt, (own.state() for own in self.neighbourhoods), heard, strict=True)))

    def neighbours(self) -> list[list[int]]:
        """Of each agent, in this block."""
        return [own.neighbours(self.block.number) for own in self.neighbourhoods]

    def crews_in_reach(self) -> list[int]:
        """The other crews that hold any of them."""
        size = self.waves.crew_size
        return sorted({seat // size for own in self.neighbours() for seat in own} - {self.first // size})

    def begin(self) -> Outbox:
        block, self.counts = self.block, Counter[str]()
        if self.hearsay:
            self._act([])
        if not self.schedule.steps:
            return []
        if self.hearsay:
            shared: Sequence[Any] = self.hearsay.tables(block, self.plays)
        else:
            shared = list(chain.from_iterable(self._each(Player.share, self.players, repeat(block))))
        neighbours = self.neighbours()
        trades = [
            own.open(block, said, others, self.counts)
            for own, said, others in zip(self.neighbourhoods, shared, neighbours, strict=True)
        ]
        return self.waves.open(block, trades, neighbours)

    def commit(self) -> Commit:
        block, heard = self.block, None
        outcomes, self.waves.outcomes = self.waves.outcomes, []  # views can be very large
        if outcomes:
            for own, traffic in zip(self.neighbourhoods, self.waves.traffic(), strict=True):
                own.close(*traffic, self.counts)
        if not self.hearsay:
            self._act(outcomes)
        else:
            if outcomes:
                self.hearsay.take(block, outcomes)
            heard = self.hearsay.heard(block)
        *headings, entries = Queries.joined(
            self._each(Player.ask, self.players, repeat(block), repeat(heard))
        )
        stop = block.start + block.length
        due = -block.start % _PREFERENCE_GAP < block.length or stop == self.schedule.horizon
        return Commit(
            self.epoch,
            block.number,
            self.plays,
            np.array(headings, np.int32),
            entries,
            np.concatenate([player.view for player in self.players]),
            np.concatenate([(), *(self._each(Player.preference, self.players) if due else ())]),
            dict(self.counts),
            self.checkpoint,
            self.warning,
        )

    def expects(self, answer: Answer) -> bool:
        if self.waves.trading or (answer.epoch, answer.block) != (self.epoch, self.block.number):
            return False
        if (nearby := answer.nearby) is not None:
            if not (self.moving and len(nearby) == len(self.neighbourhoods)):
                return False
            if not all(map(Neighbourhood.are_links, self.neighbourhoods, nearby)):
                return False
        sizes = self.block.length * self.feedback.tells_reward, sum(own.answer_size for own in self.players)
        return (*answer.rewards.shape, *answer.values.shape) == sizes and answer.values.ndim == 1

    def learn(self, answer: Answer) -> None:
        ends = pairwise(accumulate((player.answer_size for player in self.players), initial=0))
        values = (answer.values[start:stop] for start, stop in ends)
        self._each(Player.learn, self.players, repeat(self.block), repeat(answer.rewards), values)
        for own, nearby in zip(self.neighbourhoods, answer.nearby or (), strict=False):
            own.move(nearby)
        self.block = self.schedule.block(self.block.number + 1)
        self.warning = self._unsaved() if answer.checkpoint or self.block.number == 1 else ""
        self.checkpoint = self.states() if answer.checkpoint and not self.warning else ()

    def _act(self, views: Sequence[Any]) -> None:
        plays = self._each(
            Player.act, self.players, repeat(self.block), repeat(self.counts), self._parted(views)
        )
        self.plays = np.concatenate(plays, axis=1)

    def _restore(self, saved: list[Any]) -> None:
        learnt, links, heard = zip(*saved, strict=True)
        self._each(Player.restore, self.players, self._parted(learnt))
        for neighbourhood, state in zip(self.neighbourhoods, links, strict=True):
            neighbourhood.restore(state)
        if self.hearsay:
            self.hearsay.restore(heard)

    def _parted(self, items: Sequence[T]) -> Iterable[Sequence[T]]:
        """From an item for each seat, those of each player."""
        return (items[seats.start - self.first : seats.stop - self.first] for seats in self.parties)

    def _unsaved(self) -> str:
        return max(self._each(Player.unsaved, self.players))

    def _each(self, action: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        """`map` over the players, which knows whose learner to blame."""
        results: list[T] = []
        try:
            for own in zip(*arguments, strict=False):
                results.append(action(*own))
        except Exception as error:
            place = self.parties[len(results)].start - self.first
            raise LearnerFailed(place, error, self.built_in) from error
        return results
