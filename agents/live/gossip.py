"""The thread in which a live agent talks to its neighbours, whatever its program is doing.

The thread alone touches the sockets. It and the program share only attributes that are replaced whole, so
neither waits for the other.
"""

import contextlib
import os
import socket
import threading
import time
import weakref
from collections.abc import Iterable, Sequence
from typing import Any

import zmq

from ...protocol.errors import describe
from ...protocol.logs import warn
from ...protocol.wire.codec import Malformed
from ...protocol.wire.keys import Key
from ...protocol.wire.links import Sockets
from .connections import Arrival, Call, Dial, Port, airtime
from .news import MOST_BYTES, MOST_ITEMS, News, Row, rows_of
from .seating import Names

Address = tuple[str, int]
_LONGEST_BEAT = 0.25
_PORTS: "weakref.WeakSet[Port]" = weakref.WeakSet()


class Gossip:
    """Sends the table of plays to the neighbours when a play in it changes, and at regular intervals."""

    def __init__(
        self, news: News, bind: Address | None, neighbours: Sequence[Address], key: Key | None
    ) -> None:
        self.news, self.process = news, os.getpid()
        self.beat = min(news.forget_after / 10, _LONGEST_BEAT)
        self.play: Names | None = None
        self.dropped: dict[str, int] = dict.fromkeys(("malformed", "oversized", "flooding", "refused"), 0)
        self.stopping, self.failure = False, ""
        self.due, self.sent_at, self.quiet_until = True, 0.0, 0.0
        self.warned: set[str] = set()
        with contextlib.ExitStack() as opened:
            self.sockets = opened.enter_context(contextlib.closing(Sockets(key, timeout=0)))
            self.bell, self.ringer = map(opened.enter_context, socket.socketpair())
            self.ringer.setblocking(False)
            self.port = Port(self.sockets, *bind) if bind else None
            if self.port:
                opened.callback(self.port.close)
                _PORTS.add(self.port)
            self.dials = [Dial(self.sockets, *address) for address in neighbours]
            self.opened = opened.pop_all()
        self.thread = threading.Thread(target=self._run, name="pipage-gossip", daemon=True)
        self.thread.start()

    def announce(self, play: Names) -> None:
        if play != self.play:
            self.play = play
            self._ring()

    def close(self) -> None:
        if os.getpid() == self.process:
            self.stopping = True
            self._ring()
            if threading.current_thread() is not self.thread:  # the garbage collector may call from there
                self.thread.join(5)

    def _ring(self) -> None:
        with contextlib.suppress(OSError):  # a wake-up is pending, or the socket is closed
            self.ringer.send(b"!")

    def _run(self) -> None:
        with self.opened:
            try:
                while not self.stopping:
                    self._turn()
            except Exception as error:
                self.failure = describe(error)

    def _turn(self) -> None:
        for dial in self.dials:
            dial.tend(time.monotonic())
        ready, now = self._wait(), time.monotonic()
        rows: list[Row] = []
        if self.bell.fileno() in ready:
            self.due = bool(self.bell.recv(4096))
        for call in self._calls():
            if ready.get(call.socket, 0) & zmq.POLLIN:
                self._read(call.arrivals(), rows, now)
            self.due |= bool(ready.get(call.socket, 0) & zmq.POLLOUT)
        if self.port and self.port.socket in ready:
            self._read(self.port.arrivals(now), rows, now)
        if self.port and self.port.events in ready:
            self.dropped["refused"] += self.port.refusals()
        if rows:
            self._merge(rows, now)
        if now >= self._next_send():
            self._send(now)

    def _calls(self) -> list[Call]:
        return [call for dial in self.dials for call in dial.calls]

    def _next_send(self) -> float:
        return max(self.quiet_until, 0.0 if self.due else self.sent_at + self.beat)

    def _wait(self) -> dict[Any, int]:
        """Wait until there is something to read or to send, such as a first message to a neighbour that has
        just connected."""
        watched: list[tuple[Any, int]] = [(self.bell.fileno(), zmq.POLLIN)]
        for call in self._calls():
            watched.append((call.socket, zmq.POLLIN | (0 if call.greeted or self.due else zmq.POLLOUT)))
        if self.port:
            watched += [(self.port.socket, zmq.POLLIN), (self.port.events, zmq.POLLIN)]
        return dict(zmq.zmq_poll(watched, max(int((self._next_send() - time.monotonic()) * 1000) + 1, 0)))

    def _read(self, arrivals: Iterable[Arrival], rows: list[Row], now: float) -> None:
        for sender, frames in arrivals:
            if (size := sum(map(len, frames))) > MOST_BYTES:
                self.dropped["oversized"] += 1
            elif not sender or sender.floods(size, now):
                self.dropped["flooding"] += 1
            else:
                try:
                    rows += rows_of(frames[0].bytes if len(frames) == 1 else b"")
                except Malformed:
                    self.dropped["malformed"] += 1
                    continue
                self.due |= not sender.is_agent
                sender.is_agent, sender.heard_at = True, now
                if len(rows) > MOST_ITEMS:
                    self._merge(rows, now)

    def _merge(self, rows: list[Row], now: float) -> None:
        before = self.news.heard(now)
        self.dropped["flooding"] += self.news.take(rows, now)
        self.due |= self.news.hops > 1 and self.news.heard(now) != before
        rows.clear()

    def _send(self, now: float) -> None:
        self.news.take([], now)
        data = self.news.message(self.play, now)
        for call in self._calls():
            call.send(data)
        if self.port:
            self.port.send(data, now)
        self.due, self.sent_at, self.quiet_until = False, now, now + airtime(len(data))
        self._warn()

    def _warn(self) -> None:
        for dial in self.dials:
            if dial.unknown:
                self._warn_once(f"can't find the host {dial.host} yet, and keeps looking")
            elif dial.in_vain:
                self._warn_once(
                    f"has had no answer from {dial.host}:{dial.port}, and keeps calling: no agent "
                    "listens there, or it has another key"
                )
        if self.port and self.port.other_key:
            self._warn_once("refused a caller that has another key, or none, or is no live agent")
        if self.news.namesake:
            self._warn_once("hears of another agent with its name. Neither hears the other's plays")

    def _warn_once(self, text: str) -> None:
        if text not in self.warned:
            self.warned.add(text)
            warn(f"The live agent {self.news.name} {text}.")


def _leave_ports_to_parent() -> None:
    for port in list(_PORTS):
        port.leave_to_parent()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_ports_to_parent)
