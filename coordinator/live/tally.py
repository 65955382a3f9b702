"""What the agents of a live run say that they have sent and received."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ...protocol.model.briefing import Briefing
from ...protocol.model.faults import COUNTS, FATES
from ...protocol.wire.codec import pack, unpack
from ...protocol.wire.messages import Play

_MOST_IN_A_ROUND = 2**32
_TRACE_TYPES = (int, int, int, int, str, int, str, int)
"""A trace's row has the tick, sender, receiver, bytes, fate, tick of arrival, body and place of a message."""
_TRACED_FATES = {*FATES, "duplicate", "under_way"}


class Tally:
    def __init__(self, briefings: list[Briefing]) -> None:
        self.neighbours = [set(briefing.possible_neighbours()) for briefing in briefings]
        self.tracing, schedule = briefings[0].trace, briefings[0].schedule
        self.ticks = schedule.blocks * schedule.steps
        self.counts = Counter[str]()
        """The team's messages, bytes and faults since `take_counts`."""
        self.traced: list[Any] = []
        """Under --trace, the rows that have come since `take_trace`."""
        self.links: dict[tuple[int, int], list[int]] = defaultdict(lambda: [0, 0, 0])
        """By sender and receiver, in the run so far: the messages, those delivered, and the bytes."""

    def fits(self, seat: int, play: Play) -> bool:
        """Whether a play's counts and trace are well formed, and about its own agent's links."""
        if not all(type(row) is tuple and len(row) == 4 for row in play.traffic):
            return False
        numbers = (*play.faults.values(), *(number for row in play.traffic for number in row))
        return (
            all(type(number) is int and 0 <= number < _MOST_IN_A_ROUND for number in numbers)
            and {row[0] for row in play.traffic} <= self.neighbours[seat]
            and play.faults.keys() <= set(COUNTS)
            and (not self.tracing or all(self._is_trace_row(seat, row) for row in play.trace))
        )

    def _is_trace_row(self, seat: int, row: Any) -> bool:
        if type(row) is not tuple or tuple(map(type, row)) != _TRACE_TYPES:
            return False
        tick, sender, receiver, size, fate, arrival, body, _ = row
        return (
            sender == seat
            and receiver in self.neighbours[seat]
            and 0 <= tick < self.ticks
            and -1 <= arrival < self.ticks  # -1 if it never arrives
            and 0 <= size < _MOST_IN_A_ROUND
            and fate in _TRACED_FATES
            and not body
        )

    def add(self, seat: int, play: Play) -> None:
        self.counts.update(play.faults)
        if self.tracing:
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
        """The links' totals for a checkpoint. It has a state for each agent, so they go in the first's."""
        return self.packed_links(), *[b""] * (len(self.neighbours) - 1)

    def restore(self, states: Sequence[bytes]) -> None:
        for sender, receiver, *totals in unpack(states[0]) if states[0] else ():
            self.links[sender, receiver] = totals
