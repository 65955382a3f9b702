"""A process's connections to the processes that hold its agents' neighbours, keyed by crew number.

A broken connection loses what it carried, so the last waves go out again when it is back, and sparingly
whenever the exchange stalls; the receiver ignores those that it has.
"""

import contextlib
import itertools
import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import cast

import zmq
import zmq.backend

from ...protocol.errors import RunError
from ...protocol.wire.codec import WAVE_HEAD, Malformed, decode
from ...protocol.wire.links import SPARE_LINKS, WAVE_LIMIT, Sockets, unwatch, watch
from ...protocol.wire.messages import Piece
from ...protocol.wire.pieces import PIECE, PIECE_HEAD, Assembly, cut
from .waves import Outbox

_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 60.0
_FIRST_LOCAL_PAUSE = 20.0
"""Seconds before the first resend within one machine.

There a stall is nearly always a busy core, which more waves would only make busier.
"""
_RESEND_RATE = 1000
"""The most bytes a second to resend to other hosts in a stall, whose cause may be a slow but working link."""
_NOBLOCK = int(zmq.NOBLOCK)
_SEND = zmq.backend.Socket.send
"""pyzmq's send without its Python wrapper, whose overhead would slow a lock-step run."""


class PeerSockets:
    def __init__(self, sockets: Sockets) -> None:
        self.sockets, self.local = sockets, sockets.local
        self.links: dict[int, zmq.Socket] = {}
        """The socket to each neighbouring crew, with the most recently used last."""
        self.wanted: list[int] = []
        self.addresses: dict[int, tuple[str, str]] = {}
        self.recent: deque[Outbox] = deque(maxlen=2)
        """The last two waves sent, kept for resending. No neighbour is ever more than two waves behind."""
        self.linked_at = self.resend_at = self.pause = 0.0
        self.monitors: dict[int, zmq.Socket] = {}
        self.handshakes: Counter[int] = Counter()
        self.numbers = itertools.count()
        self.assemblies: dict[bytes, Assembly] = {}

    def connect(self, peers: dict[int, tuple[str, str]], heads: Iterable[bytes]) -> None:
        """`peers` has each possible neighbour's name and address, and `heads` what their waves begin with."""
        self.close()
        self.addresses = peers
        self.assemblies = {head: Assembly(WAVE_LIMIT) for head in heads}

    def keep(self, wanted: Iterable[int]) -> None:
        """Between blocks, connect to new `wanted` crews, and close the longest unused connections."""
        self.wanted, self.linked_at = list(wanted), time.monotonic()
        self.recent.clear()
        for neighbour in self.wanted:
            self.links[neighbour] = self.links.pop(neighbour, None) or self._dial(neighbour)
        for neighbour in list(self.links)[: -len(self.wanted) - SPARE_LINKS]:
            self._hang_up(neighbour)

    def close(self) -> None:
        for neighbour in list(self.links):
            self._hang_up(neighbour)
        self.keep([])

    def _dial(self, neighbour: int) -> zmq.Socket:
        socket = self.sockets.client(zmq.PUSH, WAVE_LIMIT)
        socket.immediate = 1  # writable only while connected
        if not self.local:
            self.monitors[neighbour] = watch(socket, zmq.EVENT_HANDSHAKE_SUCCEEDED)
        socket.connect(self.addresses[neighbour][1])
        return socket

    def _hang_up(self, neighbour: int) -> None:
        socket = self.links.pop(neighbour)
        if neighbour in self.monitors:
            unwatch(socket, self.monitors.pop(neighbour))
        socket.close()
        del self.handshakes[neighbour]

    def post(self, outbox: Outbox) -> None:
        self.resend_at = 0.0
        if outbox:
            self.recent.append(outbox)
        for neighbour, data in outbox:
            if len(data) > WAVE_LIMIT:  # the receiver would hang up at each try
                raise RunError(
                    f"a message of {len(data):,} bytes is too long: use fewer --agents-per-process"
                )
            try:
                if self.local or len(data) <= PIECE:
                    _SEND(self.links[neighbour], data, _NOBLOCK)
                else:
                    for piece in cut(data, next(self.numbers), data[:WAVE_HEAD]):
                        _SEND(self.links[neighbour], piece, _NOBLOCK)
            except zmq.Again:
                pass  # the link is down; the wave goes out again once it is back

    def assemble(self, data: bytes) -> bytes | None:
        """Return a whole wave: `data` itself, or the wave that this piece completes. Otherwise None."""
        if not data.startswith(PIECE_HEAD):
            return data
        with contextlib.suppress(Malformed):
            piece = cast(Piece, decode(data))  # it starts with PIECE_HEAD
            if assembly := self.assemblies.get(piece.sender):
                return assembly.add(piece)
        return None

    def patience_ms(self) -> int:
        """Milliseconds to wait before calling `connected` again. They grow with the time waited so far."""
        return min(100, 2 + int(100 * (time.monotonic() - self.linked_at)))

    def unreached(self) -> Iterator[int]:
        return (neighbour for neighbour in self.wanted if not self.links[neighbour].poll(0, zmq.POLLOUT))

    def connected(self, now: float, timeout: float) -> bool:
        """Whether every link is up. Raises once some link has been down for `timeout` seconds."""
        down = next(self.unreached(), None)
        if down is None:
            self.linked_at = now
        elif now - self.linked_at > timeout:
            name, address = self.addresses[down]
            raise RunError(
                f"cannot reach its neighbour {name} at {address}: check --bind, --advertise and firewalls"
            )
        return down is None

    def repair(self, now: float, timeout: float) -> None:
        """Send the last waves again over new connections, and over all if nothing was posted for a while."""
        if not self.resend_at:
            self.linked_at, self.pause = now, _FIRST_LOCAL_PAUSE if self.local else _FIRST_PAUSE
        elif not self.connected(now, timeout):
            return
        elif reconnected := self._reconnected():
            self._resend(reconnected)
        elif now > self.resend_at:
            self._resend(set(self.links))
            self.pause = min(2 * self.pause, _LONGEST_PAUSE)
        else:
            return
        size = 0 if self.local else sum(len(data) for outbox in self.recent for _, data in outbox)
        self.resend_at = now + max(self.pause, size / _RESEND_RATE)

    def _reconnected(self) -> set[int]:
        found = set()
        for neighbour, monitor in self.monitors.items():
            while monitor.poll(0):
                monitor.recv_multipart()
                self.handshakes[neighbour] += 1
                if self.handshakes[neighbour] > 1 and self.links[neighbour].poll(0, zmq.POLLOUT):
                    found.add(neighbour)
        return found

    def _resend(self, neighbours: set[int]) -> None:
        recent = self.recent.copy()
        self.post([wave for outbox in recent for wave in outbox if wave[0] in neighbours])
        self.recent = recent
