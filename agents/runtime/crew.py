"""The agents of one process, with no I/O: messages in, messages out. Every engine drives this class.

`begin` opens a block and `waves.hear` takes other crews' waves; both return the waves to send. When
`waves.trading` is false, `commit` gives the block's plays and requests, and `learn` takes the answer.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...protocol.model.briefing import Briefing
from ...protocol.wire.codec import pack, unpack
from ...protocol.wire.messages import Answer, Commit
from ..exchange.links import AgentLinks
from .carriers import LinkCarrier, MailCarrier
from .waves import Outbox


class AgentFailed(Exception):
    """The user's algorithm raised, or broke its contract. The original exception is the cause."""

    def __init__(self, place: int, reason: str, error: BaseException, traced: bool, round_: int = 0) -> None:
        self.place = place
        """Index in the crew of the agent that failed."""
        self.reason, self.round = reason, round_
        self.traced = traced
        """Whether the cause's traceback would help to find the fault."""
        self.lasting = not isinstance(error, MemoryError | OSError)
        """Whether it would happen again in a resumed run."""


class Abandoned(BaseException):
    """Unwinds a node's handler that waits for gains which will never come. It is no failure of the node."""


class Crew(ABC):
    """What all crews share: their messages' carrier and their checkpoints. Subclasses run the algorithms."""

    def __init__(self, briefings: Sequence[Briefing], carrier: LinkCarrier | MailCarrier, epoch: int) -> None:
        first, self.epoch, self.carrier, self.waves = briefings[0], epoch, carrier, carrier.waves
        self.links: Sequence[AgentLinks] = carrier.links
        self.first, self.schedule, self.moving = first.seat, first.schedule, first.faults.moving
        self.crew_size, self.tracing = first.crew_size, first.trace
        self.block = self.schedule.block(0)
        self.checkpoint: tuple[bytes, ...] = ()
        self.warning = ""

    def resume(self, block: int, states: Sequence[bytes]) -> None:
        """Go to this block. `states` are what `states()` gave before it, or empty at the start of a run."""
        self.block, self.warning = self.schedule.block(block), self._unsaved()
        if states[0]:
            own, carried, links = zip(*map(unpack, states), strict=True)
            self._restore(own)
            self.carrier.restore(carried)  # which discards what a node has sent while it was restored
            for one, state in zip(self.links, links, strict=True):
                one.restore(state)

    def states(self) -> tuple[bytes, ...]:
        links = (one.state() for one in self.links)
        return tuple(map(pack, zip(self._states(), self.carrier.states(), links, strict=True)))

    def crews_in_reach(self) -> list[int]:
        """The other crews that hold a neighbour of one of these agents in this block."""
        size, number = self.crew_size, self.block.number
        crews = {seat // size for one in self.links for seat in one.neighbours_in(number)}
        return sorted(crews - {self.first // size})

    def begin(self) -> Outbox:
        self.counts = Counter[str]()
        if self.schedule.steps:
            self.carrier.open(self.block, self.counts)
        return self.carrier.start(self.block, sent) if (sent := self._open()) else []

    def commit(self) -> Commit:
        outcomes, self.waves.outcomes = self.waves.outcomes, []  # views can be very large
        if outcomes:
            self.carrier.close()
        fields = self._close(outcomes)
        traced = [row for one in self.links for row in one.trace or ()] if self.tracing else ()
        last = self.block.number + 1 == self.schedule.blocks
        return Commit(
            self.epoch,
            self.block.number,
            *fields,
            dict(self.counts),
            self.checkpoint,
            self.warning,
            pack(traced) if traced else b"",
            pack([row for one in self.links for row in one.traffic()]) if last else b"",
        )

    def expects(self, answer: Answer) -> bool:
        """Whether this is the answer to the last commit, and has the right form."""
        if self.waves.trading or (answer.epoch, answer.block) != (self.epoch, self.block.number):
            return False
        if (nearby := answer.nearby) is not None:
            if not (self.moving and len(nearby) == len(self.links)):
                return False
            if not all(map(AgentLinks.can_meet, self.links, nearby)):
                return False
        return self._fits(answer)

    def learn(self, answer: Answer) -> None:
        self._learn(answer)
        for one, nearby in zip(self.links, answer.nearby or (), strict=False):
            one.move(nearby)
        self.block = self.schedule.block(self.block.number + 1)
        self.warning = self._unsaved() if answer.checkpoint or self.block.number == 1 else ""
        self.checkpoint = self.states() if answer.checkpoint and not self.warning else ()

    def close(self) -> None:
        """End any programs that the agents have started."""

    @abstractmethod
    def _open(self) -> list[Any]:
        """Do what comes before the block's messages, and return what the carrier starts with, if anything."""

    @abstractmethod
    def _close(self, outcomes: list[Any]) -> tuple[Any, Any, Any, Any, Any]:
        """From what the exchanges returned: a commit's plays, requests, entries, views and preference."""

    @abstractmethod
    def _fits(self, answer: Answer) -> bool: ...

    @abstractmethod
    def _learn(self, answer: Answer) -> None: ...

    @abstractmethod
    def _states(self) -> Sequence[Any]:
        """Each agent's own state, as plain data."""

    @abstractmethod
    def _restore(self, states: Sequence[Any]) -> None: ...

    @abstractmethod
    def _unsaved(self) -> str:
        """A warning if some agent holds something that a checkpoint would leave out."""
