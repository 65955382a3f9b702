"""Which process holds each seat of a team that plays in lockstep, and which processes wait for one.

Here a seat belongs to a process. A process that holds several agents goes by the name of the first.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ...protocol.errors import InputError
from ...protocol.model.briefing import Briefing, crew_name
from ...protocol.wire.links import split_address
from ...protocol.wire.messages import Hello, Ping
from .admission import Admission
from .listener import Listener

_MOST_NOTES = 100
_CALLS_OF_PROOF = 3
"""When a process applies for a seat or an address that is taken, the holder may be dead and not yet missed.

The holder counts as alive once it is heard from this many roll calls later.
"""


@dataclass
class Seat:
    name: str
    identity: bytes = b""
    """The ZeroMQ identity of its holder's connection. Empty while the seat is free."""
    address: str = ""
    """Where its holder listens for neighbours."""
    by_name: bool = False
    """Whether its holder asked for this seat, and not for any."""
    heard_in_call: int = 0
    """The number of the roll call after which its holder was last heard from."""
    losses: int = 0
    lost_at: float = 0.0
    lost_in_block: int = 0


class Seating(Admission):
    def __init__(
        self, listener: Listener, briefings: list[list[Briefing]], log: Callable[[str], None], tcp_only: bool
    ) -> None:
        """With `tcp_only`, a process must advertise a TCP address, as it may be on another host."""
        super().__init__(listener, [crew[0].name for crew in briefings], log, _MOST_NOTES)
        self.briefings, self.tcp_only = briefings, tcp_only
        self.seats = [Seat(name) for name in self.names]
        self.members: dict[bytes, int] = {}
        """The seat of each connection that holds one."""
        self.applicants: dict[bytes, tuple[Hello, int]] = {}
        """Connections whose seat or address is taken, each with its Hello and the value of `calls` then."""
        self.calls = 0
        """How many roll calls, or rounds of pings, there have been."""

    def admit(self, identity: bytes, hello: Hello) -> None:
        """Seat a process, refuse it, or keep it as an applicant."""
        if objection := self.objection(hello.release, hello.name):
            return self.refuse(identity, objection)
        if self.tcp_only and not _is_tcp(hello.address):
            return self.refuse(identity, "its address is not tcp://HOST:PORT")
        self.listener.peers.add(identity)
        self.applicants.setdefault(identity, (hello, self.calls))
        self._consider(identity)

    def review_applicants(self) -> None:
        """Consider again each applicant that is still connected, and forget the others."""
        for identity in list(self.applicants):
            if self.listener.send(identity, Ping()):
                self._consider(identity)
            else:
                del self.applicants[identity]

    def free(self, number: int) -> None:
        self.members.pop(self.seats[number].identity, None)
        self.seats[number].identity = b""

    def refuse(self, identity: bytes, reason: str) -> None:
        if identity not in self.members:
            super().refuse(identity, reason)
            self.listener.peers.discard(identity)
            self.applicants.pop(identity, None)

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
            self.refuse(identity, reason)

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


def _is_tcp(address: str) -> bool:
    try:
        host, port = split_address(address)
    except InputError:
        return False
    return address.startswith("tcp://") and host != "0.0.0.0" and port > 0
