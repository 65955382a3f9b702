"""One agent's messages: those that it has yet to send, and those that are on their way to it."""

from operator import itemgetter
from typing import Any

from ...protocol.state import Stateful
from ...protocol.wire.codec import MOST_ITEMS, Malformed, pack, unpack
from .rule import ExchangeSteps, Payload
from .sender_links import Letter, SenderLinks

_SILENCE: Payload = (b"", b"")


class Mailbox(Stateful):
    """In every step, each link carries one wave. It holds that step's messages, if there are any."""

    saved_attributes = ("outbox", "under_way")

    def __init__(self, links: SenderLinks) -> None:
        self.links, self.waves_per_block = links, links.schedule.steps
        self.outbox: list[Letter] = []
        """What leaves in the next step."""
        self.under_way: dict[int, list[tuple[int, bytes]]] = {}
        """By the tick at which they arrive, the sender and the body of messages to this agent."""

    def swap(self, step: int) -> ExchangeSteps:
        """Empty the outbox, and return the messages that arrive in this step, by sender and then as sent."""
        links, outbox, now = self.links, self.outbox, self.links.first + step
        payloads = [_SILENCE] * len(links.neighbours)
        if outbox or links.faults.shared:  # a radio may still be sending earlier messages
            self.outbox = []
            sent = yield from links.post(step, outbox)
            packed, payload = None, _SILENCE
            for place, other in enumerate(links.neighbours):
                if own := sent.get(other):
                    if own is not packed:  # a broadcast is often the same for all
                        packed, payload = own, (b"", pack(own))
                    payloads[place] = payload
        for place, (_, entries) in enumerate((yield payloads)):
            if entries:
                for due, body in unpack(entries):
                    self.under_way.setdefault(max(due, now), []).append((links.neighbours[place], body))
        return sorted(self.under_way.pop(now), key=itemgetter(0)) if now in self.under_way else []

    def fits(self, payload: Payload) -> bool:
        try:
            messages: Any = unpack(payload[1], MOST_ITEMS) if payload[1] else ()
        except Malformed:
            return False
        return type(messages) is tuple and all(
            type(message) is tuple and tuple(map(type, message)) == (int, bytes) for message in messages
        )
