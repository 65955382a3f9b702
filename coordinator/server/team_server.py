"""The engine that plays in lockstep with agents in other processes, as the block loop sees it.

It waits for a message from every process, and meanwhile answers nodes' questions and holds a roll call, a
round of pings, several times a second. If a process is lost, the wait raises `AgentLost`, and the loop starts
a new epoch from the last checkpoint. A seat here is a process, however many agents it holds.
"""

import os
import secrets
import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...protocol.errors import RunError, agent_error
from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing, crew_name
from ...protocol.model.channel import ChannelAccess, Handover, are_handovers
from ...protocol.waiting import listed
from ...protocol.wire.codec import Malformed, pack, unpack
from ...protocol.wire.messages import (
    Answer,
    Commit,
    Failure,
    Gains,
    Go,
    Hello,
    Join,
    Message,
    Outcomes,
    Ping,
    Question,
    Ready,
    Transmit,
)
from ..engine import AgentLost, start_message
from .listener import Listener
from .seating import Seating

_ROLL_CALL_GAP = 0.25
"""Seconds between roll calls, for up to 16 processes. It grows in proportion for more."""
_QUIET_WAIT = 2.0
"""A wait is reported only once it has lasted this many seconds."""
_FORGIVEN_AFTER = 600.0
"""Seconds after which, if the run has moved on, an agent's earlier losses stop counting."""


class Supervisor(Protocol):
    """Starts and monitors the agents' processes, when the coordinator launches them itself."""

    def expects(self, identity: bytes) -> bool:
        """Whether this connection is of a process that was started, and has not been replaced since."""
        ...

    def exited(self) -> list[int]: ...

    def describe_exit(self, seat: int) -> str:
        """End the seat's process if it still runs, and say how it ended and what it last logged."""
        ...

    def describe_absence(self) -> str:
        """What may keep agents from joining, as a line to follow the error; or nothing."""
        ...

    def spawn(self, seat: int) -> None: ...


class TeamServer:
    oracle: Oracle
    channel: ChannelAccess | None = None

    def __init__(
        self,
        listener: Listener,
        briefings: list[list[Briefing]],
        restarts: int,
        join_timeout: float,
        log: Callable[[str], None],
        supervisor: Supervisor | None = None,
        waiting: Callable[[str], None] = lambda phrase: None,
    ) -> None:
        """`briefings` has a list for each process. During a long wait, `waiting` is told who is awaited."""
        self.briefings, self.restarts, self.join_timeout, self.log = briefings, restarts, join_timeout, log
        self.listener, self.supervisor, self.waiting = listener, supervisor, waiting
        self.seating = Seating(listener, briefings, log, tcp_only=not supervisor)
        self.seats = self.seating.seats
        self.crews = [range(crew[0].seat, crew[-1].seat + 1) for crew in briefings]
        self.secret = secrets.token_bytes(32)
        self.epoch = self.block = 0
        self.any_lost = False
        """Whether a process has been lost in this epoch."""
        self.awaited: type[Ready | Commit] | None = None
        self.received: dict[int, Ready | Commit] = {}
        """The messages of the awaited kind that have come, by seat."""
        self.offered: dict[int, list[Handover]] = {}
        """On a shared channel, the messages of the crews that wait for their outcomes."""
        self.next_roll_call = 0.0
        log(f"process {os.getpid()} coordinates at {listener.endpoint}")

    def start(self, block: int, states: tuple[bytes, ...]) -> None:
        """Begin an epoch: wait for a full team, brief it, and let it play once all reach their peers."""
        self._expect(None, block)
        self._fill_seats()
        self.epoch, self.any_lost = self.epoch + 1, False
        self.log(f"all agents have joined; playing from block {block + 1}")
        addresses = [seat.address for seat in self.seats]
        self._expect(Ready, block)
        for seat in range(len(self.seats)):
            start = start_message(self.briefings, seat, self.epoch, block, states, addresses, self.secret)
            self._tell(seat, start)
        self._collect()
        self._expect(Commit, block)
        for seat in range(len(self.seats)):
            self._tell(seat, Go(self.epoch))

    def gather(self, block: int) -> list[Commit]:
        commits = [commit for commit in self._collect() if type(commit) is Commit]
        self._expect(None, block)
        return commits

    def answer(self, answers: list[Answer]) -> None:
        self._expect(Commit, self.block + 1)
        for seat, message in enumerate(answers):
            self._tell(seat, message)

    def watch(self) -> None:
        if time.monotonic() > self.next_roll_call:
            self._catch_up()

    def _fill_seats(self) -> None:
        """Wait until every seat is taken, or fail after --join-timeout."""
        self._catch_up()
        began = time.monotonic()
        deadline = began + self.join_timeout
        while (joined := len(self.seating.members)) < len(self.seats):
            if time.monotonic() > deadline:
                missing = ", ".join(seat.name for seat in self.seats if not seat.identity)
                missing += self.supervisor.describe_absence() if self.supervisor else ""
                raise RunError(f"after {self.join_timeout:g} s these agents have not joined: {missing}")
            self._wait_a_little(began)
            if (
                self.supervisor and len(self.seating.members) > joined
            ):  # a large team on few cores is only slow
                deadline = time.monotonic() + self.join_timeout

    def _catch_up(self) -> None:
        """Read pending messages before a roll call, so that a lost agent's last message is handled first."""
        for _ in range(4 * len(self.seats)):
            if not self.listener.has_message():
                break
            self._read()
        self._roll_call()

    def _expect(self, kind: type[Ready | Commit] | None, block: int) -> None:
        """Say which kind of message is awaited from now on, if any, and forget those received so far."""
        self.awaited, self.block, self.received, self.offered = kind, block, {}, {}

    def _collect(self) -> list[Ready | Commit]:
        """Wait for the expected message from every seat, or raise AgentLost."""
        began = time.monotonic()
        while len(self.received) < len(self.seats) and not self.any_lost:
            self._wait_a_little(began)
        if self.any_lost:
            raise AgentLost
        return [self.received[seat] for seat in range(len(self.seats))]

    def _wait_a_little(self, began: float) -> None:
        """Handle one message. If a roll call is due, hold it, and report the wait that started at `began`."""
        self._read()
        if (now := time.monotonic()) > self.next_roll_call:
            self._catch_up()
            if now - began > _QUIET_WAIT:
                self._report_wait()

    def _report_wait(self) -> None:
        heard = self.offered or self.received
        late = [seat for number, seat in enumerate(self.seats) if number not in heard]
        if absent := [seat for seat in self.seats if not seat.identity]:
            late, purpose = absent, "join"
        elif self.awaited is Commit:
            purpose = f"finish block {self.block + 1}"
        elif unbriefed := [seat for seat in late if self.listener.in_flight(seat.identity)]:
            late, purpose = unbriefed, "receive the briefing"
        else:
            purpose = "reach its neighbours" if len(late) == 1 else "reach their neighbours"
        if absent or (late and self.awaited):
            self.waiting(f"Waiting for {listed('agent', [seat.name for seat in late])} to {purpose}")

    def _read(self) -> None:
        """Handle one message, if one comes soon."""
        if received := self.listener.receive():
            identity, message = received
            if isinstance(message, Malformed):
                self.seating.reject(identity, message)
            elif (seat := self.seating.members.get(identity)) is not None:
                self._handle(seat, message)
            elif type(message) is Hello:
                if not self.supervisor or self.supervisor.expects(identity):
                    self.seating.admit(identity, message)
            elif type(message) is Join:
                self.seating.refuse(identity, "it comes from a live run, and this one is not: start it again")
            else:
                self.seating.note("ignored a message from a peer that holds no seat")

    def _handle(self, seat: int, message: Message) -> None:
        """Act on a message from a seat's holder. One of an earlier epoch or block is dropped."""
        self.seats[seat].heard_in_call = self.seating.calls
        if type(message) is Failure:
            crew = self.briefings[seat]
            name = crew[message.place % len(crew)].name
            raise agent_error(name, message.reason[:3000], message.round, message.lasting)
        if type(message) is Question:
            return self._reply(seat, message)
        if type(message) is Transmit:
            return self._transmit(seat, message)
        if isinstance(message, Ready | Commit) and type(message) is self.awaited:
            if message.epoch == self.epoch and (isinstance(message, Ready) or message.block == self.block):
                self.received.setdefault(seat, message)

    def _reply(self, seat: int, question: Question) -> None:
        """Answer a node's call of `gains`, with the gains or with the reason why it gets none."""
        if self.awaited is not Commit or (question.epoch, question.block) != (self.epoch, self.block):
            return
        if question.seat not in self.crews[seat] or not all(type(name) is str for name in question.given):
            return self.seating.note("ignored a malformed question")
        answer = self.oracle(question.seat, question.given)
        if isinstance(answer, str):
            self._tell(seat, Gains(self.epoch, np.empty(0), answer))
        else:
            self._tell(seat, Gains(self.epoch, answer))

    def _transmit(self, seat: int, request: Transmit) -> None:
        """Once every crew has handed over its messages, play them out on the channel and tell all."""
        if self.awaited is not Commit or request.epoch != self.epoch:
            return
        try:
            own = unpack(request.messages, len(request.messages))
        except Malformed:
            own = None
        steps = self.briefings[0][0].schedule.steps
        timely = self.block * steps < request.until <= (self.block + 1) * steps
        if not (self.channel and timely and are_handovers(own, self.crews[seat], self.crews[-1].stop)):
            raise RunError(f"agent {crew_name(self.briefings[seat])} sent malformed messages for the channel")
        self.offered[seat] = own or []
        if len(self.offered) == len(self.seats):
            messages = [message for _, own in sorted(self.offered.items()) for message in own]
            outcomes, self.offered = self.channel(request.until, messages), {}
            for number, crew in enumerate(self.crews):
                self._tell(number, Outcomes(self.epoch, pack(outcomes[crew.start : crew.stop])))

    def _roll_call(self) -> None:
        """Find the processes that have been lost, and give their seats to any that wait for them."""
        self.seating.calls += 1
        if self.supervisor:
            for seat in self.supervisor.exited():
                self._lose(seat)
        for seat in list(self.seating.members.values()):
            self._tell(seat, Ping())
        self.seating.review_applicants()
        self.next_roll_call = time.monotonic() + _ROLL_CALL_GAP * max(1, len(self.seats) / 16)

    def _tell(self, seat: int, message: Message) -> None:
        if self.seats[seat].identity and not self.listener.send(self.seats[seat].identity, message):
            self._lose(seat)

    def _lose(self, number: int) -> None:
        """Free a lost process's seat and have it started again, or end the run if it is lost too often."""
        seat, now = self.seats[number], time.monotonic()
        self.seating.free(number)
        how = self.supervisor.describe_exit(number) if self.supervisor else "died, froze or was cut off"
        if now - seat.lost_at > _FORGIVEN_AFTER and self.block > seat.lost_in_block:
            seat.losses = 0
        seat.losses, seat.lost_at, seat.lost_in_block = seat.losses + 1, now, self.block
        self.any_lost = True
        lost = f"agent {crew_name(self.briefings[number])} {how}"
        if seat.losses > self.restarts:
            times = "once" if seat.losses == 1 else f"{seat.losses} times"
            raise RunError(f"{lost}\nIt was lost {times}; --restarts allows {self.restarts}.")
        self.log(lost)
        if self.supervisor:
            self.supervisor.spawn(number)
