"""Who holds each seat of a live run. Agents may join, vanish and come back at any time."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from ...protocol.errors import InputError
from ...protocol.model.briefing import Briefing, as_plain
from ...protocol.wire.codec import pack
from ...protocol.wire.links import split_address
from ...protocol.wire.messages import Join, Message, Start, Stop
from ..server.admission import Admission
from ..server.listener import Listener

_MOST_NOTES = 1000


@dataclass
class Seat:
    name: str
    identity: bytes = b""
    """The ZeroMQ identity of its agent's connection. Empty while the seat is free."""
    ready: bool = False
    """Whether its agent has said where it listens, and so is sent the rounds."""
    heard_at: float = 0.0


class Attendance(Admission):
    def __init__(
        self, listener: Listener, briefings: list[Briefing], epoch: int, log: Callable[[str], None]
    ) -> None:
        names = [briefing.name for briefing in briefings]
        super().__init__(listener, names, log, _MOST_NOTES + len(names))
        self.briefings, self.epoch = briefings, epoch
        self.seats = [Seat(name) for name in names]
        self.members: dict[bytes, int] = {}
        """The seat of each connection that holds one."""
        self.addresses: dict[int, str] = {}
        """Where each agent last listened for its neighbours."""
        self.informed: set[int] = set()
        """The seats that have been sent their neighbours' addresses since any address changed."""

    def admit(self, identity: bytes, join: Join) -> None:
        """Seat and brief an agent. It displaces its seat's holder, which may be dead and not yet missed."""
        if objection := self.objection(join.release, join.name):
            return self.refuse(identity, objection)
        if join.name:
            number = self.names.index(join.name)
        elif free := [n for n, seat in enumerate(self.seats) if not seat.identity]:
            number = free[0]
        else:
            return self.refuse(identity, "the team is complete")
        seat = self.seats[number]
        if seat.identity:
            self.dismiss(number, Stop(2, f"another process has joined as agent {seat.name}"))
        seat.identity, self.members[identity] = identity, number
        self.listener.peers.add(identity)
        common, (own,) = as_plain([self.briefings[number]])
        self.tell(number, Start(self.epoch, 0, common, (pack(own),), (), (), number in self.addresses))

    def locate(self, number: int, address: str) -> None:
        """Record where this seat's agent listens."""
        try:
            host, port = split_address(address.removeprefix("udp://"))
        except InputError:
            return self.note("ignored an address that is not udp://HOST:PORT")
        self.seats[number].ready, self.addresses[number] = True, f"udp://{host}:{port}"
        self.informed.clear()
        self.note(f"agent {self.seats[number].name} joined from {self.addresses[number]}")

    def news_of_addresses(self, number: int) -> tuple[tuple[int, str], ...]:
        """The seat and the address of each neighbour of this seat, unless it has been sent them already."""
        if number in self.informed:
            return ()
        self.informed.add(number)
        others = (link.neighbour for link in self.briefings[number].links)
        return tuple((other, self.addresses[other]) for other in others if other in self.addresses)

    def sender(self, identity: bytes) -> int | None:
        """Note that this connection has just been heard from, and return its seat if it holds one."""
        if (number := self.members.get(identity)) is not None:
            self.seats[number].heard_at = time.monotonic()
        return number

    def tell(self, number: int, message: Message) -> None:
        """Send to this seat's agent, and free the seat if its connection is gone."""
        if (seat := self.seats[number]).identity and not self.listener.send(seat.identity, message):
            self.note(f"agent {seat.name} is down, and the others play on")
            self.free(number)

    def dismiss(self, number: int, stop: Stop) -> None:
        self.tell(number, stop)
        self.free(number)

    def free(self, number: int) -> None:
        seat = self.seats[number]
        self.members.pop(seat.identity, None)
        self.listener.forget(seat.identity)
        seat.identity, seat.ready = b"", False
