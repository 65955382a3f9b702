"""A live agent's links over UDP: the thread that joins neighbours, and seals, checks and counts datagrams.

What the datagrams carry is up to a subclass: the relay's plays, or a node's messages.
"""

import contextlib
import heapq
import math
import time
from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...protocol.wire.codec import Malformed
from ...protocol.wire.keys import Key
from .datagram import Datagram, Dropped, Kind, Seal
from .host_name import Address
from .link_thread import LinkThread
from .peers import MOST_LINKS, Link, Listed, Peer, Peers
from .udp_port import UdpPort

_PATIENCE = 60.0
"""Seconds after which a listed neighbour that has never answered is warned of."""
_MOST_DELAYED = 100_000


class Conditions(NamedTuple):
    """A made-up network for a test or the live engine. The links' thread calls both functions, and the
    program's thread may call `in_reach` too."""

    delays: Callable[[str, int, bool], Sequence[float]]
    """Given a datagram's receiver, its bytes and whether it has a body, the seconds after which each copy is
    sent: none if it is lost."""
    in_reach: Callable[[str], bool] = lambda name: True
    """Whether a neighbour can be reached now. If not, it is sent nothing, and is no node's neighbour."""


class DatagramLinks(LinkThread):
    def __init__(
        self,
        name: str,
        bind: Address | None,
        neighbours: Sequence[Address],
        key: Key | None,
        forget_after: float,
    ) -> None:
        super().__init__(name)
        now = time.monotonic()
        self.dropped |= {"forged": 0, "replayed": 0}
        self.bind, self.keyed, self.seal = bind, bool(key), Seal(key)
        self.peers = Peers(name, forget_after, now)
        self.peers.listed = [Listed(*address, now) for address in neighbours]
        self.conditions: Conditions | None = None
        self.delayed: list[tuple[float, int, bytes, Address]] = []
        """A heap of the datagrams that `conditions` holds back, by when they leave and then by stamp."""
        self.cut_off: set[str] = set()
        """The peers that were out of reach when they were last to be sent something."""
        self.traffic: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """For each neighbour, `messages_sent`, `bytes_sent`, `messages_received` and `bytes_received`.

        Messages are datagrams with a body. Bytes are those of all datagrams, lost ones too."""

    @abstractmethod
    def take(self, datagram: Datagram, link: Link, now: float) -> None:
        """Use the body of a fresh datagram, or raise `Malformed`."""

    @abstractmethod
    def speak(self, links: list[Link], now: float) -> float:
        """Send what is due, and return when more will be.

        A link that is `waiting`, or has been sent nothing for a beat, must be sent something.
        """

    def list_neighbours(self, neighbours: Mapping[str, Address]) -> None:
        """List these in place of those that were listed. They are neighbours even while they are silent."""
        known = {(one.name, (one.host.name, one.port)): one for one in self.peers.listed if one.named_ahead}
        self.peers.listed = [
            known.get((name, address)) or Listed(*address, time.monotonic(), name)
            for name, address in neighbours.items()
        ]
        self.ring()

    def neighbours(self) -> list[str]:
        """The agents that it can send to now. Any thread may ask."""
        names = {*self.peers.links.copy(), *(one.name for one in self.peers.listed if one.named_ahead)}
        return sorted(filter(self._in_reach, names - {self.name}))

    def delays(self) -> dict[str, float]:
        """Each linked neighbour's one-way delay in seconds. Any thread may ask."""
        links = sorted(self.peers.links.copy().items())
        return {name: link.delay for name, link in links if link.delay is not None and name != self.name}

    def open(self, opened: contextlib.ExitStack) -> None:
        self.port = UdpPort(*self.bind or ("0.0.0.0" if self.keyed else "127.0.0.1", 0), self.bell)
        opened.callback(self.port.close)
        self.address = self.bind and "udp://{}:{}".format(*self.port.address)

    def leave_to_parent(self) -> None:
        self.port.close()

    def turn(self) -> None:
        self.silence_bell()
        if self.stopping:
            return
        now, peers = time.monotonic(), self.peers
        peers.forget(now)
        for name in list(filter(self._in_reach, self.cut_off)):
            self.cut_off.remove(name)
            peers.hurry(name, now)
        links = list(peers.links.values())
        later = self.speak(links, now)
        silent, next_call = peers.to_call(now)
        for peer in silent:
            self.send(peer, Kind.CALL, b"", now)
        expiries = (one.stamped_at + peers.forget_after for one in links)
        later = min(later, next_call, self._send_delayed(), *expiries)
        addresses = {peer.address: None for peer in (*peers.listed, *links) if peer.address[0]}
        self.port.keep_lanes(addresses.keys())  # a set in order, so that listed neighbours get lanes first
        self._report(now)
        for data, source in self.port.receive(later - time.monotonic()):
            try:
                self._receive(data, source, time.monotonic())
            except Dropped as reason:
                self.dropped[reason.args[0]] += 1
            except Malformed:
                self.dropped["malformed"] += 1

    def send(self, peer: Peer, kind: Kind, body: bytes, now: float) -> None:
        datagram = self.peers.address_to(peer, kind, body, now)
        if not self._in_reach(peer.name):
            self.cut_off.add(peer.name)
            return
        data = self.seal.close(datagram)
        self._count(peer.name, "sent", body, data)
        if not self.conditions:
            self.port.send(data, peer.address)
        elif len(self.delayed) < _MOST_DELAYED:
            for delay in self.conditions.delays(peer.name, len(data), bool(body)):
                heapq.heappush(self.delayed, (now + delay, datagram.stamp, data, peer.address))

    def _send_delayed(self) -> float:
        """Send those whose time has come, and return the time of the next."""
        while self.delayed and self.delayed[0][0] <= time.monotonic():
            self.port.send(*heapq.heappop(self.delayed)[2:])
        return self.delayed[0][0] if self.delayed else math.inf

    def _receive(self, data: bytes, source: Address, now: float) -> None:
        datagram = self.seal.open(data)
        if link := self.peers.admit(datagram, source, now):
            self._count(link.name, "received", datagram.body, data)
            if link.name == self.name:
                self.warn_of_namesake()
            elif datagram.body:
                self.take(datagram, link, now)

    def _in_reach(self, name: str) -> bool:
        return not self.conditions or self.conditions.in_reach(name)

    def _count(self, name: str, way: str, body: bytes, data: bytes) -> None:
        if name in self.traffic or (name and len(self.traffic) < MOST_LINKS):
            self.traffic[name][f"messages_{way}"] += bool(body)
            self.traffic[name][f"bytes_{way}"] += len(data)

    def _report(self, now: float) -> None:
        self.dropped["refused"] = self.peers.refused
        for one in self.peers.listed:
            if not one.named_ahead:
                in_vain = not one.answered and now - one.calling_since > _PATIENCE
                self.warn_of_silence(one.host, one.port, in_vain, udp=True)
        if self.dropped["forged"]:
            self.warn_once("dropped a datagram that has another key, or none, or is no live agent's")
