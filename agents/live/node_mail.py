"""Carries a live node's messages, one to a datagram, and holds those that arrive until its next step."""

import math
import threading
from collections import deque
from collections.abc import Iterable, Sequence

from ...protocol.wire.bodies import unpack_body
from ...protocol.wire.codec import Malformed
from ...protocol.wire.keys import Key
from .datagram import Datagram, Kind
from .datagram_links import DatagramLinks
from .host_name import Address
from .peers import MOST_LINKS, Link

Letter = tuple[Sequence[str], bytes]
"""One call of `send` or `broadcast`: the receivers, and the body."""
_MOST_UNREAD = 256
"""The messages that are held from one sender. Beyond that, its oldest is dropped."""


class NodeMail(DatagramLinks):
    def __init__(
        self,
        name: str,
        bind: Address | None,
        neighbours: Sequence[Address],
        key: Key | None,
        forget_after: float,
    ) -> None:
        super().__init__(name, bind, neighbours, key, forget_after)
        self.outbox = deque[Letter](maxlen=100_000)
        self.inbox: dict[str, deque[bytes]] = {}
        self.lock = threading.Lock()
        """Guards the inbox."""

    def post(self, letters: Iterable[Letter]) -> None:
        self.outbox.extend(letters)
        if self.outbox:
            self.ring()

    def collect(self) -> list[tuple[str, bytes]]:
        """The messages that have come since the last call, by their senders' names and then as they came."""
        with self.lock:
            inbox, self.inbox = self.inbox, {}
        return [(sender, body) for sender in sorted(inbox) for body in inbox[sender]]

    def take(self, datagram: Datagram, link: Link, now: float) -> None:
        if datagram.kind != Kind.MESSAGE:
            self.warn_once("runs a node, and drops the plays of a neighbour that runs none")
            raise Malformed("not a node's message")
        unpack_body(datagram.body)
        with self.lock:
            if link.name not in self.inbox and len(self.inbox) >= MOST_LINKS:
                self.dropped["flooding"] += 1
                return
            unread = self.inbox.setdefault(link.name, deque(maxlen=_MOST_UNREAD))
            self.dropped["flooding"] += len(unread) == _MOST_UNREAD
            unread.append(datagram.body)

    def speak(self, links: list[Link], now: float) -> float:
        for _ in range(len(self.outbox)):
            receivers, body = self.outbox.popleft()
            for link in filter(None, map(self.peers.links.get, receivers)):
                self.send(link, Kind.MESSAGE, body, now)
        for link in links:
            if link.waiting or now >= link.sent_at + self.peers.beat:
                link.waiting = False
                self.send(link, Kind.BEAT, b"", now)
        return min((link.sent_at for link in links), default=math.inf) + self.peers.beat
