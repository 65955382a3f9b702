"""The coordinator's end of the network: who holds which seat, and what happens when one is lost.

Here a seat belongs to a process. A process that holds several agents goes by the name of the first.
"""

import os
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...protocol.errors import InputError, RunError, agent_error
from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing, crew_name
from ...protocol.model.channel import ChannelAccess, Handover, are_handovers
from ...protocol.version import VERSION
from ...protocol.waiting import listed
from ...protocol.wire.codec import Malformed, OtherVersion, pack, unpack
from ...protocol.wire.links import split_address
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
    Stop,
    Transmit,
)
from ..engine import AgentLost, start_message
from .listener import Listener

_ROLL_CALL_GAP = 0.25
_QUIET_WAIT = 2.0
"""A wait is reported only once it has lasted this many seconds."""
_CALLS_OF_PROOF = 3
"""An agent counts as alive if it is heard this many roll calls (rounds of pings) after another applied for
its seat or address. Until then it may be dead and not yet missed."""
_FORGIVEN_AFTER = 600.0
"""Seconds after which, if the run has moved on, an agent's earlier losses stop counting."""


class Supervisor(Protocol):
    """Starts and monitors the agents' processes, when the coordinator launches them itself."""

    def expects(self, identity: bytes) -> bool: ...

    def exited(self) -> list[int]: ...

    def describe_exit(self, seat: int) -> str:
        """End the seat's process if it still runs, and say how it ended and what it last logged."""
        ...

    def describe_absence(self) -> str:
        """What may keep agents from joining, as a line to follow the error; or nothing."""
        ...

    def spawn(self, seat: int) -> None: ...


@dataclass
class _Seat:
    name: str
    identity: bytes = b""
    address: str = ""
    by_name: bool = False
    heard_in_call: int = 0
    losses: int = 0
    lost_at: float = 0.0
    lost_in_block: int = 0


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
        """During a long wait, `waiting` is called at each round of pings with a phrase that says who is
        awaited, and for what."""
        self.briefings, self.restarts, self.join_timeout, self.log = briefings, restarts, join_timeout, log
        self.listener, self.supervisor, self.waiting = listener, supervisor, waiting
        self.seats = [_Seat(crew[0].name) for crew in briefings]
        self.crews = [range(crew[0].seat, crew[-1].seat + 1) for crew in briefings]
        self.members: dict[bytes, int] = {}
        self.applicants: dict[bytes, tuple[Hello, int]] = {}
        """Agents whose seat or address is taken, perhaps by their dead predecessor.

        Each has its Hello, and the number of the roll call at which it applied.
        """
        self.secret = secrets.token_bytes(32)
        self.epoch = self.block = 0
        self.disturbed = False
        self.awaited: type[Ready | Commit] | None = None
        self.received: dict[int, Ready | Commit] = {}
        self.offered: dict[int, list[Handover]] = {}
        """On a shared channel, the messages of the crews that wait for their outcomes."""
        self.next_roll_call = 0.0
        self.calls = self.ignored = 0
        log(f"process {os.getpid()} coordinates at {listener.endpoint}")

    def start(self, block: int, states: tuple[bytes, ...]) -> None:
        self._await(None, block)
        self._catch_up()
        began = time.monotonic()
        deadline = began + self.join_timeout
        while (joined := len(self.members)) < len(self.seats):
            if time.monotonic() > deadline:
                missing = ", ".join(seat.name for seat in self.seats if not seat.identity)
                missing += self.supervisor.describe_absence() if self.supervisor else ""
                raise RunError(f"after {self.join_timeout:g} s these agents have not joined: {missing}")
            self._pump(began)
            if self.supervisor and len(self.members) > joined:  # a large team on few cores is only slow
                deadline = time.monotonic() + self.join_timeout
        self.epoch, self.disturbed = self.epoch + 1, False
        self.log(f"all agents have joined; playing from block {block + 1}")
        addresses = [seat.address for seat in self.seats]
        self._await(Ready, block)
        for seat in range(len(self.seats)):
            start = start_message(self.briefings, seat, self.epoch, block, states, addresses, self.secret)
            self._tell(seat, start)
        self._collect()
        self._await(Commit, block)
        for seat in range(len(self.seats)):
            self._tell(seat, Go(self.epoch))

    def gather(self, block: int) -> list[Commit]:
        commits = [commit for commit in self._collect() if type(commit) is Commit]
        self._await(None, block)
        return commits

    def answer(self, answers: list[Answer]) -> None:
        self._await(Commit, self.block + 1)
        for seat, message in enumerate(answers):
            self._tell(seat, message)

    def watch(self) -> None:
        if time.monotonic() > self.next_roll_call:
            self._catch_up()

    def _catch_up(self) -> None:
        """Read pending messages and then ping all agents, so that an agent's last message is handled before
        it is found to be lost."""
        for _ in range(4 * len(self.seats)):
            if not self.listener.has_message():
                break
            self._read()
        self._roll_call()

    def _await(self, kind: type[Ready | Commit] | None, block: int) -> None:
        self.awaited, self.block, self.received, self.offered = kind, block, {}, {}

    def _collect(self) -> list[Ready | Commit]:
        began = time.monotonic()
        while len(self.received) < len(self.seats) and not self.disturbed:
            self._pump(began)
        if self.disturbed:
            raise AgentLost
        return [self.received[seat] for seat in range(len(self.seats))]

    def _pump(self, began: float) -> None:
        """One iteration of a wait: read a message and, when due, ping the agents and report the wait."""
        self._read()
        if (now := time.monotonic()) > self.next_roll_call:
            self._catch_up()
            if now - began > _QUIET_WAIT:
                self._report_wait()

    def _report_wait(self) -> None:
        late = [
            seat for number, seat in enumerate(self.seats) if number not in (self.offered or self.received)
        ]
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
            if isinstance(message, OtherVersion):
                self._refuse(identity, f"it speaks {message}: run one release on all hosts")
            elif isinstance(message, Malformed):
                self._note(f"ignored a malformed message: {message}")
            else:
                self._handle(identity, message)

    def _handle(self, identity: bytes, message: Message) -> None:
        seat = self.members.get(identity)
        if seat is None:
            if type(message) is Hello:
                return self._admit(identity, message)
            if type(message) is Join:
                return self._refuse(identity, "it comes from a live run, and this one is not: start it again")
            return self._note("ignored a message from a peer that holds no seat")
        self.seats[seat].heard_in_call = self.calls
        if type(message) is Failure:
            name = (crew := self.briefings[seat])[message.place % len(crew)].name
            raise agent_error(name, message.reason[:3000], message.round, message.lasting)
        if type(message) is Question:
            return self._reply(seat, message)
        if type(message) is Transmit:
            return self._transmit(seat, message)
        if isinstance(message, Ready | Commit) and type(message) is self.awaited:
            if message.epoch == self.epoch and (isinstance(message, Ready) or message.block == self.block):
                self.received.setdefault(seat, message)

    def _reply(self, seat: int, question: Question) -> None:
        if self.awaited is not Commit or (question.epoch, question.block) != (self.epoch, self.block):
            return
        if question.seat not in self.crews[seat] or not all(type(name) is str for name in question.given):
            return self._note("ignored a malformed question")
        answer = self.oracle(question.seat, question.given)
        reply = (
            Gains(self.epoch, np.empty(0), answer) if isinstance(answer, str) else Gains(self.epoch, answer)
        )
        self._tell(seat, reply)

    def _transmit(self, seat: int, request: Transmit) -> None:
        """Once every crew has handed over its messages, play them out on the channel and tell all."""
        if self.awaited is not Commit or request.epoch != self.epoch:
            return
        try:
            own = unpack(request.messages, len(request.messages))
        except Malformed:
            own = None
        timely = 0 < request.until - self.block * (steps := self.briefings[0][0].schedule.steps) <= steps
        if not (self.channel and timely and are_handovers(own, self.crews[seat], self.crews[-1].stop)):
            raise RunError(f"agent {crew_name(self.briefings[seat])} sent malformed messages for the channel")
        self.offered[seat] = own or []
        if len(self.offered) == len(self.seats):
            messages = [message for _, own in sorted(self.offered.items()) for message in own]
            outcomes, self.offered = self.channel(request.until, messages), {}
            for number, crew in enumerate(self.crews):
                self._tell(number, Outcomes(self.epoch, pack(outcomes[crew.start : crew.stop])))

    def _admit(self, identity: bytes, hello: Hello) -> None:
        if self.supervisor and not self.supervisor.expects(identity):
            return  # from a process that has been replaced since
        if hello.release != VERSION:
            return self._refuse(
                identity, f"it runs Pipage {hello.release[:40]}, and the coordinator {VERSION}"
            )
        if not self.supervisor and not _is_tcp(hello.address):
            return self._refuse(identity, "its address is not tcp://HOST:PORT")
        if not any(hello.name in ("", seat.name) for seat in self.seats):
            team = ", ".join(seat.name for seat in self.seats[:20])
            return self._refuse(identity, f"this run has no agent {hello.name[:80]!r}: its agents are {team}")
        self.listener.peers.add(identity)
        self.applicants.setdefault(identity, (hello, self.calls))
        self._consider(identity)

    def _consider(self, identity: bytes) -> None:
        """Seat an applicant, or refuse it once the holders of its seat or address prove to be alive."""
        hello, since = self.applicants[identity]
        wanted = [n for n, seat in enumerate(self.seats) if hello.name in ("", seat.name)]
        if hello.name:
            self._make_room(wanted[0])
        free = [n for n in wanted if not self.seats[n].identity]
        if not free:
            rivals = [self.seats[n] for n in wanted]
            reason = f"agent {hello.name} has already joined" if hello.name else "the team is complete"
        elif rivals := [seat for seat in self.seats if seat.identity and seat.address == hello.address]:
            reason = f"agent {rivals[0].name} already advertises {hello.address}"
        else:
            del self.applicants[identity]
            return self._seat(free[0], identity, hello.address, by_name=bool(hello.name))
        if all(rival.heard_in_call >= since + _CALLS_OF_PROOF for rival in rivals):
            self._refuse(identity, reason)

    def _make_room(self, number: int) -> None:
        """Free this seat by moving its holder to a free one, if the holder did not ask for it by name.

        That is safe, because nobody plays while a seat is free.
        """
        seat = self.seats[number]
        if seat.identity and not seat.by_name:
            if free := [n for n, other in enumerate(self.seats) if not other.identity]:
                self._seat(free[0], seat.identity, seat.address, by_name=False)
                seat.identity = b""

    def _seat(self, number: int, identity: bytes, address: str, by_name: bool) -> None:
        seat, self.members[identity] = self.seats[number], number
        seat.identity, seat.address, seat.by_name = identity, address, by_name
        self.log(f"agent {crew_name(self.briefings[number])} joined from {address}")

    def _refuse(self, identity: bytes, reason: str) -> None:
        if identity not in self.members:
            self._note(f"refused an agent: {reason}")
            self.listener.send(identity, Stop(2, f"the coordinator refused this agent: {reason}"))
            self.listener.peers.discard(identity)
            self.applicants.pop(identity, None)

    def _note(self, text: str) -> None:
        self.ignored += 1
        if self.ignored <= 100:  # a flood must not fill the disk
            self.log(text)

    def _roll_call(self) -> None:
        self.calls += 1
        for seat in self.supervisor.exited() if self.supervisor else ():
            self._lose(seat)
        for seat in list(self.members.values()):
            self._tell(seat, Ping())
        for identity in list(self.applicants):
            if self.listener.send(identity, Ping()):
                self._consider(identity)
            else:
                del self.applicants[identity]
        self.next_roll_call = time.monotonic() + _ROLL_CALL_GAP * max(1, len(self.seats) / 16)

    def _tell(self, seat: int, message: Message) -> None:
        if self.seats[seat].identity and not self.listener.send(self.seats[seat].identity, message):
            self._lose(seat)

    def _lose(self, number: int) -> None:
        seat, now = self.seats[number], time.monotonic()
        self.members.pop(seat.identity, None)
        seat.identity = b""
        how = self.supervisor.describe_exit(number) if self.supervisor else "died, froze or was cut off"
        if now - seat.lost_at > _FORGIVEN_AFTER and self.block > seat.lost_in_block:
            seat.losses = 0
        seat.losses, seat.lost_at, seat.lost_in_block = seat.losses + 1, now, self.block
        self.disturbed, lost = True, f"agent {crew_name(self.briefings[number])} {how}"
        if seat.losses > self.restarts:
            times = "once" if seat.losses == 1 else f"{seat.losses} times"
            raise RunError(f"{lost}\nIt was lost {times}; --restarts allows {self.restarts}.")
        self.log(lost)
        if self.supervisor:
            self.supervisor.spawn(number)


def _is_tcp(address: str) -> bool:
    try:
        host, port = split_address(address)
    except InputError:
        return False
    return address.startswith("tcp://") and host != "0.0.0.0" and port > 0
