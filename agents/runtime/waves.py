"""Carrying out an exchange rule's trade: numbering and encoding its waves, and collecting the neighbours'."""

from collections import deque
from collections.abc import Sequence
from typing import Any, cast

import msgpack

from ...protocol.arrays import Bools
from ...protocol.model.faults import Link
from ...protocol.model.schedule import Block
from ...protocol.wire.codec import WAVE_HEAD, Malformed, wave_fields, wave_head
from ..exchange.rule import Exchange, Payload

Outbox = list[tuple[int, bytes]]
"""Encoded waves, each with the neighbour to send it to."""

_NOTHING: Payload = (None, b"")
_MOST_EARLY = 8
"""Messages kept for the next wave, per neighbour. An honest one sends one; any dropped are sent again."""


class Waves:
    def __init__(
        self, exchange: Exchange, links: Sequence[Link], tokens: Sequence[tuple[bytes, bytes]]
    ) -> None:
        """`tokens` has, for each link, the one to send and the one to expect."""
        self.exchange = exchange
        pairs = list(zip(links, tokens, strict=True))
        self.heads = {link.neighbour: wave_head(sent) for link, (sent, _) in pairs}
        self.senders = {wave_head(expected): link.neighbour for link, (_, expected) in pairs}
        self.trading = False
        self.outcome: Any = None
        """What the last trade returned."""
        self.places: dict[int, int] = {}
        """This block's neighbours, and each one's place in a wave's payloads."""
        self.awaited: dict[int, int] = {}
        self.number = -1
        """The wave that is being collected."""
        self.heard: list[Payload] = []
        self.early: deque[tuple[int, bytes]] = deque(maxlen=_MOST_EARLY * len(links))
        self.own_size, self.own_opening, self.own_rows = -1, b"", None
        """Of this agent's own wave. A neighbour's that opens and measures the same needs no decoding."""
        self.pack = msgpack.Packer().pack
        self.count = 0
        """Waves in this block so far."""
        self.received: list[int] = []
        """Bytes from each neighbour in this block."""

    def open(self, block: Block, shared: Any, neighbours: list[int], arrives: Bools | None) -> Outbox:
        self.places = {neighbour: place for place, neighbour in enumerate(neighbours)}
        self.trade = self.exchange.trade(block, shared, neighbours, arrives)
        self.number = block.number * self.exchange.waves_per_block - 1
        self.trading, self.count, self.received = True, 0, [0] * len(neighbours)
        return self._advance(None)

    def hear(self, data: bytes) -> Outbox:
        """A neighbour's message that isn't the awaited wave is tried once more, at the next."""
        sender = self.senders.get(data[:WAVE_HEAD])
        if sender is None:
            return []
        if sender not in self.awaited or not self._take(sender, data):
            self.early.append((sender, data))
        elif not self.awaited:
            return self._advance(self.heard)
        return []

    def _take(self, sender: int, data: bytes) -> bool:
        if len(data) == self.own_size and data.startswith(self.own_opening, WAVE_HEAD):
            payload = self.own_rows, data[WAVE_HEAD + len(self.own_opening) :]
        else:
            try:
                number, rows, entries = wave_fields(data)
            except Malformed:
                return False
            if number != self.number or not self.exchange.fits(payload := (rows, entries)):
                return False
        place = self.awaited.pop(sender)
        self.heard[place] = payload
        self.received[place] += len(data)
        return True

    def _advance(self, payloads: list[Payload] | None) -> Outbox:
        """Merge a complete wave and open the next, and so on while early arrivals complete them."""
        outbox = []
        while True:
            try:
                outgoing = self.trade.send(cast(Any, payloads))
            except StopIteration as finished:
                self.outcome, self.trading, self.heard = finished.value, False, []
                return outbox
            self.number += 1
            packed, body = _NOTHING, b""
            for neighbour, payload in zip(self.places, outgoing):  # noqa: B905 (strict is slow)
                if payload is not packed:
                    packed, body = payload, self.pack((self.number, *payload))[1:]
                outbox.append((neighbour, self.heads[neighbour] + body))
            self.count += 1
            self.own_size = WAVE_HEAD + len(body) if self.exchange.fits_by_size else -1
            self.own_opening, self.own_rows = body[: len(body) - len(packed[1])], packed[0]
            self.heard = payloads = outgoing.copy()  # every place is overwritten before the merge
            self.awaited = awaited = self.places.copy()
            while self.early:
                sender, data = self.early.popleft()
                if sender in awaited:
                    self._take(sender, data)
            if awaited:
                return outbox
