"""The link model for a learner, which sends every neighbour one message in every step.

Every message crosses the real wire at once, so the receiver can work out its fate.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any, TypeVar

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import Offer, Offering, Outcome, framed_size
from ...protocol.model.faults import ARRIVES, FATES, UNSENT, duration
from ...protocol.model.schedule import Block
from .links import BYTES, DELIVERED, HEADER, MESSAGES, NEVER, AgentLinks

T = TypeVar("T")


class LearnerLinks(AgentLinks):
    """The links into one agent, each a wire of its own."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.one_by_one = briefing.trace or self.uneven or not self.unlimited
        """Whether each message must be followed by itself. If not, they are counted in bulk."""

    def open(self, block: Block, counts: Counter[str]) -> None:
        super().open(block, counts)
        self.senders = self.usable()
        counts["addressed"] += self.schedule.steps * len(self.senders)
        self.delivered: Iterable[int] = repeat(0) if self.one_by_one else self._count_in_bulk()
        """For each sender, the block's messages that are delivered and not yet in `totals`."""

    def transmit(self, steps: range, size: int) -> Offering[Sequence[Outcome]]:
        """Announce the agent's own message of each of these steps, and return a shared channel's outcomes."""
        yield from ()
        return ()

    def arrivals(
        self, step: int, sizes: Iterable[int], messages: Iterable[T], outcomes: Sequence[Outcome]
    ) -> list[tuple[int, T]]:
        """Take each neighbour's message of this step, and return those that will arrive, with their ticks."""
        tick = self.first + step
        if not self.one_by_one:
            due, fates = tick + self.delay, zip(messages, self._fates_in(step), strict=False)
            return [(due, message) for message, fate in fates if fate == ARRIVES and due < self.end]
        sent = zip(self.neighbours, sizes, self._fates_in(step), messages, strict=False)
        return [
            (due, message)
            for neighbour, size, fate, message in sent
            if fate != UNSENT
            for due in self._carry(neighbour, tick, FATES[fate], HEADER + size)
        ]

    def all_arrivals(self, size: int) -> Offering[Ints | None]:
        """(neighbour, step): when each of a block's messages of this size first arrives, or NEVER.

        None if all take `delay`, on a graph that stays.
        """
        steps = range(self.schedule.steps)
        on_time = self.first + np.arange(len(steps)) + self.delay
        if not self.one_by_one and self.fates is not None:
            return np.where(self.fates == ARRIVES, on_time, NEVER)
        if not self.one_by_one:
            return np.tile(on_time, (len(self.neighbours), 1)) if self.faults.moving else None
        outcomes = yield from self.transmit(steps, size)
        ticks = np.full((len(self.neighbours), len(steps)), NEVER)
        for step in steps:
            places, told = zip(range(len(ticks)), repeat(step)), outcomes if step == steps[-1] else ()
            for due, place in reversed(self.arrivals(step, repeat(size), places, told)):
                ticks[place] = due
        return None if not self.faults.lossy and (ticks == on_time)[:, on_time < self.end].all() else ticks

    def close(self, waves: int, received: list[int]) -> None:
        """Count the block's messages, and the bytes `received` from each neighbour up to what its link can
        carry in the block's time."""
        if not self.unlimited:
            sizes = dict(zip(self.neighbours, received, strict=True))
            received = [min(sizes[sender], self._capacity(sender)) for sender in self.senders]
        self._add_to_totals(received)
        self.counts["messages"] += waves * len(self.senders)
        self.counts["bytes"] += sum(received)

    def _add_to_totals(self, sizes: Iterable[int]) -> None:
        steps = self.schedule.steps
        for sender, delivered, size in zip(self.senders, self.delivered, sizes, strict=False):
            totals = self.totals[sender]
            totals[MESSAGES] += steps
            totals[DELIVERED] += delivered
            totals[BYTES] += size

    def _ends(self, neighbour: int) -> tuple[int, int]:
        return neighbour, self.seat

    def _fates_in(self, step: int) -> Iterable[int]:
        return repeat(ARRIVES) if self.fates is None else self.fates[:, step].tolist()

    def _carry(self, neighbour: int, tick: int, fate: str, size: int) -> list[int]:
        """Put a step's message on its link, and return its ticks of arrival.

        If the link stays busy through the whole step, the next message replaces it.
        """
        sent = NEVER
        if self.busy_until.get(neighbour, 0) < (tick + 1) * self.step:
            sent = self._send(neighbour, size, tick)  # a lost message keeps the link busy too
        elif fate == "arrives":
            fate = "replaced"
        return self._settle(neighbour, tick, fate, sent, size)

    def _count_in_bulk(self) -> list[int]:
        """Count a block whose messages all take `delay` steps, and return how many each link delivers."""
        steps, counts = self.schedule.steps, self.counts
        timely = min(max(self.end - self.first - self.delay, 0), steps)
        spared, delivered = steps * len(self.senders), [timely] * len(self.senders)
        if self.fates is not None:
            spared, *lost = np.bincount(self.fates.ravel(), minlength=1).tolist()
            delivered = (self.fates[:, :timely] == ARRIVES).sum(axis=1).tolist()
            counts.update({fate: count for fate, count in zip(FATES[1:], lost, strict=False) if count})
        counts["delivered"] += (in_time := sum(delivered))
        if self.delay:
            counts["delayed"] += spared
            counts["under_way" if self.schedule.persistent else "expired"] += spared - in_time
        return delivered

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


class LearnerChannel(LearnerLinks):
    """What one agent hears on a shared channel. It holds each message until the coordinator settles it."""

    saved_attributes = ("nearby", "before", "totals", "on_air")

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.one_by_one = True
        self.on_air: dict[int, dict[int, tuple[int, Any]]] = {}
        """By tick and sender, the size and the message."""

    def transmit(self, steps: range, size: int) -> Offering[Sequence[Outcome]]:
        ticks = range(self.first + steps.start, self.first + steps.stop)
        return (yield Offer(ticks.stop, [(tick, self.seat, tick, size, None) for tick in ticks]))

    def arrivals(
        self, step: int, sizes: Iterable[int], messages: Iterable[T], outcomes: Sequence[Outcome]
    ) -> list[tuple[int, T]]:
        """Hold this step's messages, and return those that the outcomes let arrive, of whichever step."""
        tick, sent = self.first + step, zip(map(framed_size, sizes), messages, strict=False)
        self.on_air[tick] = held = dict(zip(self.neighbours, sent, strict=False))
        for neighbour, (size, _) in held.items():
            self.totals[neighbour][BYTES] += size
        for neighbour, fate in zip(self.neighbours, self._fates_in(step), strict=False):
            if fate != ARRIVES:
                size, _ = held.pop(neighbour)
                if fate != UNSENT:
                    self._settle(neighbour, tick, FATES[fate], NEVER, size)
        if not held:
            del self.on_air[tick]
        return self._settle_outcomes(outcomes)

    def all_arrivals(self, size: int) -> Offering[Ints | None]:
        """When each of a block's messages first arrives. One still on the air at its end has expired."""
        ticks = yield from super().all_arrivals(size)
        self._give_up("expired")
        return ticks

    def close(self, waves: int, received: list[int]) -> None:
        """Count the block's messages, and give up any that it is too late for."""
        self._add_to_totals(repeat(0))
        self.counts["messages"] += self.schedule.steps * len(self.senders)
        if self.first + self.schedule.steps == self.end:
            self._give_up("under_way" if self.schedule.persistent else "expired")

    def _settle_outcomes(self, outcomes: Sequence[Outcome]) -> list[tuple[int, Any]]:
        if not outcomes:
            return []
        on_air, counts, arriving = self.on_air, self.counts, []
        for sender, tick, fate, time in outcomes:
            if not (held := tick in on_air and on_air[tick].pop(sender, None)):
                continue
            if fate != "arrives" and self.trace is None:  # all that `_settle` would do, but much quicker
                counts[fate] += 1
                continue
            for due in self._settle(sender, tick, fate, self._duration(time), held[0]):
                arriving.append((due, held[1]))
        self.on_air = {tick: held for tick, held in on_air.items() if held}
        return arriving

    def _give_up(self, fate: str) -> None:
        for tick, held in self.on_air.items():
            for sender, (size, _) in held.items():
                self._settle(sender, tick, fate, NEVER, size)
        self.on_air.clear()
