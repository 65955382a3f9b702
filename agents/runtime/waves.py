"""Carrying out the exchanges of a crew's agents, wave by wave.

A payload for an agent of the same crew is handed over as it is. All those for another crew go in one message.
Each link counts the bytes that it would carry alone, so a run's counts don't depend on its crews.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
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
        """For each link within the crew, the same link from its other end."""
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
        self.pack = msgpack.Packer().pack
        self.count = 0
        """Waves in this block so far."""
        self.received: list[int] = []
        """The bytes received over each link in this block."""

    def open(self, block: Block, exchanges: list[ExchangeSteps], neighbours: list[list[int]]) -> Outbox:
        if neighbours != self.routes.neighbours:
            self.routes = Routes(neighbours, self.first, self.crew_size)
        self.exchanges = list(zip(range(len(exchanges)), exchanges, self.routes.spans, strict=True))
        self.number = block.number * self.parties[0].waves_per_block - 1
        self.trading, self.count, self.received = True, 0, [0] * len(self.routes.ends)
        self.outcomes = [None] * len(exchanges)
        return self._advance()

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
            return self._advance()
        return []

    def bytes_received(self) -> Iterator[list[int]]:
        """For each agent, the bytes that have come from each neighbour in this block."""
        return (self.received[span] for span in self.routes.spans)

    def _take(self, sender: int, data: bytes) -> bool:
        links, ends = self.awaited[sender], self.routes.ends
        try:
            number, rows, entries = wave_fields(data)
            payloads = [(rows, entries)] if len(links) == 1 else _unbundled(rows, entries, len(links))
        except Malformed:
            return False
        if number != self.number:
            return False
        for link, payload in zip(links, payloads):  # noqa: B905 (strict is slow)
            if not self.parties[ends[link][0] - self.first].fits(payload):
                return False
            self.heard[link] = payload
        if len(links) == 1:
            self.received[links[0]] += len(data)
        del self.awaited[sender]
        return True

    def _advance(self) -> Outbox:
        """Merge a complete wave and open the next, and so on while early arrivals complete them."""
        outbox, routes = [], self.routes
        while True:
            outgoing = self._step()
            if not self.exchanges:
                self.trading, self.heard = False, []
                return outbox
            self.number += 1
            self.count += 1
            packed, body = None, b""
            for crew, links in routes.outward.items():
                payload = outgoing[links[0]] if len(links) == 1 else _bundled([outgoing[n] for n in links])
                if payload is not packed:
                    packed, body = payload, self.pack((self.number, *payload))[1:]
                outbox.append((crew, self.heads[crew] + body))
            self.heard = [*map(outgoing.__getitem__, routes.returns)]  # remote links are filled later
            self.awaited = awaited = routes.inward.copy()
            while self.early:
                sender, data = self.early.popleft()
                if sender in awaited:
                    self._take(sender, data)
            if awaited:
                return outbox

    def _step(self) -> list[Payload]:
        """Give each exchange what it has heard, and collect its next payloads."""
        heard, number = self.heard, self.number
        for link in self.routes.shared if self.count and self.counted else ():
            self.received[link] += wave_size(number, *heard[link])
        yielded = self._resume([heard[span] if self.count else None for _, _, span in self.exchanges])
        if (
            self.channel and yielded and type(yielded[0]) is Offer
        ):  # all exchanges make theirs at the same point
            messages = [message for offer in yielded for message in offer.messages]
            yielded = self._resume(self.channel(yielded[0].until, messages))
        return [*chain.from_iterable(yielded)]

    def _resume(self, replies: Sequence[Any]) -> list[Any]:
        """Send each exchange its reply, and return what they yield. An exchange with no links ends early."""
        yielded, going = [], []
        for turn, reply in zip(self.exchanges, replies):  # noqa: B905 (strict is slow)
            try:
                yielded.append(turn[1].send(reply))
                going.append(turn)
            except StopIteration as finished:
                self.outcomes[turn[0]] = finished.value
        self.exchanges = going
        return yielded


def _bundled(payloads: list[Payload]) -> Payload:
    """Pack several payloads into one.

    Its rows field has each part's length, or -1 for None, and its entries field has the parts end to end.
    """
    parts = [part for payload in payloads for part in payload]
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
