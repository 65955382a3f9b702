"""A live agent's two kinds of connection: those that it dials, and those that it accepts.

News goes both ways on each, so a link needs to be listed by one side only. No send waits, and every queue is
a few messages long: the next message says all that a lost one did.
"""

import contextlib
import itertools
import os
import threading
import time
from collections.abc import Iterator
from socket import gethostbyname

import zmq
from zmq.utils.monitor import recv_monitor_message

from ...protocol.wire.links import Sockets, bind, unwatch, watch
from .news import MOST_BYTES

_FRAME_LIMIT = 4 * MOST_BYTES
"""ZeroMQ ends a connection at a longer frame, without reading it."""
_QUEUE, _MOST_CALLERS, _MOST_EVENTS = 4, 1024, 1024
_READING = 0.02
"""The seconds for which one socket is read, so that a flood on it leaves time for the rest."""
_KEY_FAILURES = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_AUTH


def airtime(size: int) -> float:
    """The seconds of quiet after a message of this size: at most 200 messages or 250 kB a second."""
    return 0.005 + size / 250e3


class Sender:
    """The far end of a connection. It may send at twice an agent's rate, and a second's worth at once."""

    def __init__(self, now: float) -> None:
        self.busy_until = self.heard_at = now
        self.is_agent = False
        """Whether it has sent a sound message."""

    def floods(self, size: int, now: float) -> bool:
        if self.busy_until > now + 1:
            return True
        self.busy_until = max(self.busy_until, now) + airtime(size) / 2
        return False


Arrival = tuple[Sender | None, list[zmq.Frame]]
"""A message's frames, and who sent it; None if there are too many senders to keep track of."""


class Dial:
    """The connection to a listed neighbour.

    TCP waits ever longer after each loss, so a connection that has been silent for `patience` seconds is
    dropped for a new one. The name is looked up each time, since a host may come back at another address.
    """

    def __init__(self, sockets: Sockets, host: str, port: int, patience: float, now: float) -> None:
        self.sockets, self.host, self.port, self.patience = sockets, host, port, patience
        self.socket: zmq.Socket | None = None
        self.sender, self.greeted = Sender(now), False
        self.found, self.unknown = "", False
        """The host's last address, and whether it was looked up in vain before it had one."""
        self.waits = itertools.cycle((patience, patience, patience, 4 * patience))  # the last for a slow link
        self.wait, self.lookup = 0.0, threading.Thread()

    def tend(self, now: float) -> None:
        if now - self.sender.heard_at >= (self.patience if self.sender.is_agent else self.wait):
            if self.socket:
                self.socket.close()
            self.socket, self.sender, self.wait = None, Sender(now), next(self.waits)
            self._look_up()
        if self.found and not self.socket:
            self.socket = socket = _short(self.sockets.client(zmq.DEALER, _FRAME_LIMIT), self.patience)
            socket.immediate, socket.reconnect_ivl_max = 1, 250
            socket.connect(f"tcp://{self.found}:{self.port}")
            self.greeted = False

    def arrivals(self) -> Iterator[Arrival]:
        return ((self.sender, frames) for frames in _waiting(self.socket))

    def send(self, data: bytes) -> None:
        with contextlib.suppress(zmq.Again):
            if self.socket:
                self.socket.send(data, zmq.NOBLOCK)
                self.greeted = True

    def _look_up(self) -> None:
        """In a thread, because a name server that doesn't answer must not hold up the other links."""

        def look_up() -> None:
            try:
                self.found = gethostbyname(self.host)
            except (OSError, UnicodeError):
                self.unknown = not self.found

        if self.host == "localhost" or self.host.replace(".", "").isdecimal():
            look_up()
        elif not self.lookup.is_alive():
            self.lookup = threading.Thread(target=look_up, name="pipage-lookup", daemon=True)
            self.lookup.start()


class Port:
    """The agent's own port, and those who have called it lately."""

    def __init__(self, sockets: Sockets, host: str, port: int, patience: float) -> None:
        self.socket, self.patience = _short(sockets.server(zmq.ROUTER, _FRAME_LIMIT), patience), patience
        self.events = watch(self.socket, zmq.EVENT_LISTENING | zmq.EVENT_DISCONNECTED | _KEY_FAILURES)
        self.address = bind(self.socket, f"tcp://{host}:{port}").removeprefix("tcp://")
        self.descriptor: int | None = int(recv_monitor_message(self.events)["value"])
        self.callers: dict[bytes, Sender] = {}
        self.spoke: set[int] = set()
        """The descriptors of the connections over which a message has come."""
        self.other_key = False

    def arrivals(self, now: float) -> Iterator[Arrival]:
        for route, *frames in _waiting(self.socket):
            self.spoke.add(int(frames[0].get(zmq.SRCFD)))  # pyright: ignore[reportArgumentType]
            if route.bytes not in self.callers and len(self.callers) < _MOST_CALLERS:
                self.callers[route.bytes] = Sender(now)
            yield self.callers.get(route.bytes), frames

    def refusals(self) -> int:
        """How many connections have just ended before any message got through."""
        refused = 0
        for _ in range(_MOST_EVENTS):
            try:
                event = recv_monitor_message(self.events, zmq.NOBLOCK)
            except zmq.Again:
                break
            self.other_key |= bool(event["event"] & _KEY_FAILURES)
            if event["event"] == zmq.EVENT_DISCONNECTED:
                refused += event["value"] not in self.spoke
                self.spoke.discard(event["value"])
        return refused

    def send(self, data: bytes, now: float) -> None:
        self.callers = {key: one for key, one in self.callers.items() if now - one.heard_at < self.patience}
        for route, caller in self.callers.items():
            if caller.is_agent:
                self.socket.send_multipart([route, data], zmq.NOBLOCK)

    def close(self) -> None:
        self.descriptor = None
        unwatch(self.socket, self.events)

    def leave_to_parent(self) -> None:
        """In a forked child, which would otherwise keep the port taken after the agent has closed."""
        if self.descriptor is not None:
            os.close(self.descriptor)
            self.descriptor = None


def _short(socket: zmq.Socket, patience: float) -> zmq.Socket:
    """Short queues, and no connection outlives a peer that vanished."""
    socket.sndhwm = socket.rcvhwm = _QUEUE
    socket.sndbuf = 1 << 15
    socket.tcp_maxrt = int(4000 * patience)
    socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, 60
    return socket


def _waiting(socket: zmq.Socket | None) -> Iterator[list[zmq.Frame]]:
    until = time.monotonic() + _READING
    with contextlib.suppress(zmq.Again):
        while socket:
            yield socket.recv_multipart(zmq.NOBLOCK, copy=False)
            if time.monotonic() > until:
                return
