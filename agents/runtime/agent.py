"""One agent, with no I/O: messages in, messages out. Every engine drives this class.

`begin` opens a block and `waves.hear` takes neighbours' waves; both return the waves to send. When
`waves.trading` is false, `commit` gives the block's plays and queries, and `learn` takes the answer.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.feedback.registry import feedback_of
from ...protocol.model.briefing import Briefing
from ...protocol.state import Stateful
from ...protocol.wire.codec import pack, unpack
from ...protocol.wire.messages import Answer, Commit
from ..exchange.registry import EXCHANGES
from ..learner import Seat
from ..registry import Algorithm
from .neighbourhood import Neighbourhood
from .waves import Outbox, Waves

_NO_VIEWS = np.empty((1, 0))


class Agent:
    def __init__(
        self,
        briefing: Briefing,
        algorithm: Algorithm,
        tokens: Sequence[tuple[bytes, bytes]],
        epoch: int,
        block: int,
        state: bytes,
    ) -> None:
        """`state` is what `state()` gave before block number `block`, packed; empty at the start of a run."""
        self.briefing, self.epoch, self.schedule = briefing, epoch, briefing.schedule
        self.block = self.schedule.block(block)
        agents = self.schedule.seats(briefing.team)[briefing.seat]
        self.seat = Seat(briefing.team, self.schedule, briefing.seed, agents)
        self.learner = algorithm(self.seat)
        self.feedback = feedback_of(self.schedule)(briefing.team, self.schedule)
        self.waves = Waves(EXCHANGES[self.schedule.exchange](briefing), briefing.links, tokens)
        self.hear, self.timing = self.waves.hear, self.waves.exchange.timing
        self.neighbourhood = Neighbourhood(briefing)
        self.checkpoint, self.warning = b"", self._unsaved()
        if state:
            saved = unpack(state)
            for key, part in self._parts().items():
                part.restore(saved[key])

    def state(self) -> dict[str, Any]:
        return {key: part.state() for key, part in self._parts().items()}

    def begin(self) -> Outbox:
        self.counts: Counter[str] = Counter()
        if plays_first := self.waves.exchange.carries_plays:
            self._act(_NO_VIEWS)
        if not self.schedule.steps:
            return []
        shared = self.plays if plays_first else self._shared_numbers()
        neighbours, arrives = self.neighbourhood.open(self.block, self.counts)
        self.timing.open(self.block)
        if self.timing.even and self.timing.delay:
            self.counts["delayed"] = (
                len(neighbours) * self.schedule.steps if arrives is None else int(arrives.sum())
            )
        return self.waves.open(self.block, shared, neighbours, arrives)

    def commit(self) -> Commit:
        outcome, self.waves.outcome = self.waves.outcome, None  # views can be very large
        heard: Any = {}
        if self.waves.exchange.carries_plays:
            heard = self.learner.listen(self.block, outcome or {})
        else:
            self._act(_NO_VIEWS if outcome is None else outcome)
        rounds, queries = self.feedback.ask(self.move, heard, self.silent)
        view = np.asarray([] if self.move.view is None else self.move.view, float)
        preference = np.asarray(self.learner.preference(), float)
        details = (view, preference, self._counts(), self.checkpoint, self.warning)
        return Commit(self.epoch, self.block.number, self.plays, rounds, queries, *details)

    def expects(self, answer: Answer) -> bool:
        turn = (self.epoch, self.block.number, (self.block.length * self.feedback.tells_reward,))
        if answer.nearby is not None and not (self.briefing.faults.moving and self._are_links(answer.nearby)):
            return False
        return not self.waves.trading and (answer.epoch, answer.block, answer.rewards.shape) == turn

    def learn(self, answer: Answer) -> None:
        values = self.feedback.told(self.move, self.silent, answer.values.copy())  # its own to change
        self.learner.learn(self.block, self.move, answer.rewards.copy(), values)
        del self.move
        self.neighbourhood.move(answer.nearby)
        self.block = self.schedule.block(self.block.number + 1)
        self.warning = self._unsaved() if answer.checkpoint or self.block.number == 1 else ""
        self.checkpoint = pack(self.state()) if answer.checkpoint and not self.warning else b""

    def _act(self, views: Floats) -> None:
        """Take the learner's move, less the plays of a silenced agent."""
        seat, faults = self.seat, self.briefing.faults
        self.move = self.learner.act(self.block, views)
        self.plays = np.asarray(self.move.plays, bool)
        if self.plays.shape != (shape := (self.block.length, seat.sites)):
            raise ValueError(f"its plays have shape {self.plays.shape}, not (rounds, own sites) = {shape}")
        self.silent: Bools | None = None
        if faults.silence[1] and faults.silent_agent in seat.agents:
            silent = faults.silent_rounds(self.schedule, self.block)
            self.counts["silent_rounds"] += int(silent.sum())
            self.plays = self.plays & ~(
                silent[:, None] & (seat.team.owners[seat.span] == faults.silent_agent)
            )
            self.silent = None if self.schedule.central else silent

    def _shared_numbers(self) -> Floats:
        path = np.asarray(self.learner.share(self.block), float)
        shape = (self.schedule.steps, sum(self.schedule.widths[i] for i in self.seat.agents))
        if path.shape != shape or not 0 <= path.min() <= path.max() <= 1 + 1e-9:
            raise ValueError(f"share must return numbers in [0, 1] of shape {shape}")
        return np.minimum(path, 1.0)

    def _parts(self) -> dict[str, Stateful]:
        return {
            "learner": self.learner,
            "exchange": self.waves.exchange,
            "timing": self.timing,
            "neighbourhood": self.neighbourhood,
        }

    def _are_links(self, seats: tuple[Any, ...]) -> bool:
        return len({seat for seat in seats if type(seat) is int} & self.waves.heads.keys()) == len(seats)

    def _counts(self) -> dict[str, int]:
        if not self.schedule.steps:
            return dict(self.counts)
        waves = self.waves
        messages, size = self.timing.traffic(list(waves.places), waves.count, waves.received)
        return {**self.counts, **self.timing.counts, "messages": messages, "bytes": size}

    def _unsaved(self) -> str:
        """A checkpoint that left out part of a learner would give a wrong run after a crash."""
        if not (names := self.learner.unsaved()):
            return ""
        return (
            f"{type(self.learner).__name__}.{names[0]} can't be saved, so a crash or a resume starts the run "
            "over. List the attributes that change in saved_attributes, or override state and restore."
        )
