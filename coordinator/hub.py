"""The coordinator's end of the network: who holds which seat, and what happens when one is lost."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import zmq

from ..protocol.briefing import Briefing
from ..protocol.codec import Malformed, OtherVersion, decode, encode
from ..protocol.errors import InputError, RunError
from ..protocol.links import CONTROL_LIMIT, Sockets, bind, split_address
from ..protocol.messages import Commit, Failure, Feedback, Go, Hello, Message, Ping, Ready, Stop
from ..protocol.version import VERSION
from .engine import Disturbed, start_message

_ROLL_CALL_GAP = 0.25
_FORGIVEN_AFTER = 600.0
"""Seconds after which, if the run has moved on, an agent's earlier losses stop counting."""
_NOBLOCK, _MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)


class Supervisor(Protocol):
    """Whoever started the agents, where that is this process."""

    def expects(self, identity: bytes) -> bool: ...

    def exited(self) -> list[int]: ...

    def autopsy(self, seat: int) -> str:
        """End the seat's process if it still runs, and say how it ended and what it last logged."""
        ...

    def spawn(self, seat: int) -> None: ...


@dataclass
class _Seat:
    name: str
    identity: bytes = b""
    address: str = ""
    losses: int = 0
    lost_at: float = 0.0
    lost_in_block: int = 0


class Hub:
    def __init__(
        self,
        sockets: Sockets,
        endpoint: str,
        briefings: list[Briefing],
        restarts: int,
        join_timeout: float,
        log: Callable[[str], None],
    ) -> None:
        self.briefings, self.restarts, self.join_timeout, self.log = briefings, restarts, join_timeout, log
        self.seats = [_Seat(briefing.team.names[briefing.seat]) for briefing in briefings]
        self.members: dict[bytes, int] = {}
        self.supervisor: Supervisor | None = None
        self.socket = sockets.server(zmq.ROUTER, CONTROL_LIMIT)
        self.socket.router_mandatory = self.socket.router_handover = 1
        self.socket.rcvtimeo = 100
        self.endpoint = bind(self.socket, endpoint)
        self.secret = secrets.token_bytes(32)
        self.epoch = self.block = 0
        self.disturbed = False
        self.awaited: type[Ready | Commit] | None = None
        self.received: dict[int, Ready | Commit] = {}
        self.next_roll_call = 0.0
        self.ignored = 0

    def start(self, block: int, states: tuple[bytes, ...]) -> None:
        self._await(None, block)
        self._catch_up()
        deadline = time.monotonic() + self.join_timeout
        while missing := [seat.name for seat in self.seats if not seat.identity]:
            joined = len(self.members)
            self._pump()
            if (
                self.supervisor and len(self.members) > joined
            ):  # a large team on few cores is slow, not missing
                deadline = time.monotonic() + self.join_timeout
            if time.monotonic() > deadline:
                raise RunError(
                    f"after {self.join_timeout:g} s these agents have not joined: {', '.join(missing)}"
                )
        self.epoch, self.disturbed = self.epoch + 1, False
        self.log(f"all agents have joined; playing from block {block + 1}")
        addresses = [seat.address for seat in self.seats]
        self._await(Ready, block)
        for seat, (briefing, state) in enumerate(zip(self.briefings, states, strict=True)):
            self._tell(seat, start_message(briefing, self.epoch, block, state, addresses, self.secret))
        self._collect()
        self._await(Commit, block)
        for seat in range(len(self.seats)):
            self._tell(seat, Go(self.epoch))

    def gather(self, block: int) -> list[Commit]:
        commits = [commit for commit in self._collect() if type(commit) is Commit]
        self._await(None, block)
        return commits

    def answer(self, feedback: list[Feedback]) -> None:
        self._await(Commit, self.block + 1)
        for seat, message in enumerate(feedback):
            self._tell(seat, message)

    def watch(self) -> None:
        if time.monotonic() > self.next_roll_call:
            self._catch_up()

    def _catch_up(self) -> None:
        for _ in range(4 * len(self.seats)):
            if not self.socket.poll(0):
                break
            self._pump()
        self._roll_call()

    def close(self, stop: Stop) -> None:
        self.socket.linger = 2000
        for identity in self.members:
            self._send(identity, stop)
        self.socket.close()

    def _await(self, kind: type[Ready | Commit] | None, block: int) -> None:
        self.awaited, self.block, self.received = kind, block, {}

    def _collect(self) -> list[Ready | Commit]:
        while len(self.received) < len(self.seats) and not self.disturbed:
            self._pump()
        if self.disturbed:
            raise Disturbed
        return [self.received[seat] for seat in range(len(self.seats))]

    def _pump(self) -> None:
        """Handle one message, if one comes soon."""
        try:
            identity, *frames = self.socket.recv_multipart()
        except zmq.Again:
            pass
        else:
            try:
                self._handle(identity, decode(frames[0] if len(frames) == 1 else b""))
            except OtherVersion as error:
                self._refuse(identity, f"it speaks {error}: run one release on all hosts")
            except Malformed as error:
                self._note(f"ignored a malformed message: {error}")
        if time.monotonic() > self.next_roll_call:
            self._roll_call()

    def _handle(self, identity: bytes, message: Message) -> None:
        seat = self.members.get(identity)
        if type(message) is Hello:
            self._admit(identity, message)
        elif seat is None:
            self._note("ignored a message from a peer that holds no seat")
        elif type(message) is Failure:
            raise RunError(f"agent {self.seats[seat].name} failed: {message.reason[:2000]}")
        elif (
            isinstance(message, Ready | Commit)
            and type(message) is self.awaited
            and message.epoch == self.epoch
        ):
            if isinstance(message, Ready) or message.block == self.block:
                self.received.setdefault(seat, message)

    def _admit(self, identity: bytes, hello: Hello) -> None:
        if self.supervisor and not self.supervisor.expects(identity):
            return  # from a process that has been replaced since
        if hello.release != VERSION:
            return self._refuse(
                identity, f"it runs Pipage {hello.release[:40]}, and the coordinator {VERSION}"
            )
        if not self.supervisor and not _is_tcp(hello.address):
            return self._refuse(identity, "its address is not tcp://HOST:PORT")
        if identity in self.members:
            seat = self.members[identity]
            self._count_loss(seat, "lost its link and came back")
        else:
            seat = self._free_seat(identity, hello.name)
            if seat is None:
                return
        self.members[identity] = seat
        self.seats[seat].identity, self.seats[seat].address = identity, hello.address
        self.log(f"agent {self.seats[seat].name} joined from {hello.address}")

    def _free_seat(self, identity: bytes, name: str) -> int | None:
        wanted = [n for n, seat in enumerate(self.seats) if name in ("", seat.name)]
        if not wanted:
            team = ", ".join(seat.name for seat in self.seats[:20])
            return self._refuse(identity, f"this run has no agent {name[:80]!r}: its agents are {team}")
        for seat in wanted:
            self._tell(seat, Ping())  # frees the seat if its holder is gone
            if not self.seats[seat].identity:
                return seat
        return self._refuse(
            identity, f"agent {name} has already joined" if name else "every agent has already joined"
        )

    def _refuse(self, identity: bytes, reason: str) -> None:
        if identity not in self.members:
            self._note(f"refused an agent: {reason}")
            self._send(identity, Stop(2, f"the coordinator refused this agent: {reason}"))

    def _note(self, text: str) -> None:
        self.ignored += 1
        if self.ignored <= 100:  # a flood must not fill the disk
            self.log(text)

    def _roll_call(self) -> None:
        for seat in self.supervisor.exited() if self.supervisor else ():
            self._lose(seat)
        for seat in list(self.members.values()):
            self._tell(seat, Ping())
        self.next_roll_call = time.monotonic() + _ROLL_CALL_GAP * max(1, len(self.seats) / 16)

    def _tell(self, seat: int, message: Message) -> None:
        if self.seats[seat].identity and not self._send(self.seats[seat].identity, message):
            self._lose(seat)

    def _send(self, identity: bytes, message: Message) -> bool:
        """False if the link is gone: closed by the peer, or by heartbeats that it didn't answer."""
        try:
            self.socket.send(identity, _MORE)
            self.socket.send(encode(message), _NOBLOCK)
        except zmq.Again:
            return type(message) is Ping  # a busy agent lets pings pile up
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
            return False
        return True

    def _lose(self, seat: int) -> None:
        self.members.pop(self.seats[seat].identity, None)
        self.seats[seat].identity = b""
        self._count_loss(
            seat, self.supervisor.autopsy(seat) if self.supervisor else "died, froze or was cut off"
        )
        if self.supervisor:
            self.supervisor.spawn(seat)

    def _count_loss(self, number: int, how: str) -> None:
        seat, now = self.seats[number], time.monotonic()
        if now - seat.lost_at > _FORGIVEN_AFTER and self.block > seat.lost_in_block:
            seat.losses = 0
        seat.losses, seat.lost_at, seat.lost_in_block = seat.losses + 1, now, self.block
        self.disturbed = True
        if seat.losses > self.restarts:
            raise RunError(
                f"agent {seat.name} {how}\nIt was lost {seat.losses} time(s); --restarts allows "
                f"{self.restarts}."
            )
        self.log(f"agent {seat.name} {how}")


def _is_tcp(address: str) -> bool:
    try:
        host, port = split_address(address)
    except InputError:
        return False
    return address.startswith("tcp://") and host[0].isalnum() and "*" not in address and port > 0
