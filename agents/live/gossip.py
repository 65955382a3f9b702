"""Carries the relay's plays over TCP: whenever a play changes, and at a regular beat."""

import contextlib
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Any

import zmq

from ...protocol.wire.codec import Malformed
from ...protocol.wire.keys import Key
from ...protocol.wire.links import Sockets
from ..exchange.trickle import Message
from .connections import Arrival, Call, Dial, Port, Sender, airtime
from .host_name import Address
from .link_thread import LinkThread
from .live_relay import LiveRelay
from .message_meter import READING_GAP, MessageMeter
from .rows import MOST_BYTES, from_tcp_message, tcp_message

_LONGEST_BEAT = 0.25
_MOST_ECHOES = 1024
"""How many of its last messages an agent knows the time of."""


class Gossip(LinkThread):
    def __init__(
        self, relay: LiveRelay, bind: Address | None, neighbours: Sequence[Address], key: Key | None
    ) -> None:
        super().__init__(relay.name)
        self.relay, self.bind, self.listed, self.key = relay, bind, neighbours, key
        self.beat = min(relay.trickle.forget_after / 10, _LONGEST_BEAT)
        self.due, self.sent_at, self.quiet_until = True, 0.0, 0.0
        self.next_reading = 0.0
        """When the meters are next to be read."""
        self.times: dict[int, float] = {}
        """When each of the last messages was sent, by its serial."""

    def open(self, opened: contextlib.ExitStack) -> None:
        sockets = opened.enter_context(contextlib.closing(Sockets(self.key, timeout=0)))
        self.port = Port(sockets, *self.bind) if self.bind else None
        if self.port:
            opened.callback(self.port.close)
            self.address = self.port.address
        self.dials = [Dial(sockets, *address) for address in self.listed]
        opened.callback(lambda: [call.close() for call in self._calls()])

    def leave_to_parent(self) -> None:
        self.relay.lock = threading.Lock()  # the parent's thread may have held it
        if self.port:
            self.port.leave_to_parent()

    def turn(self) -> None:
        for dial in self.dials:
            dial.tend(time.monotonic())
        ready, now, trickle = self._wait(), time.monotonic(), self.relay.trickle
        changes = trickle.changes
        if self.bell.fileno() in ready:
            self.silence_bell()
            self.due = True
        for call in self._calls():
            if call.events in ready:
                call.read_events()
            if ready.get(call.socket, 0) & zmq.POLLIN:
                self._read(call.arrivals(), now)
            self.due |= bool(ready.get(call.socket, 0) & zmq.POLLOUT)
        if self.port and self.port.socket in ready:
            self._read(self.port.arrivals(now), now)
        if self.port and self.port.events in ready:
            self.dropped["refused"] += self.port.refusals()
        if now >= self.next_reading:
            self.next_reading = now + READING_GAP
            self.dropped["oversized"] += sum(meter.end_endless() for meter in self._meters())
        self.due |= trickle.hops > 1 and trickle.changes != changes
        if now >= self._next_send():
            self._send(now)
            self._warn()

    def _calls(self) -> list[Call]:
        return [call for dial in self.dials for call in dial.calls]

    def _meters(self) -> list[MessageMeter]:
        """The meters that have a connection to watch."""
        return [one.meter for one in (self.port, *self._calls()) if one and one.meter.finished]

    def _next_send(self) -> float:
        return max(self.quiet_until, 0.0 if self.due else self.sent_at + self.beat)

    def _wait(self) -> dict[Any, int]:
        """Wait until there is something to read or to send, such as a first message to a neighbour that has
        just connected."""
        watched: list[tuple[Any, int]] = [(self.bell.fileno(), zmq.POLLIN)]
        for call in self._calls():
            watched.append((call.socket, zmq.POLLIN | (0 if call.greeted or self.due else zmq.POLLOUT)))
            watched.append((call.events, zmq.POLLIN))
        if self.port:
            watched += [(self.port.socket, zmq.POLLIN), (self.port.events, zmq.POLLIN)]
        until = min(self._next_send(), self.next_reading) if self._meters() else self._next_send()
        return dict(zmq.zmq_poll(watched, max(int((until - time.monotonic()) * 1000) + 1, 0)))

    def _read(self, arrivals: Iterable[Arrival], now: float) -> None:
        for sender, frames in arrivals:
            if (size := sum(map(len, frames))) > MOST_BYTES:
                self.dropped["oversized"] += 1
            elif not sender or sender.floods(size, now):
                self.dropped["flooding"] += 1
            else:
                try:
                    message = from_tcp_message(frames[0].bytes if len(frames) == 1 else b"")
                except Malformed:
                    self.dropped["malformed"] += 1
                    continue
                self.due |= not sender.is_agent
                sender.is_agent, sender.heard_at = True, now
                self._note_echo(sender, message, now)
                self.dropped["flooding"] += self.relay.hear(message, sender.delay, now)

    def _note_echo(self, sender: Sender, message: Message, now: float) -> None:
        """Measure the sender's delay, if its message passes on this agent's own row."""
        for row in message.rows:
            if row.life == self.relay.trickle.life and row.hops == 1 and row.serial in self.times:
                sender.delay = max(now - self.times[row.serial] - row.age, 0) / 2

    def _send(self, now: float) -> None:
        data, serial = tcp_message(self.relay.speak(now).rows), self.relay.trickle.serial
        self.times[serial] = now
        self.times.pop(serial - _MOST_ECHOES, None)
        for call in self._calls():
            call.send(data)
        if self.port:
            self.port.send(data, now)
        self.due, self.sent_at, self.quiet_until = False, now, now + airtime(len(data))

    def _warn(self) -> None:
        for dial in self.dials:
            self.warn_of_silence(dial.host, dial.port, dial.in_vain, udp=False)
        if self.port and self.port.other_key:
            self.warn_once("refused a caller that has another key, or none, or is no live agent")
        if self.relay.namesake:
            self.warn_of_namesake()
