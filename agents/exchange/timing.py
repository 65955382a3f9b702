"""When a message arrives, in simulated time. docs/networks.md states the model.

The receiver works it out, since every message crosses the real wire at once. A *tick* is a step, counted
through the run.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from ...protocol.arrays import Ints
from ...protocol.model.briefing import Briefing
from ...protocol.model.faults import Channel, duration
from ...protocol.model.schedule import Block
from ...protocol.state import Stateful

HEADER = 24
"""Bytes that frame a message."""
NEVER = -1


class Timing(Stateful):
    saved_attributes = ("busy_until",)

    def __init__(self, briefing: Briefing) -> None:
        self.faults, self.schedule = faults, schedule = briefing.faults, briefing.schedule
        self.links = {link.neighbour: link for link in briefing.links}
        self.step = faults.step(schedule)
        self.delay, self.longest = faults.delays(schedule)
        self.even = faults.bandwidth == math.inf and not faults.slowest
        """Whether every message takes `delay` steps."""
        self.busy_until: dict[int, int] = {}
        self.counts: Counter[str] = Counter()
        """This block's messages that were delayed, replaced or expired."""
        self.known: dict[Channel, tuple[int, int, int, int]] = {}

    def open(self, block: Block) -> None:
        self.block, self.phase = block, self.faults.phase(self.schedule, block.number)
        self.counts.clear()
        self.end = self.schedule.steps * (
            self.schedule.blocks if self.schedule.persistent else block.number + 1
        )
        """The tick from which what is sent in this block is of no more use."""
        if not self.schedule.persistent:
            self.busy_until.clear()

    def ticks(self, sender: int, size: int, first: int, arrives: Sequence[bool]) -> list[int]:
        """The tick in which each of some messages arrives, or NEVER.

        They hold `size` bytes each, and are sent from tick `first` on. `arrives` says which of them the
        faults spare: the others keep the link busy all the same.
        """
        delay, latency, bits, time = self._link(sender)
        sending = -(-8 * (HEADER + size) * time // bits)
        free, step, ticks = self.busy_until.get(sender, 0), self.step, []
        for tick, kept in enumerate(arrives, first):
            due = NEVER
            if free < (tick + 1) * step:
                free = max(free, tick * step) + sending
                if kept and (due := (free + latency) // step + delay) > tick:
                    self.counts["delayed"] += 1
            elif kept:
                self.counts["replaced"] += 1
            if due >= self.end and not self.schedule.persistent:
                self.counts["expired"] += 1
            ticks.append(due if due < self.end else NEVER)
        self.busy_until[sender] = free
        return ticks

    def count_even(self, by_step: Ints) -> None:
        """Where links are `even`: count the block's messages, of which the faults spared so many by step."""
        self.counts["delayed"] += int(by_step.sum())
        if not self.schedule.persistent:
            self.counts["expired"] += int(by_step[-self.delay :].sum())

    def traffic(self, neighbours: list[int], waves: int, received: list[int]) -> tuple[int, int]:
        """The block's messages and bytes. No link counts more bytes than it can carry in that time."""
        if self.even:
            return waves * len(neighbours), sum(received)
        block, sizes = self.block, []
        for sender, size in zip(neighbours, received, strict=True):
            if self.links[sender].channel(self.phase):
                _, _, bits, time = self._link(sender)
                if time:
                    before, after = (
                        duration(rounds * self.faults.round_time, self.schedule) * bits // (8 * time)
                        for rounds in (block.start, block.start + block.length)
                    )
                    size = min(size, after - before)
                sizes.append(size)
        return waves * len(sizes), sum(sizes)

    def _link(self, sender: int) -> tuple[int, int, int, int]:
        """Its delay, its latency, and its bandwidth as some bits and the time that they take."""
        channel, faults = self.links[sender].channel(self.phase) or Channel(), self.faults
        if channel not in self.known:
            bandwidth = min(faults.bandwidth, channel.bandwidth)  # kbit/s are bits in a ms
            millisecond = duration(1, self.schedule)
            pace = millisecond / Fraction(repr(bandwidth)) if bandwidth < math.inf else Fraction()
            latency = duration(faults.latency + channel.latency, self.schedule)
            self.known[channel] = faults.delay + channel.delay, latency, pace.denominator, pace.numerator
        return self.known[channel]
