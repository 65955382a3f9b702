"""How well an agent hears its neighbours, judged from their messages alone."""

import math
import zlib
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any

LOSSY = 0.05
"""The share of messages lost above which links count as bad."""
_KEPT, _MOST_MISSED = 0.97, 9
"""How much of the means of loss and delay each message keeps, and the most losses that one can reveal."""


@dataclass(slots=True)
class _Contact:
    """The last message that came straight from an agent."""

    serial: int
    circle: int
    arrived: float


class Reception:
    """Estimates the loss and the delay of one agent's links, and whether its neighbours form a clique."""

    def __init__(self, name: Hashable, forget_after: float) -> None:
        self.name, self.forget_after = name, forget_after
        self.neighbours: frozenset[Any] = frozenset()
        self.contacts: dict[Any, _Contact] = {}
        self.circle = 0
        """A checksum of the agent's name and its neighbours'. In a clique all agents have the same."""
        self.met = -math.inf
        """When it last gained a neighbour."""
        self.received = self.missed = self.delays = 0.0
        """Discounted totals of the messages `received`, of those `missed`, and of the `delays`."""

    @property
    def loss(self) -> float:
        """The share of the neighbours' messages that are lost, as the gaps in their serials show."""
        return self.missed / (self.missed + self.received or 1)

    def age(self, round_time: float) -> float:
        """The rounds that a neighbour's move takes to arrive: on the link, and in waiting for a repeat."""
        return (self.delays / round_time + self.missed) / (self.received or 1)

    def meet(self, neighbours: Collection[Hashable], now: float) -> bool:
        """Say whom the agent's messages go to. Returns whether any of them is new."""
        if len(neighbours) == len(self.neighbours) and self.neighbours.issuperset(neighbours):
            return False
        before, self.neighbours = self.neighbours, frozenset(neighbours)
        self.circle = sum(map(checksum, (self.name, *neighbours))) % 0xFFFFFFFF + 1
        for name in before - self.neighbours:
            self.contacts.pop(name, None)
        if gained := not before >= self.neighbours:
            self.met = now
        return gained

    def note(self, sender: Hashable, serial: int, circle: int, delay: float, now: float) -> None:
        """Count a neighbour's message. A gap in its serials is a loss, which a late message takes back."""
        if (last := self.contacts.get(sender)) is None:
            last = self.contacts[sender] = _Contact(serial - 1, circle, now)
        self.missed *= _KEPT
        if (skipped := serial - last.serial - 1) > 0:
            self.missed += min(skipped, _MOST_MISSED)
        elif -_MOST_MISSED <= skipped < 0:  # further back, the sender has started again
            self.missed, serial = max(self.missed - (serial < last.serial), 0), last.serial
        last.serial, last.circle, last.arrived = serial, circle, now
        self.received = _KEPT * self.received + 1
        self.delays = _KEPT * self.delays + delay

    def unheard(self, now: float) -> float:
        """The share of the neighbours that are overdue, and have not been so for long enough to give up."""
        given_up, overdue = now - self.forget_after, self._overdue(now)
        late = len([one for one in self.contacts.values() if given_up < one.arrived < overdue])
        strangers = len(self.neighbours - self.contacts.keys()) if given_up < self.met < now else 0
        return min((late + strangers) / (len(self.neighbours) or 1), 1.0)

    def reported_circle(self, now: float) -> int:
        """The circle for the agent's messages: 0 if it misses some neighbour's, and so needs them relayed."""
        overdue = self._overdue(now)
        timely = len([one for one in self.contacts.values() if one.arrived >= overdue])
        well = self.loss <= LOSSY and timely >= len(self.neighbours)
        return self.circle if well or not self.contacts else 0

    def in_clique(self) -> bool:
        """Whether the neighbours all hear each other well, so that the agent need not pass on their plays."""
        return bool(self.circle) and all(contact.circle == self.circle for contact in self.contacts.values())

    def state(self) -> dict[str, Any]:
        contacts = [(name, (one.serial, one.circle, one.arrived)) for name, one in self.contacts.items()]
        return vars(self) | {"neighbours": sorted(self.neighbours), "contacts": contacts}

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state, neighbours=frozenset(state["neighbours"]))
        self.contacts = {name: _Contact(*contact) for name, contact in state["contacts"]}

    def _overdue(self, now: float) -> float:
        """A neighbour that was last heard before this time has missed a turn."""
        return now - self.forget_after / 2


def checksum(value: Hashable) -> int:
    return zlib.crc32(repr(value).encode())
