"""The messages of a crew whose agents speak at will: those yet to leave, and those on their way to it.

Only what is sent costs anything. A message for an agent of the same crew is handed over in memory. In each
step one wave goes to each crew in reach, with the messages for its agents, even if there are none.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Sequence
from operator import itemgetter
from typing import Any

from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import ChannelAccess
from ...protocol.model.schedule import Block
from ...protocol.wire.codec import Malformed, pack, unpack
from .rule import Payload
from .sender_links import Letter, Parcel, SenderChannel, SenderLinks

Inboxes = dict[int, list[tuple[int, bytes]]]
"""By receiver, the sender and the body of each message that arrives, by sender and then as sent."""
_SENDER, _DUE = 0, 1
"""The first two fields of a `Parcel`."""


class Mailroom:
    def __init__(
        self,
        briefings: Sequence[Briefing],
        channel: ChannelAccess | None,
        is_body: Callable[[bytes], bool] = bool,
    ) -> None:
        """`is_body` says whether a body from another process is well formed."""
        first, self.channel, self.is_body = briefings[0], channel, is_body
        self.seats, self.crew_size = range(first.seat, first.seat + len(briefings)), first.crew_size
        self.waves_per_block, faults = first.schedule.steps, first.faults
        self.radios = list(map(SenderChannel, briefings)) if faults.shared else []
        self.links: Sequence[SenderLinks] = self.radios or list(map(SenderLinks, briefings))
        self.always_busy = faults.changes_graph or faults.shared or first.trace
        """Whether every agent's links have work to do in every block, even if it is silent."""
        self.whole_team = len(briefings) == first.team.agents
        self.crews: list[int] | None = None
        """The other crews that hold a neighbour in this block. None before the first."""
        self.outboxes: dict[int, list[Letter]] = defaultdict(list)
        """By sender, what leaves in the next step."""
        self.under_way: dict[int, list[Parcel]] = defaultdict(list)
        """By the tick at which they arrive, the messages for this crew's agents."""

    def open(self, block: Block, counts: Counter[str]) -> list[int]:
        """Begin a block, and return the other crews to trade waves with."""
        self.block, self.counts = block, counts
        if self.always_busy or self.crews is None:
            for one in self.links:
                one.open(block, counts)
            near = () if self.whole_team else (seat for one in self.links for seat in one.neighbours)
            self.crews = sorted({seat // self.crew_size for seat in near if seat not in self.seats})
        return self.crews

    def links_of(self, seat: int) -> SenderLinks:
        """An agent's links, ready for use in this block."""
        if (links := self.links[seat - self.seats.start]).block is not self.block:
            links.open(self.block, self.counts)
        return links

    def swap(self, step: int) -> Generator[list[Payload], list[Payload], Inboxes]:
        """Send what is in the outboxes, and return what arrives in this step."""
        now, crews = self.block.number * self.waves_per_block + step, self.crews or []
        abroad: dict[int, list[Parcel]] = defaultdict(list)
        for parcel in self._post(step):
            for crew, part in self._by_crew(parcel) if crews else ((None, parcel),):
                if crew is None:
                    self.under_way[max(part[_DUE], now)].append(part)
                else:
                    abroad[crew].append(part)
        waves = yield [(b"", pack(abroad[crew]) if crew in abroad else b"") for crew in crews]
        for crew, (_, entries) in zip(crews, waves, strict=True):
            for parcel in unpack(entries) if entries else ():
                if parcel[_SENDER] // self.crew_size == crew:
                    self.under_way[max(parcel[_DUE], now)].append(parcel)
        inboxes: Inboxes = defaultdict(list)
        for sender, _, body, receivers in sorted(self.under_way.pop(now, ()), key=itemgetter(_SENDER)):
            message = sender, body
            for receiver in receivers:
                inboxes[receiver].append(message)
        return inboxes

    def fits(self, payload: Payload) -> bool:
        """Whether another crew's wave lists well-formed messages to this crew's agents from neighbours."""
        try:
            parcels: Any = unpack(payload[1], len(payload[1])) if payload[1] else ()
            return type(parcels) is tuple and all(map(self._is_parcel, parcels))
        except Malformed:
            return False

    def states(self) -> list[Any]:
        """For each agent: its outbox, and the tick, sender and body of each message on its way to it."""
        coming = defaultdict(list)
        for tick, parcels in self.under_way.items():
            for sender, _, body, receivers in parcels:
                for receiver in receivers:
                    coming[receiver].append((tick, sender, body))
        return [(self.outboxes.get(seat, ()), coming[seat]) for seat in self.seats]

    def restore(self, states: Sequence[Any]) -> None:
        self.outboxes.clear()
        self.under_way.clear()
        for seat, (outbox, coming) in zip(self.seats, states, strict=True):
            if outbox:
                self.outboxes[seat] += outbox
            for tick, sender, body in coming:
                self.under_way[tick].append((sender, tick, body, (seat,)))

    def _post(self, step: int) -> list[Parcel]:
        """Put the letters to the link model, and return those that will arrive."""
        outboxes, parcels = self.outboxes, []
        if self.channel and self.radios:  # a radio may still be sending earlier messages
            offers = [one for radio in self.radios for one in radio.offer(step, outboxes.get(radio.seat, []))]
            outcomes = self.channel(self.radios[0].first + step + 1, offers)
            for radio, own in zip(self.radios, outcomes, strict=False):
                parcels += radio.settle(step, own)
        else:
            for seat, letters in outboxes.items():
                parcels += self.links_of(seat).post(step, letters)
        outboxes.clear()
        return parcels

    def _by_crew(self, parcel: Parcel) -> list[tuple[int | None, Parcel]]:
        """Split a parcel by the crews of its receivers. None stands for this crew."""
        sender, due, body, seats = parcel
        receivers = defaultdict(list)
        for seat in seats:
            receivers[None if seat in self.seats else seat // self.crew_size].append(seat)
        return [(crew, (sender, due, body, own)) for crew, own in receivers.items()]

    def _is_parcel(self, parcel: Any) -> bool:
        if type(parcel) is not tuple or tuple(map(type, parcel)) != (int, int, bytes, tuple):
            return False
        sender, _, body, receivers = parcel
        own = {seat for seat in receivers if type(seat) is int and seat in self.seats}
        linked = all(self.links[seat - self.seats.start].may_meet(sender) for seat in own)
        return len(own) == len(receivers) and linked and self.is_body(body)
