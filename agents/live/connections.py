"""A live agent's two kinds of connection: those that it dials, and those that it accepts.

News goes both ways on each, so a link needs to be listed by one side only. No send waits, and every queue is
a few messages long: the next message says all that a lost one did.
"""

import contextlib
import os
import time
from collections.abc import Iterator

import zmq
from zmq.utils.monitor import recv_monitor_message

from ...protocol.wire.links import Sockets, bind, unwatch, watch
from .host_name import Address, HostName
from .message_meter import METERED_EVENTS, MessageMeter
from .rows import MOST_BYTES

_FRAME_LIMIT = 4 * MOST_BYTES
"""ZeroMQ ends a connection at a longer frame, without reading it."""
_QUEUE, _MOST_CALLERS, _MOST_EVENTS = 4, 1024, 1024
_PATIENCE, _LONGEST_SILENCE = 2.0, 8.0
"""Seconds of silence after which a new connection is dialled, and after which the silent one is closed."""
_LONGEST_HANDSHAKE = 60.0
"""Seconds allowed for a handshake. With a key, the first answer takes about six round trips."""
_READING = 0.02
"""The seconds for which one socket is read, so that a flood on it leaves time for the rest."""
_KEY_FAILURES = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_AUTH


def airtime(size: int) -> float:
    """The seconds of quiet after a message of this size: at most 200 messages or 250 kB a second."""
    return 0.005 + size / 250e3


class Sender:
    """The far end of a connection, with a rate limit: twice an agent's rate, in bursts of up to a second."""

    def __init__(self, now: float) -> None:
        self.busy_until = self.heard_at = now
        self.is_agent = False
        """Whether it has sent a valid message."""
        self.delay = 0.0
        """The seconds that its messages take to arrive, once that has been measured."""

    def floods(self, size: int, now: float) -> bool:
        if self.busy_until > now + 1:
            return True
        self.busy_until = max(self.busy_until, now) + airtime(size) / 2
        return False


Arrival = tuple[Sender | None, list[zmq.Frame]]
"""A message's frames, and who sent it; None if there are too many senders to keep track of."""


class Call(Sender):
    """One connection that the agent has dialled."""

    def __init__(self, sockets: Sockets, address: Address, now: float) -> None:
        super().__init__(now)
        self.socket, self.greeted = _short(sockets.client(zmq.DEALER, _FRAME_LIMIT)), False
        self.socket.immediate, self.socket.reconnect_ivl_max = 1, 250
        self.socket.connect_timeout = int(1000 * _LONGEST_SILENCE)
        self.events = watch(self.socket, METERED_EVENTS)
        self.meter = MessageMeter(lambda connection: connection.getpeername() == address)
        self.socket.connect("tcp://{}:{}".format(*address))

    def arrivals(self) -> Iterator[Arrival]:
        for frames in _waiting(self.socket):
            self.meter.note_message(_descriptor(frames[0]))
            yield self, frames

    def read_events(self) -> None:
        for event in _events(self.events):
            self.meter.note_event(*event)

    def close(self) -> None:
        unwatch(self.socket, self.events)
        self.socket.close()

    def send(self, data: bytes) -> None:
        with contextlib.suppress(zmq.Again):
            self.socket.send(data, zmq.NOBLOCK)
            self.greeted = True


class Dial:
    """The outgoing connections (calls) to one listed neighbour.

    TCP waits ever longer after each loss. So while the neighbour is silent a new call joins the others every
    2 seconds, and the first to be answered ends the rest. The oldest is given a whole minute, in case the
    link is merely slow. The name is looked up each time, since a host may come back at another address.
    """

    def __init__(self, sockets: Sockets, host: str, port: int) -> None:
        self.sockets, self.host, self.port = sockets, HostName(host), port
        self.calls: list[Call] = []
        self.next_call = 0.0
        self.began, self.ever_answered = time.monotonic(), False
        self.in_vain = False
        """Whether the neighbour has never answered, after a minute of calls."""

    def tend(self, now: float) -> None:
        answered = [call for call in self.calls if call.is_agent and now - call.heard_at < _PATIENCE]
        waiting = [
            call for call in self.calls if not call.is_agent and now - call.heard_at < _LONGEST_HANDSHAKE
        ]
        kept = answered[:1] or [
            call for call in self.calls if now - call.heard_at < _LONGEST_SILENCE or call in waiting[:1]
        ]
        self.ever_answered |= bool(answered)
        self.in_vain = not self.ever_answered and now - self.began > _LONGEST_HANDSHAKE
        for call in self.calls:
            if call not in kept:
                call.close()
        self.calls = kept
        if not answered and now >= self.next_call:
            host = self.host
            host.look_up()
            self.next_call = now + (_PATIENCE if host.found or host.unknown else 0)
            with contextlib.suppress(zmq.ZMQError):  # out of descriptors, for now
                if host.found:
                    self.calls.append(Call(self.sockets, (host.found, self.port), now))


class Port:
    """The agent's listening port, and the peers that have connected to it lately."""

    def __init__(self, sockets: Sockets, host: str, port: int) -> None:
        self.socket = _short(sockets.server(zmq.ROUTER, _FRAME_LIMIT))
        self.events = watch(self.socket, zmq.EVENT_LISTENING | METERED_EVENTS | _KEY_FAILURES)
        self.address = bind(self.socket, f"tcp://{host}:{port}").removeprefix("tcp://")
        self.descriptor: int | None = int(recv_monitor_message(self.events)["value"])
        port = int(self.address.rpartition(":")[2])
        self.meter = MessageMeter(lambda connection: connection.getsockname()[1:] == (port,))
        self.callers: dict[bytes, Sender] = {}
        self.spoke: set[int] = set()
        """The descriptors of the connections over which a message has come."""
        self.other_key = False

    def arrivals(self, now: float) -> Iterator[Arrival]:
        for route, *frames in _waiting(self.socket):
            self.spoke.add(descriptor := _descriptor(frames[0]))
            self.meter.note_message(descriptor)
            if route.bytes not in self.callers and len(self.callers) < _MOST_CALLERS:
                self.callers[route.bytes] = Sender(now)
            yield self.callers.get(route.bytes), frames

    def refusals(self) -> int:
        """How many connections have just ended before any message got through."""
        refused = 0
        for event, descriptor in _events(self.events):
            self.meter.note_event(event, descriptor)
            self.other_key |= bool(event & _KEY_FAILURES)
            if event == zmq.EVENT_DISCONNECTED:
                refused += descriptor not in self.spoke
                self.spoke.discard(descriptor)
        return refused

    def send(self, data: bytes, now: float) -> None:
        self.callers = {
            key: one for key, one in self.callers.items() if now - one.heard_at < _LONGEST_SILENCE
        }
        for route, caller in self.callers.items():
            if caller.is_agent:
                self.socket.send_multipart([route, data], zmq.NOBLOCK)

    def close(self) -> None:
        self.descriptor = None
        unwatch(self.socket, self.events)

    def leave_to_parent(self) -> None:
        """Close the port in a forked child, which would otherwise hold it after the agent has closed."""
        if self.descriptor is not None:
            os.close(self.descriptor)
            self.descriptor = None


def _short(socket: zmq.Socket) -> zmq.Socket:
    """Give a socket short queues, and time-outs that end a connection whose peer has vanished."""
    socket.sndhwm = socket.rcvhwm = _QUEUE
    socket.sndbuf, socket.handshake_ivl = 1 << 15, int(1000 * _LONGEST_HANDSHAKE)
    socket.tcp_maxrt = int(1000 * _LONGEST_SILENCE)
    socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, 60
    return socket


def _descriptor(frame: zmq.Frame) -> int:
    return int(frame.get(zmq.SRCFD))  # pyright: ignore[reportArgumentType]


def _events(monitor: zmq.Socket) -> Iterator[tuple[int, int]]:
    """The events that are waiting, each with its descriptor."""
    with contextlib.suppress(zmq.Again):
        for _ in range(_MOST_EVENTS):
            event = recv_monitor_message(monitor, zmq.NOBLOCK)
            yield event["event"], int(event["value"])


def _waiting(socket: zmq.Socket) -> Iterator[list[zmq.Frame]]:
    until = time.monotonic() + _READING
    with contextlib.suppress(zmq.Again):
        while True:
            yield socket.recv_multipart(zmq.NOBLOCK, copy=False)
            if time.monotonic() > until:
                return
