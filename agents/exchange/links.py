"""The link model: who an agent's neighbours are, and whether and when each message arrives.

Every exchange rule, and every node, asks this one class. It also keeps the counts and the trace. It works in
simulated time, which docs/networks.md describes. A *tick* is a step, counted through the whole run.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.model.briefing import Briefing
from ...protocol.model.faults import ARRIVES, FATES, UNSENT, Channel, Link, duration
from ...protocol.model.schedule import Block
from ...protocol.state import Stateful

HEADER = 24
"""Bytes that frame a message."""
NEVER = -1
"""In place of the tick at which a message arrives."""
_FATES_AT_ONCE = 1 << 13
"""Fates are drawn for several short blocks at once, which costs little more than for one."""


class _Speed(NamedTuple):
    """One direction of a link. It sends `bits` in `time`. Times are a `duration`, and `delay` is in steps."""

    delay: int
    latency: int
    bits: int
    time: int


class AgentLinks(Stateful):
    """The links into one agent, on each of which a neighbour sends one message in every step.

    Every message crosses the real wire at once, so the receiver can work out its fate.
    """

    saved_attributes = ("nearby", "before", "busy_until")

    def __init__(self, briefing: Briefing) -> None:
        self.seat, self.faults, self.schedule = briefing.seat, briefing.faults, briefing.schedule
        self.links = {link.neighbour: link for link in briefing.links}
        self.nearby = self.before = briefing.nearby
        """The neighbours in this block and in the last one. None unless the graph moves."""
        self.lossy, self.step = self.faults.lossy, self.faults.step(self.schedule)
        self.delay = self.faults.delays(self.schedule)[0]
        self.unlimited = self.faults.bandwidth == math.inf and not self.faults.slowest
        """Whether every message takes `delay` steps, whatever its link and its size."""
        self.busy_until: dict[int, int] = {}
        """For each neighbour's link, when it has sent all that it has taken on."""
        self.trace: list[tuple[Any, ...]] | None = [] if briefing.trace else None
        """This block's messages: step, sender, receiver, bytes, fate, tick of arrival and body."""
        self.one_by_one = briefing.trace or not self.unlimited
        """Whether each message must be followed by itself. If not, they are counted in bulk."""
        self._drawn, self._places, self._fates = range(0), dict[int, int](), np.empty((0, 0), np.int8)
        """Some blocks, the row of each neighbour that they have, and the fates of all their steps."""
        self._speeds: dict[Channel, _Speed] = {}

    def neighbours_in(self, number: int) -> list[int]:
        """The neighbours' seats in the block of this number."""
        if number not in self._drawn:
            self._draw_from(number)
        return list(self._places if self.nearby is None else self.nearby)

    def can_meet(self, seats: Any) -> bool:
        """Whether `seats`, which came over the wire, lists agents that this one has links to."""
        numbers = type(seats) is tuple and all(type(seat) is int for seat in seats)
        return numbers and len(self.links.keys() & seats) == len(seats)

    def move(self, nearby: tuple[int, ...]) -> None:
        self.before, self.nearby = self.nearby, nearby

    def open(self, block: Block, counts: Counter[str]) -> None:
        """Begin a block. What befalls its messages is added to `counts`."""
        schedule = self.schedule
        self.block, self.counts, self.neighbours = block, counts, self.neighbours_in(block.number)
        self.phase, self.first = self.faults.phase(schedule, block.number), block.number * schedule.steps
        self.end = schedule.steps * (schedule.blocks if schedule.persistent else block.number + 1)
        """The tick from which what is sent in this block is of no more use."""
        self.fates = self._block_fates() if self.lossy else None
        """(neighbour, step): the place in FATES of what the faults do. None if they do nothing."""
        if not schedule.persistent:
            self.busy_until.clear()
        if self.trace is not None:
            self.trace = []
        if self.faults.phases > 1 and block.number:
            counts["rewired"] += self._gained(block.number)
        self._count_steps()

    def arrivals(self, step: int, sizes: Sequence[int]) -> list[int]:
        """The tick at which each neighbour's message of this step arrives, or NEVER."""
        fates = [ARRIVES] * len(sizes) if self.fates is None else self.fates[:, step].tolist()
        if self.one_by_one:
            return [
                self._carry(*message, step) for message in zip(self.neighbours, sizes, fates, strict=True)
            ]
        due = due if (due := self.first + step + self.delay) < self.end else NEVER
        return [due if fate == ARRIVES else NEVER for fate in fates]

    def all_arrivals(self, size: int) -> Ints | None:
        """The same as (neighbour, step), for a block of messages of one size. None if all take `delay`."""
        on_time = self.first + np.arange(self.schedule.steps) + self.delay
        if not self.one_by_one:
            return None if self.fates is None else np.where(self.fates == ARRIVES, on_time, NEVER)
        sizes = [size] * len(self.neighbours)
        ticks = np.array([self.arrivals(step, sizes) for step in range(len(on_time))], int).T
        return None if self.fates is None and (ticks == on_time)[:, on_time < self.end].all() else ticks

    def close(self, waves: int, received: list[int]) -> None:
        """Count the block's traffic: so many waves, with so many bytes from each neighbour.

        No link counts more bytes than it can carry in that time.
        """
        if not self.unlimited:
            used = zip(self.neighbours, received, strict=True)
            received = [
                min(size, self._capacity(other))
                for other, size in used
                if self.links[other].channel(self.phase)
            ]
        self.counts["messages"] += waves * len(received)
        self.counts["bytes"] += sum(received)

    def _carry(self, neighbour: int, size: int, fate: int, step: int) -> int:
        """One step's message. If the link stays busy through the whole step, the next one replaces it."""
        tick, due, name = self.first + step, NEVER, FATES[fate]
        if self.busy_until.get(neighbour, 0) < (tick + 1) * self.step:
            due = self._transmit(neighbour, size, tick)  # a lost message keeps the link busy too
        elif fate == ARRIVES:
            self.counts[name := "replaced"] += 1
        if name == "arrives":
            name = self._count_arrival(tick, due)
        if self.trace is not None and fate != UNSENT:
            arrival = due if name == "arrives" else NEVER
            self.trace.append((step, neighbour, self.seat, HEADER + size, name, arrival, ""))
        return due if name == "arrives" else NEVER

    def _transmit(self, neighbour: int, size: int, tick: int) -> int:
        """Send a message once the link is free, and return the tick at which it arrives."""
        speed = self._speed(neighbour)
        start = max(self.busy_until.get(neighbour, 0), tick * self.step)
        self.busy_until[neighbour] = sent = start - (-8 * (HEADER + size) * speed.time // speed.bits)
        return (sent + speed.latency) // self.step + speed.delay

    def _count_arrival(self, tick: int, due: int, messages: int = 1) -> str:
        """Count messages that the faults have spared, and return their fate."""
        if due > tick:
            self.counts["delayed"] += messages
        if due < self.end:
            self.counts["delivered"] += messages
            return "arrives"
        if self.schedule.persistent:
            return "under_way"
        self.counts["expired"] += messages
        return "expired"

    def _count_steps(self) -> None:
        """Count the block's messages, and all that can be known of them before they are sent."""
        steps, counts = self.schedule.steps, self.counts
        counts["addressed"] += steps * len(self.neighbours)
        if self.fates is not None:
            for fate, count in enumerate(np.bincount(self.fates.ravel()).tolist()):
                if fate == UNSENT:
                    counts["addressed"] -= count
                elif fate != ARRIVES:
                    counts[FATES[fate]] += count
        if not self.one_by_one:
            timely = min(max(self.end - self.first - self.delay, 0), steps)
            for start, stop in (0, timely), (timely, steps):
                if start < stop:
                    spared = (stop - start) * len(self.neighbours)
                    if self.fates is not None:
                        spared = int(np.count_nonzero(self.fates[:, start:stop] == ARRIVES))
                    self._count_arrival(self.first + start, self.first + start + self.delay, spared)

    def _capacity(self, neighbour: int) -> int:
        """The whole bytes that a link can carry during this block."""
        speed, block = self._speed(neighbour), self.block
        if not speed.time:
            return 1 << 62
        before, after = (
            duration(rounds * self.faults.round_time, self.schedule) * speed.bits // (8 * speed.time)
            for rounds in (block.start, block.start + block.length)
        )
        return after - before

    def _speed(self, neighbour: int) -> _Speed:
        channel, faults = self.links[neighbour].channel(self.phase) or Channel(), self.faults
        if channel not in self._speeds:
            bandwidth = min(faults.bandwidth, channel.bandwidth)  # kbit/s are bits in a ms
            millisecond = duration(1, self.schedule)
            pace = millisecond / Fraction(repr(bandwidth)) if bandwidth < math.inf else Fraction()
            latency = duration(faults.latency + channel.latency, self.schedule)
            self._speeds[channel] = _Speed(
                faults.delay + channel.delay, latency, pace.denominator, pace.numerator
            )
        return self._speeds[channel]

    def _block_fates(self) -> Ints:
        first = (self.block.number - self._drawn.start) * self.schedule.steps
        fates = self._fates[:, first : first + self.schedule.steps]
        return fates if self.nearby is None else fates[[self._places[other] for other in self.neighbours]]

    def _draw_from(self, number: int) -> None:
        """Draw the fates of this block and some later ones, up to the next rewiring."""
        faults, schedule = self.faults, self.schedule
        phase = faults.phase(schedule, number)
        links = [link for link in self.links.values() if phase in link.phases]
        self._places = {link.neighbour: place for place, link in enumerate(links)}
        most = _FATES_AT_ONCE // (schedule.steps * len(links) or 1)
        next_phase = -(-(phase + 1) * schedule.blocks // faults.phases)
        self._drawn = range(number, max(number + 1, min(number + most, next_phase)))
        if self.lossy:
            self._fates = faults.fates(schedule, self._drawn, *self._ends(links))

    def _ends(self, links: list[Link]) -> tuple[list[int], list[Link]]:
        """Each link's receiver, and the link as that receiver sees it."""
        return [self.seat] * len(links), links

    def _gained(self, number: int) -> int:
        """How many new neighbours rewiring brings in this block."""
        before = self.faults.phase(self.schedule, number - 1)
        if before == self.phase:
            return 0
        if self.nearby is None:
            return sum(before not in self.links[other].phases for other in self.neighbours)
        return len(set(self.nearby).difference(self.before or ()))
