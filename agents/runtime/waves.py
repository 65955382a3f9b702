"""Carrying out the exchanges of a crew's agents, wave by wave.

A payload for an agent of the same crew is handed over as it is. All those for another crew go in one message.
Each link counts the bytes that it would carry alone, so a run's counts don't depend on its crews.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from itertools import accumulate, chain, pairwise
from typing import Any, Protocol

import msgpack
import numpy as np

from ...protocol.model.channel import ChannelAccess, Offer
from ...protocol.model.schedule import Block
from ...protocol.wire.codec import WAVE_HEAD, Malformed, wave_fields, wave_head, wave_size
from ..exchange.rule import ExchangeSteps, Payload

Outbox = list[tuple[int, bytes]]
"""Encoded waves, each with the number of the crew to send it to."""

_MOST_EARLY = 8
"""The most messages kept for the next wave, per crew.

A correct crew sends one; any dropped are sent again.
"""


class Party(Protocol):
    """What `Waves` needs from one agent's exchange rule."""

    waves_per_block: int

    def fits(self, payload: Payload) -> bool:
        """Whether a payload from another process is well formed."""
        ...


class Routes:
    """Numbers a crew's links, agent by agent. In every wave each link has one payload out and one in."""

    def __init__(self, neighbours: list[list[int]], first: int, crew_size: int) -> None:
        self.neighbours = neighbours
        self.spans = [slice(*ends) for ends in pairwise(accumulate(map(len, neighbours), initial=0))]
        self.ends = [(seat, other) for seat, own in enumerate(neighbours, first) for other in own]
        links = {ends: link for link, ends in enumerate(self.ends)}
        self.returns = [links.get((other, seat), link) for (seat, other), link in links.items()]
        """For each link within the crew, the same link from its other end. For any other, itself."""
        self.outward: dict[int, list[int]] = defaultdict(list)
        """By crew, the links to it, in the order in which their payloads are sent."""
        for (_, other), link in sorted(links.items()):
            if not 0 <= other - first < len(neighbours):
                self.outward[other // crew_size].append(link)
        self.inward = {
            crew: sorted(own, key=lambda link: self.ends[link][::-1]) for crew, own in self.outward.items()
        }
        alone = {own[0] for own in self.outward.values() if len(own) == 1}
        self.shared = [link for link in links.values() if link not in alone]
        """The links with no message of their own: those within the crew, and those that are bundled."""


class Waves:
    def __init__(
        self,
        parties: Sequence[Party],
        first: int,
        crew_size: int,
        tokens: Mapping[int, tuple[bytes, bytes]],
        channel: ChannelAccess | None,
        counted: bool,
    ) -> None:
        """`first` is the crew's first seat.

        `tokens` has, for each other crew, the token to send to it and the token to expect from it. `counted`
        says whether anyone reads `bytes_received`, which is costly to keep.
        """
        self.parties, self.first, self.crew_size, self.channel = parties, first, crew_size, channel
        self.counted = counted
        self.heads = {crew: wave_head(sent) for crew, (sent, _) in tokens.items()}
        self.senders = {wave_head(expected): crew for crew, (_, expected) in tokens.items()}
        self.routes = Routes([], first, crew_size)
        self.trading = False
        self.outcomes: list[Any] = []
        """What each agent's last exchange returned."""
        self.awaited: dict[int, list[int]] = {}
        self.number = -1
        """The number of the wave that is being collected."""
        self.heard: list[Payload] = []
        self.early: deque[tuple[int, bytes]] = deque(maxlen=_MOST_EARLY * len(tokens))
        self.checks: list[Callable[[Payload], bool]] = []
        """For each link, its agent's `fits`."""
        self.pack = msgpack.Packer().pack
        self.count = 0
        """Waves in this block so far."""
        self.received: list[int] = []
        """The bytes received over each link in this block."""

    def open(self, block: Block, exchanges: list[ExchangeSteps], neighbours: list[list[int]]) -> Outbox:
        if neighbours != self.routes.neighbours:
            self.routes = Routes(neighbours, self.first, self.crew_size)
            self.checks = [self.parties[seat - self.first].fits for seat, _ in self.routes.ends]
        self.alone = len(exchanges) == 1 and not (self.routes.shared or self.channel)
        """Whether the crew is one agent, whose exchange needs nothing but messages to and from others."""
        self.exchange = exchanges[0] if self.alone else self._as_one(exchanges)
        self.number = block.number * self.parties[0].waves_per_block - 1
        self.trading, self.count, self.received = True, 0, [0] * len(self.routes.ends)
        return self._advance(None)

    def hear(self, data: bytes) -> Outbox:
        """Handle a message from another crew, and return any waves to send.

        A message that isn't the awaited wave is kept, and tried once more at the next wave.
        """
        sender = self.senders.get(data[:WAVE_HEAD])
        if sender is None:
            return []
        if sender not in self.awaited or not self._take(sender, data):
            self.early.append((sender, data))
        elif not self.awaited:
            return self._advance(self.heard)
        return []

    def bytes_received(self) -> Iterator[list[int]]:
        """For each agent, the bytes that have come from each neighbour in this block."""
        return (self.received[span] for span in self.routes.spans)

    def _take(self, sender: int, data: bytes) -> bool:
        links = self.awaited[sender]
        try:
            number, rows, entries = wave_fields(data)
            if number != self.number:
                return False
            if len(links) == 1:
                if not self.checks[link := links[0]](payload := (rows, entries)):
                    return False
                self.heard[link] = payload
                self.received[link] += len(data)
            else:
                for link, part in zip(links, _unbundled(rows, entries, len(links)), strict=True):
                    if not self.checks[link](part):
                        return False
                    self.heard[link] = part
        except Malformed:
            return False
        del self.awaited[sender]
        return True

    def _advance(self, heard: list[Payload] | None) -> Outbox:
        """Merge a complete wave and open the next, and so on while early arrivals complete them."""
        outbox, routes = [], self.routes
        while True:
            try:
                outgoing: Any = self.exchange.send(heard)
            except StopIteration as finished:
                self.outcomes = [finished.value] if self.alone else finished.value
                self.trading, self.heard = False, []
                return outbox
            self.number += 1
            self.count += 1
            packed, body = None, b""
            for crew, links in routes.outward.items():
                payload = outgoing[links[0]] if len(links) == 1 else _bundled(outgoing, links)
                if payload is not packed:
                    packed, body = payload, self.pack((self.number, payload[0], payload[1]))[1:]
                outbox.append((crew, self.heads[crew] + body))
            self.heard = heard = [*outgoing]  # each is replaced by what comes the other way
            self.awaited = awaited = routes.inward.copy()
            while self.early:
                sender, data = self.early.popleft()
                if sender in awaited:
                    self._take(sender, data)
            if awaited:
                return outbox

    def _as_one(self, exchanges: list[ExchangeSteps]) -> Generator[list[Payload], Any, list[Any]]:
        """The agents' exchanges as one, over all the crew's links. It returns a list of their outcomes.

        It hands over the payloads within the crew, and takes the crew's turns on a shared channel.
        """
        routes, outcomes = self.routes, [None] * len(exchanges)
        going, replies = list(enumerate(exchanges)), [None] * len(exchanges)
        while True:
            turns, going, yielded = zip(going, replies), [], []  # noqa: B905 (strict is slow)
            for turn, reply in turns:
                try:
                    yielded.append(turn[1].send(reply))
                    going.append(turn)
                except StopIteration as finished:  # an exchange with no links ends early
                    outcomes[turn[0]] = finished.value
            if not going:
                return outcomes
            if self.channel and type(yielded[0]) is Offer:  # all exchanges make theirs at the same point
                replies = self.channel(yielded[0].until, [one for offer in yielded for one in offer.messages])
                continue
            heard = yield [*chain.from_iterable(yielded)]
            heard = [*map(heard.__getitem__, routes.returns)]
            for link in routes.shared if self.counted else ():
                self.received[link] += wave_size(self.number, *heard[link])
            replies = [heard[routes.spans[place]] for place, _ in going]


def _bundled(payloads: list[Payload], links: list[int]) -> Payload:
    """Pack the payloads of these links into one.

    Its rows field has each part's length, or -1 for None, and its entries field has the parts end to end.
    """
    parts = [part for link in links for part in payloads[link]]
    lengths = np.array([-1 if part is None else len(part) for part in parts], "<i4")
    return lengths.tobytes(), b"".join(filter(None, parts))


def _unbundled(rows: bytes | None, entries: bytes, count: int) -> list[Payload]:
    if rows is None or len(rows) != 8 * count:
        raise Malformed("a wave with too many parts, or too few")
    lengths = np.frombuffer(rows, "<i4")
    ends = lengths.clip(0).cumsum().tolist()
    if ends[-1] != len(entries) or lengths[1::2].min() < 0:
        raise Malformed("a wave whose parts don't add up")
    parts: list[Any] = [
        entries[end - length : end] if length >= 0 else None
        for end, length in zip(ends, lengths.tolist(), strict=True)
    ]
    return list(zip(parts[::2], parts[1::2], strict=True))
