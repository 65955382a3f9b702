"""The coordinator's socket: messages from and to peers, each known by its connection's identity."""

import contextlib
import functools
import math
import time
from collections.abc import Iterator

import zmq

from ...protocol.logs import printable
from ...protocol.wire.codec import Malformed, decode, encode
from ...protocol.wire.keys import Key
from ...protocol.wire.links import CONTROL_LIMIT, Sockets, bind
from ...protocol.wire.messages import Message, Ping, Start, Stop
from ...protocol.wire.pieces import PiecewiseLink

_NOBLOCK, _MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)
_MOST_UNREAD = 1 << 14
"""How many messages `dismiss` reads in search of agents that nobody has answered yet."""
_LINGER = 2.0
"""Seconds for which the last messages may still be sent when a run ends."""
_RECEIVE_TIMEOUT = 0.1
"""The most seconds that `receive` waits."""


class Listener:
    def __init__(self, sockets: Sockets, endpoint: str) -> None:
        self.socket = sockets.server(zmq.ROUTER, CONTROL_LIMIT)
        self.socket.router_mandatory = 1
        self.socket.rcvtimeo = int(1000 * _RECEIVE_TIMEOUT)
        self.endpoint = bind(self.socket, endpoint)
        self.peers: set[bytes] = set()
        """The peers to notify when the run ends."""
        self.lines: dict[bytes, PiecewiseLink] = {}
        """A link for each peer that was sent a Start. No other peer's message pieces are kept."""
        self.local = sockets.local

    def has_message(self, seconds: float = 0) -> bool:
        """Whether a message is waiting, or comes within `seconds`."""
        return bool(self.socket.poll(math.ceil(1000 * seconds)))

    def receive(self) -> tuple[bytes, Message | Malformed] | None:
        """The next sender and its message, or a `Malformed` error in its place.

        None if no whole message comes soon.
        """
        try:
            identity, *frames = self.socket.recv_multipart()
        except zmq.Again:
            return None
        data, line = frames[0] if len(frames) == 1 else b"", self.lines.get(identity)
        try:
            message = line.take(data) if line else decode(data)
        except Malformed as error:
            return identity, error
        except _Gone:
            return None  # the next ping will detect the lost peer
        return None if message is None else (identity, message)

    def send(self, identity: bytes, message: Message) -> bool:
        """Send a message.

        Returns False if the peer has closed the link or has stopped answering heartbeats.
        """
        if type(message) is Start and identity not in self.lines:
            self.lines[identity] = PiecewiseLink(functools.partial(self._write, identity), self.local)
        try:
            if line := self.lines.get(identity):
                line.send(message)
            else:
                self._write(identity, encode(message))
        except _Gone:
            self.forget(identity)
            return False
        return True

    def forget(self, identity: bytes) -> None:
        self.peers.discard(identity)
        self.lines.pop(identity, None)

    def in_flight(self, identity: bytes) -> int:
        """How many pieces are on their way to this peer."""
        return line.in_flight if (line := self.lines.get(identity)) else 0

    def dismiss(self, stop: Stop, patience: float) -> None:
        """Send `stop` to every peer, even those not yet answered, and close the socket."""
        self.send(b"nobody", Ping())  # ends a message that Ctrl-C cut between its two frames
        known = set(self.peers)
        try:
            for identity in known:
                self.send(identity, stop)
            for _ in range(_MOST_UNREAD):
                if not self.has_message():
                    break
                if (received := self.receive()) and received[0] not in self.peers:
                    self.peers.add(received[0])
                    self.send(received[0], stop)
            if not self.local:
                self._await_hang_up(known, patience)
        finally:
            self.socket.close(linger=int(1000 * _LINGER))

    def _await_hang_up(self, peers: set[bytes], patience: float) -> None:
        """Wait for the peers to hang up, since closing first would lose a Stop that is under way.

        The time-out of `patience` seconds restarts whenever a piece that was queued ahead of a Stop is
        delivered.
        """
        deadline, ahead = time.monotonic() + patience, sum(map(self.in_flight, peers))
        while peers and (now := time.monotonic()) < deadline:
            while time.monotonic() < now + _RECEIVE_TIMEOUT:
                self.receive()
            peers = {identity for identity in peers if self.send(identity, Ping())}
            if (left := sum(map(self.in_flight, peers))) < ahead:
                deadline, ahead = time.monotonic() + patience, left

    def _write(self, identity: bytes, data: bytes) -> None:
        try:
            self.socket.send(identity, _MORE)
            self.socket.send(data, _NOBLOCK)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            raise _Gone from None


class _Gone(Exception):
    """A peer can no longer be written to."""


@contextlib.contextmanager
def listening(endpoint: str, key: Key | None, link_timeout: float, local: bool = False) -> Iterator[Listener]:
    """Open a listener that sends the agents a Stop however the run ends."""
    with contextlib.closing(Sockets(key, link_timeout, local)) as sockets:
        listener = Listener(sockets, endpoint)
        try:
            yield listener
        except BaseException as error:
            # An agent may be deep in a computation, which an interrupted run doesn't wait for.
            listener.dismiss(
                Stop(1, f"the run ended early: {printable(str(error)) or 'interrupted'}"), _LINGER
            )
            raise
        listener.dismiss(Stop(0, "the run is complete"), link_timeout)
