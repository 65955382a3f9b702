"""An agent's links to its neighbours. A broken connection loses what it carried, so waves go out again
whenever the exchange stalls; the receiver ignores those that it has."""

import time
from collections import deque

import zmq
import zmq.backend

from ..protocol.errors import RunError
from ..protocol.links import WAVE_LIMIT, Sockets
from .agent import Outbox

_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 60.0
_FIRST_LOCAL_PAUSE = 20.0
"""Within one machine a stall is nearly always a busy core, which more waves would only make busier."""
_NOBLOCK = int(zmq.NOBLOCK)
_SEND = zmq.backend.Socket.send
"""Without the Python wrapper, which lock-step would feel."""


class Neighbours:
    def __init__(self, sockets: Sockets, local: bool) -> None:
        self.sockets = sockets
        self.first_pause = _FIRST_LOCAL_PAUSE if local else _FIRST_PAUSE
        self.links: dict[int, zmq.Socket] = {}
        self.peers: dict[int, tuple[str, str]] = {}
        self.recent: deque[Outbox] = deque(maxlen=2)
        """No neighbour is ever more than two waves behind."""
        self.linked_at = self.resend_at = self.pause = 0.0

    def connect(self, peers: dict[int, tuple[str, str]]) -> None:
        """`peers` has each neighbour's name and address."""
        self.close()
        self.peers, self.linked_at = peers, time.monotonic()
        for neighbour, (_, address) in peers.items():
            self.links[neighbour] = socket = self.sockets.client(zmq.PUSH, WAVE_LIMIT)
            socket.immediate = 1  # writable only while connected
            socket.connect(address)

    def close(self) -> None:
        while self.links:
            self.links.popitem()[1].close()
        self.recent.clear()

    def post(self, outbox: Outbox) -> None:
        self.resend_at = 0.0
        if outbox:
            self.recent.append(outbox)
        for neighbour, data in outbox:
            try:  # noqa: SIM105 (contextlib.suppress is too slow for this loop)
                _SEND(self.links[neighbour], data, _NOBLOCK)
            except zmq.Again:
                pass  # the link is down; the wave goes out again once it is back

    def patience_ms(self) -> int:
        """How long to wait before asking `connected` again: the longer it has taken, the longer."""
        return min(100, 2 + int(100 * (time.monotonic() - self.linked_at)))

    def connected(self, now: float, timeout: float) -> bool:
        """Whether every link is up. Raises once some link has been down for `timeout` seconds."""
        down = next((n for n, link in self.links.items() if not link.poll(0, zmq.POLLOUT)), None)
        if down is None:
            self.linked_at = now
        elif now - self.linked_at > timeout:
            name, address = self.peers[down]
            raise RunError(
                f"cannot reach its neighbour {name} at {address}: check --bind, --advertise and firewalls"
            )
        return down is None

    def repair(self, now: float, timeout: float) -> None:
        """Send the last waves again if nothing was posted for a while, and then ever more rarely."""
        if not self.resend_at:
            self.linked_at, self.pause = now, self.first_pause
        elif self.connected(now, timeout) and now > self.resend_at:
            for outbox in list(self.recent):  # each goes back to its place in `recent`
                self.post(outbox)
            self.pause = min(2 * self.pause, _LONGEST_PAUSE)
        else:
            return
        self.resend_at = now + self.pause
