"""Sum-max consensus, a window of steps at a time. It gives the views of `sum_max.py`.

An entry is one int64: the step that made it in the high bits, its value in the low 39. All entries of an
agent's block carry the same step, so the element-wise max of two views keeps the newest block whole. The
newest block has the largest sum, and under Algorithms 1 and 2 the largest entries too: one np.maximum is
both of the paper's rules.

`held[row, s]` is what this agent sends in step s: its own new block, and what it held of the others. A
neighbour's column s merges into column s + 1 + delay. An agent's own path never depends on a message, so a
window of W columns travels at once, in waves: each sends on the rows that the last one improved. News
moves a hop and a step per wave, so min(W, hops) waves give exactly what W exchanges in lock-step give.

Where messages are lost, or some take longer than others, each column takes the newest that has arrived.
"""

import math
from typing import Literal

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints, keep_freed_memory, slices
from ...protocol.model.briefing import Briefing
from ...protocol.model.schedule import Block
from .learner_links import LearnerLinks
from .links import NEVER
from .precision import bytes_for, narrowed, widened
from .rule import Exchange, ExchangeSteps, Payload

_ENTRY, _ROW = np.dtype("<i8"), np.dtype("<i4")
_VALUE_BITS = 39
_ONE = (1 << _VALUE_BITS) - 1
_NOBODY, _SEVERAL = -1, -2
_NARROW = 4
"""With a window smaller than this, waves read whole columns, so the array is stored column by column."""


class WindowedSumMax(Exchange):
    saved_attributes = ("carried",)

    def __init__(self, briefing: Briefing, links: LearnerLinks) -> None:
        super().__init__(briefing, links)
        keep_freed_memory()
        schedule = briefing.schedule
        self.steps, self.persistent, self.window = schedule.steps, schedule.persistent, briefing.window
        self.rewired = schedule.persistent and briefing.faults.phases > 1
        self.order: Literal["C", "F"] = "F" if self.window < _NARROW else "C"
        lifetime = schedule.steps * (schedule.blocks if schedule.persistent else 1)
        self.lag = 1 + min(links.delay, lifetime)
        self.waves = min(-(-self.window // self.lag), briefing.longest_path)
        """Waves in a window."""
        self.waves_per_block = -(-self.steps // self.window) * self.waves
        spans = schedule.shared_spans()
        self.owners = np.repeat(np.arange(len(spans), dtype=np.int32), [s.stop - s.start for s in spans])
        self.all_rows = np.arange(len(self.owners), dtype=_ROW)
        self.own = spans[briefing.seat] if spans else slice(0)
        self.carried = np.zeros((len(self.owners), self.lag), _ENTRY)
        """What a block starts from: the last view, and the messages that a delay still holds."""
        self.stamps = np.empty(0, _ENTRY)
        """The step number that this agent's own entries carry, for each column of the current window."""

    def fits(self, payload: Payload) -> bool:
        listed, entries = payload
        if listed is None and self.precision == 64:  # the only case in lock-step
            return len(entries) == 8 * len(self.owners) * len(self.stamps)
        if listed and (len(listed) % 4 or np.frombuffer(listed, "<u4").max() >= len(self.owners)):
            return False
        rows = len(self.owners) if listed is None else len(listed) // 4
        rest = len(entries) - rows * len(self.stamps) * self.precision // 8
        if self.precision == 64 or not rows:
            return not rest
        ages = len(self.stamps) * int(self._firsts(self._rows(listed)).sum())
        return rest in (ages, 2 * ages, 4 * ages)

    def spread(self, block: Block, shared: Floats) -> ExchangeSteps:
        """Trade a block's waves, window by window. In the views returned, row k is that after k steps."""
        steps, lag, neighbours = self.steps, self.lag, self.links.neighbours
        # The message that a link is charged for is the paper's: a whole view in each step.
        ticks = yield from self.links.all_arrivals(len(self.owners) * self.precision // 8)
        landings = self._landings(ticks)
        last_landing = 0 if landings is None else landings.max(initial=0)
        width = max(steps + lag, self.carried.shape[1], last_landing + 1)
        held = np.zeros((len(self.owners), width), _ENTRY, self.order)
        held[:, : self.carried.shape[1]] = self.carried
        if self.rewired:  # a new neighbour may know less than this agent does already
            np.maximum.accumulate(held, axis=1, out=held)
        stamps = self.block_stamps(block)
        held[self.own, :steps] = stamped(shared.T, stamps)
        if landings is not None and not neighbours:  # with no neighbour in range, keep what is known
            np.maximum.accumulate(held, axis=1, out=held)

        for start in range(0, steps if neighbours else 0, self.window):
            stop = min(start + self.window, steps)
            self.stamps = stamps[start:stop]
            sent, target, sources = held[:, start:stop], held[:, start + lag : stop + lag], None
            if landings is not None:
                sources = _sources(landings[:, start:stop] - (start + lag))
                kept = held[:, start + lag - 1 : start + lag + sources.shape[1]]
                target = np.maximum.accumulate(kept, axis=1, out=kept)[:, 1:]
            rows = None if start or self.persistent else np.arange(self.own.start, self.own.stop)
            outgoing = [self._payload(sent, rows)] * len(neighbours)
            for _ in range(self.waves - 1):
                improvers = np.full(len(held), _NOBODY)
                self._merge(target, (yield outgoing), sources, improvers)
                outgoing = self._news(sent, improvers, neighbours)
            self._merge(target, (yield outgoing), sources, None)
            if self.window == 1 and landings is None and self.precision == 64:
                yield from self._lock_step(held.T[stop:steps], held.T[stop + lag :], len(neighbours))
                break

        views = held[:, : steps + 1]
        views[self.own, 1:] = held[self.own, :steps]  # own entries come from the step before
        views[self.own, 0] = self.carried[self.own, 0]
        if self.persistent:
            self.carried = held[:, steps:].copy()
        values = views.view(np.float64)  # in place: this is the largest array that an agent has
        for rows in slices(*views.shape, limit=1 << 14):
            values[rows] = unstamped(views[rows])
        return values.T

    def _lock_step(self, sent: Ints, targets: Ints, neighbours: int) -> ExchangeSteps:
        """The rest of a block in windows of one step, when all messages are on time and at full precision.

        It does what `spread` would with far less work. The arrays are (step, row).
        """
        for view, target in zip(sent, targets, strict=False):
            for listed, entries in (yield [(None, view.tobytes())] * neighbours):
                if listed is None:
                    np.maximum(target, np.frombuffer(entries, _ENTRY), out=target)
                else:
                    self._merge(target[:, None], [(listed, entries)], None, None)

    def block_stamps(self, block: Block) -> Ints:
        """The step number that an agent's own entries carry, in each of the block's steps."""
        first = 1 + block.number * self.steps if self.persistent else 1
        return np.arange(first, first + self.steps)

    def _landings(self, ticks: Ints | None) -> Ints | None:
        """(neighbour, step): the column that each message merges into, or NEVER. None if all are on time."""
        if ticks is None:
            return None
        return np.where((ticks == NEVER) | (ticks >= self.links.end), NEVER, ticks - self.links.first + 1)

    def _merge(
        self, target: Ints, payloads: list[Payload], sources: Ints | None, improvers: Ints | None
    ) -> None:
        """Take the max with each payload, and note in `improvers` which link improved which row."""
        # The first column that each link's messages reach. It is past the last if they are all lost.
        firsts = [0] * len(payloads) if sources is None else (sources < 0).sum(axis=1).tolist()
        for link, ((listed, entries), first) in enumerate(zip(payloads, firsts, strict=True)):
            if not entries or first == target.shape[1]:
                continue
            rows = self._rows(listed)
            heard, reached = self._entries(rows, entries), target[:, first:]
            if sources is not None and heard.shape[1] > 1:
                heard = heard[:, sources[link, first:]]
            before = reached if listed is None else reached[rows]
            if improvers is not None:
                better = rows[(heard > before).any(axis=1)]
                improvers[better] = np.where(improvers[better] == _NOBODY, link, _SEVERAL)
            np.maximum(before, heard, out=before)
            if listed is not None:
                reached[rows] = before

    def _news(self, sent: Ints, improvers: Ints, neighbours: list[int]) -> list[Payload]:
        """A payload for each neighbour: the improved rows, less those that it owns or alone supplied."""
        rows = np.flatnonzero(improvers != _NOBODY)
        if not len(rows):
            return [(b"", b"")] * len(neighbours)
        suppliers, owners = improvers[rows], self.owners[rows]
        return [
            self._payload(sent, rows[(suppliers != link) & (owners != neighbour)])
            for link, neighbour in enumerate(neighbours)
        ]

    def _payload(self, sent: Ints, rows: Ints | None) -> Payload:
        """Encode these rows of `sent`.

        Below 64 bits the values go first, and then each owner's step numbers go once, as ages in few bytes.
        """
        listed, entries = (None, sent) if rows is None else (rows.astype(_ROW).tobytes(), sent[rows])
        if self.precision == 64 or not len(entries):
            return listed, entries.tobytes()
        ages = self.stamps - (entries[self._firsts(self._rows(listed))] >> _VALUE_BITS)
        values = narrowed(unstamped(entries), self.precision)
        return listed, values + ages.astype(f"<u{bytes_for(ages.max())}").tobytes()

    def _entries(self, rows: Ints, data: bytes) -> Ints:
        shape = len(rows), len(self.stamps)
        if self.precision == 64:
            return np.ndarray(shape, _ENTRY, data)
        firsts, end = self._firsts(rows), math.prod(shape) * self.precision // 8
        size = (len(data) - end) // (firsts.sum() * shape[1])
        stamps = self.stamps - np.frombuffer(data[end:], f"<u{size}").reshape(-1, shape[1])
        return stamped(widened(data[:end], self.precision).reshape(shape), stamps[firsts.cumsum() - 1])

    def _rows(self, listed: bytes | None) -> Ints:
        return self.all_rows if listed is None else np.frombuffer(listed, _ROW)

    def _firsts(self, rows: Ints) -> Bools:
        """For each of these rows, whether it is the first of its owner's rows."""
        return np.diff(self.owners[rows], prepend=-1) != 0


def stamped(values: Floats, stamps: Ints) -> Ints:
    """The entries for values in [0, 1] that were made in these steps."""
    return np.rint(values * _ONE).astype(_ENTRY) + (stamps << _VALUE_BITS)


def unstamped(entries: Ints) -> Floats:
    return (entries & _ONE) / _ONE


def _sources(landings: Ints) -> Ints:
    """(neighbour, column): the newest of a window's messages that has landed by then, or -1.

    A row only grows with time, so that message stands for all before it.
    """
    links, steps = (landings >= 0).nonzero()
    sources = np.full((len(landings), max(landings.shape[1], landings.max() + 1)), -1)
    np.maximum.at(sources, (links, landings[links, steps]), steps)
    return np.maximum.accumulate(sources, axis=1)
