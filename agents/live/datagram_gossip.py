"""Carries the relay's plays in datagrams. The relay's own timer says when to speak."""

import random
import threading
from collections.abc import Sequence

from ...protocol.wire.codec import Malformed
from ...protocol.wire.keys import Key
from .datagram import Datagram, Kind
from .datagram_links import DatagramLinks
from .host_name import Address
from .live_relay import LiveRelay
from .peers import MOST_A_SECOND, Link
from .rows import datagram_bodies, from_datagram_body


class DatagramGossip(DatagramLinks):
    def __init__(
        self, relay: LiveRelay, bind: Address | None, neighbours: Sequence[Address], key: Key | None
    ) -> None:
        super().__init__(relay.name, bind, neighbours, key, relay.trickle.forget_after)
        self.relay, self.spoke_at, self.quiet_until = relay, 0.0, 0.0
        self.random = random.Random()

    def take(self, datagram: Datagram, link: Link, now: float) -> None:
        if datagram.kind != Kind.PLAYS:
            self.warn_once("runs no node, and drops the messages of a neighbour that runs one")
            raise Malformed("not plays")
        self.dropped["flooding"] += self.relay.hear(from_datagram_body(datagram.body), link.delay or 0, now)
        if self.relay.namesake:
            self.warn_of_namesake()

    def speak(self, links: list[Link], now: float) -> float:
        """Send the relay's table if it is due: to all links, since a gap in the serials reads as a loss."""
        self.relay.meet(self.neighbours(), now)
        if now >= self._due(links):
            bodies = datagram_bodies(self.relay.speak(now))
            self.random.shuffle(bodies)  # a full queue loses the last
            for link in links:
                link.waiting = False
                for body in bodies:
                    self.send(link, Kind.PLAYS, body, now)
            self.spoke_at, self.quiet_until = now, now + 4 * len(bodies) / MOST_A_SECOND
        return self._due(links)

    def leave_to_parent(self) -> None:
        super().leave_to_parent()
        self.relay.lock = threading.Lock()  # the parent's thread may have held it

    def _due(self, links: list[Link]) -> float:
        if any(link.waiting for link in links):
            return self.quiet_until
        return max(self.quiet_until, min(self.relay.trickle.due, self.spoke_at + self.peers.beat))
