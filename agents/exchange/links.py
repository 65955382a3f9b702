"""The link model: who an agent's neighbours are, and whether and when each message arrives.

It also keeps the counts and the trace. It works in simulated time, which docs/networks.md describes. A *tick*
is a step, counted through the whole run. This is the part that learners and nodes share.
"""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.model.briefing import Briefing
from ...protocol.model.faults import duration
from ...protocol.model.link import PLAIN, Link
from ...protocol.model.schedule import Block
from ...protocol.state import Stateful
from ...protocol.wire.bodies import body_text

HEADER = 24
"""Bytes that frame a message on a link of its own."""
NEVER = -1
"""Stands for the tick of arrival of a message that never arrives."""
MESSAGES, DELIVERED, BYTES = range(3)
"""The entries of a link's totals."""
_FATES_AT_ONCE = 1 << 13
"""Fates are drawn for several short blocks at once, which costs little more than for one."""
_MOST_LATELY_MET = 64
"""Where the graph moves, fates are drawn too for up to so many earlier neighbours, which may come back."""


class _Speed(NamedTuple):
    """One direction of a link. It sends `bits` in `time`. Times are a `duration`, and `delay` is in steps."""

    delay: int
    latency: int
    bits: int
    time: int


class AgentLinks(Stateful):
    """The links of one agent: those into it if it is a learner, and those out of it if it is a node."""

    saved_attributes = ("nearby", "before", "busy_until", "totals")

    def __init__(self, briefing: Briefing) -> None:
        self.seat, self.faults, self.schedule = briefing.seat, briefing.faults, briefing.schedule
        faults, self.links = self.faults, {link.neighbour: link for link in briefing.links}
        self.agents, self.every_phase = briefing.team.agents, tuple(range(faults.phases))
        self.nearby = self.before = briefing.nearby
        """`nearby` has this block's neighbours, and `before` the last's. None unless the graph moves."""
        self.phase = -1
        """Which of a rewired graph's phases the open block is in, or -1 before the first block."""
        self.neighbours: list[int] = []
        self.end = self.schedule.steps * self.schedule.blocks
        """The tick from which what is sent in this block is of no more use."""
        self.fates: Ints | None = None
        """(neighbour, step): the place in FATES of what the faults do in this block. None for nothing."""
        self.has_fates, self.step = faults.has_fates, faults.step(self.schedule)
        self.delay = faults.delays(self.schedule)[0]
        self.unlimited = faults.bandwidth == math.inf and not faults.slowest
        """Whether every message takes `delay` steps, whatever its link and its size. Jitter aside."""
        self.jittery, self.scripted = bool(faults.jitter or faults.duplicate), faults.script is not None
        self.uneven = self.jittery or self.scripted
        """Whether each message may be late, or arrive twice, in a way of its own."""
        self.busy_until: dict[int, int] = {}
        """For each neighbour's link, when it has sent all that it has taken on."""
        self.totals: dict[int, list[int]] = defaultdict(lambda: [0, 0, 0])
        """For each neighbour's link, in the run so far: the messages, those delivered, and the bytes."""
        self.trace: list[tuple[Any, ...]] | None = [] if briefing.trace else None
        """The messages settled in this block: tick, sender, receiver, bytes, fate, arrival, body, place."""
        self._drawn = range(0)
        """The blocks whose fates have been drawn ahead."""
        self._fates = np.empty((0, 0), np.int8)
        """(neighbour, step): the fates of all steps of the `_drawn` blocks."""
        self._places: dict[int, int] = {}
        """Each neighbour's row in `_fates`."""
        self._speeds: dict[int, _Speed] = {}
        self._speeds_change = any(
            quality and quality.speeds for link in briefing.links for quality in link.qualities
        )

    def neighbours_in(self, number: int) -> list[int]:
        """The neighbours' seats in the block of this number."""
        if self.nearby is not None:
            return list(self.nearby)
        if number not in self._drawn:
            self._draw_from(number)
        return list(self._places)

    def link(self, neighbour: int) -> Link:
        return self.links.get(neighbour) or Link(neighbour, self.every_phase)

    def usable(self) -> list[int]:
        """This block's neighbours, less those whose directed link runs only the other way."""
        if not self.faults.slowest:
            return self.neighbours
        return [other for other in self.neighbours if self.link(other).quality(self.phase)]

    def may_meet(self, seat: int) -> bool:
        """Whether the agent in this seat is ever a neighbour, or could be."""
        return seat in self.links or (self.faults.moving and 0 <= seat < self.agents and seat != self.seat)

    def can_meet(self, seats: Any) -> bool:
        """Whether `seats`, which came over the wire, lists agents that this one has links to."""
        numbers = type(seats) is tuple and all(type(seat) is int for seat in seats)
        return numbers and len(set(filter(self.may_meet, seats))) == len(seats)

    def move(self, nearby: tuple[int, ...]) -> None:
        self.before, self.nearby = self.nearby, nearby

    def open(self, block: Block, counts: Counter[str]) -> None:
        """Begin a block. What befalls its messages is added to `counts`."""
        schedule = self.schedule
        self.block, self.counts, self.first = block, counts, block.number * schedule.steps
        if self.faults.changes_graph or self.phase < 0:
            self._follow_graph()
        if self.has_fates:
            self.fates = self._block_fates()
        if not schedule.persistent:
            self.end = self.first + schedule.steps
            self.busy_until.clear()
        if self._speeds_change:
            self._speeds.clear()
        if self.trace is not None:
            self.trace = []

    def traffic(self) -> list[tuple[int, ...]]:
        """A row for each link that was used: sender, receiver, messages, those delivered, and bytes."""
        return [(*self._ends(other), *totals) for other, totals in self.totals.items() if totals[MESSAGES]]

    def _follow_graph(self) -> None:
        """Find the neighbours in the block that has just been opened."""
        number, faults = self.block.number, self.faults
        self.phase, self.neighbours = faults.phase(self.schedule, number), self.neighbours_in(number)
        if faults.phases > 1 and number and faults.phase(self.schedule, number - 1) != self.phase:
            self._speeds.clear()
            self.counts["rewired"] += self._gained(number)

    def _ends(self, neighbour: int) -> tuple[int, int]:
        """The sender and the receiver of the link with this neighbour."""
        raise NotImplementedError

    def _send(self, neighbour: int, size: int, tick: int) -> int:
        """Send so many bytes once the link is free, and return the time at which the last has left."""
        speed = self._speed(neighbour)
        start = max(self.busy_until.get(neighbour, 0), tick * self.step)
        self.busy_until[neighbour] = sent = start - (-8 * size * speed.time // speed.bits)
        return sent

    def _duration(self, ticks: float) -> int:
        """A time in ticks as a `duration`. Rounding never moves it into another step."""
        return int(ticks) * self.step + int(ticks % 1 * self.step)

    def _settle(
        self,
        neighbour: int,
        tick: int,
        fate: str,
        sent: int,
        size: int,
        body: bytes = b"",
        place: int = 0,
        number: int | None = None,
    ) -> list[int]:
        """Count and trace a message of this tick, and return when it arrives: never, once or twice.

        `fate` is what has befallen it up to the time `sent`, when its last bit left. `place` counts the
        earlier messages of its link and step. Its jitter is drawn for its `number`, or else for that place.
        """
        dues, copy = [], NEVER
        if fate == "arrives":
            delay, latency, _, _ = self._speeds.get(neighbour) or self._speed(neighbour)
            due = (sent + latency) // self.step + delay
            if self.jittery:
                lates = self.faults.jitters(*self._ends(neighbour), tick, place if number is None else number)
                times = (sent + latency + duration(late, self.schedule) for late in lates)
                due, copy, *_ = *(time // self.step + delay for time in times), NEVER
            if self.scripted:
                due, copy = self._follow_script(neighbour, tick, place, body, due, copy)
            fate = "loss" if due == NEVER else self._fate_on_arrival(neighbour, due)
            if fate in ("arrives", "expired", "under_way"):
                self.counts["delayed"] += due > tick
            if fate == "arrives":
                dues.append(due)
                self.totals[neighbour][DELIVERED] += 1
                if copy != NEVER and self._fate_on_arrival(neighbour, copy) == "arrives":
                    dues.append(copy)
                    self.counts["duplicated"] += 1
        self.counts["delivered" if dues else fate] += 1
        if self.trace is not None:
            text = body_text(body) if body else ""
            for name, arrival in zip((fate, "duplicate"), dues or [NEVER], strict=False):
                self.trace.append((tick, *self._ends(neighbour), size, name, arrival, text, place))
        return dues

    def _follow_script(
        self, neighbour: int, tick: int, place: int, body: bytes, due: int, copy: int
    ) -> tuple[int, int]:
        """When a message and its copy arrive, given when they would without the script."""
        block, step = divmod(tick, self.schedule.steps)
        message = block * self.schedule.block_length + 1, step + 1, *self._ends(neighbour), place + 1
        if not (fault := self.faults.scripted(message, body)):
            return due, copy
        self.counts["from_file"] += 1
        if fault.kind == "drop":
            return NEVER, NEVER
        return (due + fault.length, NEVER) if fault.kind == "delay" else (due, due + fault.length)

    def _fate_on_arrival(self, neighbour: int, due: int) -> str:
        """The fate of a message that is due at this tick."""
        if due < self.end:
            return "arrives"
        return "under_way" if self.schedule.persistent else "expired"

    def _speed(self, neighbour: int) -> _Speed:
        if neighbour not in self._speeds:
            faults, link = self.faults, self.link(neighbour)
            quality = (self.phase in link.phases and link.quality(self.phase)) or PLAIN
            latency, bandwidth = quality.speeds_in(np.array([self.block.start]))[:, 0].tolist()
            bandwidth = min(faults.bandwidth, bandwidth)  # kbit/s are bits in a ms
            bit_time = Fraction()
            if bandwidth < math.inf:
                bit_time = duration(1, self.schedule) / Fraction(repr(bandwidth))
            self._speeds[neighbour] = _Speed(
                faults.delay + quality.delay,
                duration(faults.latency + latency, self.schedule),
                bit_time.denominator,
                bit_time.numerator,
            )
        return self._speeds[neighbour]

    def _block_fates(self) -> Ints:
        if self.block.number not in self._drawn or not all(map(self._places.__contains__, self.nearby or ())):
            self._draw_from(self.block.number)
        first = (self.block.number - self._drawn.start) * self.schedule.steps
        fates = self._fates[:, first : first + self.schedule.steps]
        return fates if self.nearby is None else fates[[self._places[other] for other in self.neighbours]]

    def _draw_from(self, number: int) -> None:
        """Draw the fates of this block and some later ones, up to the next rewiring."""
        faults, schedule = self.faults, self.schedule
        phase = faults.phase(schedule, number)
        if self.nearby is None:
            links = [link for link in self.links.values() if phase in link.phases]
        else:
            lately = self._places if len(self._places) < _MOST_LATELY_MET else ()
            links = [*map(self.link, {*self.nearby, *lately})]
        self._places = {link.neighbour: place for place, link in enumerate(links)}
        rows = max(len(links), _MOST_LATELY_MET) if faults.moving else len(links)
        most = _FATES_AT_ONCE // (schedule.steps * rows or 1)
        next_phase = -(-(phase + 1) * schedule.blocks // faults.phases)
        self._drawn = range(number, max(number + 1, min(number + most, next_phase)))
        if self.has_fates:
            self._fates = faults.fates(schedule, self._drawn, list(map(self._ends, self._places)), links)

    def _gained(self, number: int) -> int:
        """How many new neighbours rewiring brings in this block."""
        before = self.faults.phase(self.schedule, number - 1)
        if self.nearby is None:
            return sum(before not in self.links[other].phases for other in self.neighbours)
        return len(set(self.nearby).difference(self.before or ()))
