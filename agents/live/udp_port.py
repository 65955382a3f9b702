"""A live agent's UDP port.

On Linux each known peer gets a *lane*: a further socket on the same port, for which the kernel keeps a queue
of its own. A flood from another source then can't crowd out that peer's datagrams.
"""

import contextlib
import selectors
import socket
import sys
from collections.abc import Collection, Iterator
from itertools import islice

from ...protocol.errors import InputError
from .host_name import Address

_MOST_LANES = 64 if sys.platform == "linux" else 0
_BATCH = 64
"""The datagrams that are read from one socket before the next has its turn."""


class UdpPort:
    def __init__(self, host: str, port: int, bell: socket.socket) -> None:
        """`bell` is a socket that ends a wait when it can be read."""
        try:
            self.socket = _udp_socket()
            with contextlib.ExitStack() as on_failure:
                on_failure.enter_context(self.socket).bind((socket.gethostbyname(host), port))
                self.selector = selectors.DefaultSelector()
                on_failure.pop_all()
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot listen on udp://{host}:{port}: {error}") from None
        self.address: Address = self.socket.getsockname()
        self.lanes: dict[Address, socket.socket | None] = {}
        """None stands for a lane that could not be opened."""
        self.selector.register(bell, selectors.EVENT_READ)
        self.selector.register(self.socket, selectors.EVENT_READ, self.socket)

    def send(self, data: bytes, address: Address) -> None:
        with contextlib.suppress(OSError):  # with no route or no room, it is lost like any other
            self.socket.sendto(data, address)

    def receive(self, timeout: float) -> Iterator[tuple[bytes, Address]]:
        """Wait for so many seconds at most, and give the datagrams that have come, each with its source."""
        for key, _ in self.selector.select(max(timeout, 0)):
            for _ in range(_BATCH if key.data else 0):
                try:
                    yield key.data.recvfrom(1 << 16)
                except OSError:  # nothing is left, or an earlier datagram found nobody listening
                    break

    def keep_lanes(self, peers: Collection[Address]) -> None:
        """Have lanes for these peers, as far as there is room, and for no others."""
        for address in self.lanes.keys() - peers:
            if lane := self.lanes.pop(address):
                self.selector.unregister(lane)
                lane.close()
        for address in islice((one for one in peers if one not in self.lanes), _MOST_LANES - len(self.lanes)):
            self.lanes[address] = self._lane(address)

    def close(self) -> None:
        for one in filter(None, (self.socket, *self.lanes.values())):
            one.close()
        self.selector.close()

    def _lane(self, peer: Address) -> socket.socket | None:
        """Open a lane for a peer. The port is shared only while it binds, so no other program can take it."""
        with contextlib.suppress(OSError), contextlib.ExitStack() as on_failure:
            lane = on_failure.enter_context(_udp_socket())
            with _shared(self.socket, lane, *filter(None, self.lanes.values())):
                lane.bind(self.address)
            lane.connect(peer)
            self.selector.register(lane, selectors.EVENT_READ, lane)
            on_failure.pop_all()
            return lane


def _udp_socket() -> socket.socket:
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.setblocking(False)
    with contextlib.suppress(OSError):
        made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 19)
    return made


@contextlib.contextmanager
def _shared(*sockets: socket.socket) -> Iterator[None]:
    try:
        for one in sockets:
            one.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        yield
    finally:
        for one in sockets:
            one.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 0)
