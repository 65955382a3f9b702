"""What the agents of a live run say that they have sent and received."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ...protocol.model.briefing import Briefing
from ...protocol.model.faults import COUNTS
from ...protocol.wire.codec import pack, unpack
from ...protocol.wire.messages import Play

_MOST_IN_A_ROUND = 2**32


class Tally:
    def __init__(self, briefings: list[Briefing]) -> None:
        self.neighbours = [{link.neighbour for link in briefing.links} for briefing in briefings]
        self.counts = Counter[str]()
        """The team's messages, bytes and faults since `take_counts`."""
        self.traced: list[Any] = []
        """Under --trace, the rows that have come since `take_trace`."""
        self.links: dict[tuple[int, int], list[int]] = defaultdict(lambda: [0, 0, 0])
        """By sender and receiver, in the run so far: the messages, those delivered, and the bytes."""

    def fits(self, seat: int, play: Play) -> bool:
        """Whether a play's counts are whole numbers, about its own agent's links."""
        rows = all(type(row) is tuple and len(row) == 4 for row in play.traffic)
        numbers = (*play.faults.values(), *(number for row in play.traffic if rows for number in row))
        return (
            rows
            and all(type(number) is int and 0 <= number < _MOST_IN_A_ROUND for number in numbers)
            and {row[0] for row in play.traffic} <= self.neighbours[seat]
            and play.faults.keys() <= set(COUNTS)
        )

    def add(self, seat: int, play: Play) -> None:
        self.counts.update(play.faults)
        self.traced += play.trace
        for neighbour, sent, size, received in play.traffic:
            self.counts.update(messages=sent, addressed=sent, bytes=size, delivered=received)
            self.links[seat, neighbour][0] += sent
            self.links[seat, neighbour][2] += size
            self.links[neighbour, seat][1] += received

    def take_counts(self) -> dict[str, int]:
        counts, self.counts = self.counts, Counter()
        return dict(counts)

    def take_trace(self) -> bytes:
        traced, self.traced = self.traced, []
        return pack(traced) if traced else b""

    def packed_links(self) -> bytes:
        """A row for each link that was used: sender, receiver, messages, those delivered, and bytes."""
        return pack([(*ends, *totals) for ends, totals in self.links.items() if any(totals)])

    def states(self) -> tuple[bytes, ...]:
        """For a checkpoint, which has room for a state for each agent. The first holds all the links."""
        return self.packed_links(), *[b""] * (len(self.neighbours) - 1)

    def restore(self, states: Sequence[bytes]) -> None:
        for sender, receiver, *totals in unpack(states[0]) if states[0] else ():
            self.links[sender, receiver] = totals
