"""Sum-max consensus, a window of steps at a time. It gives the views of `sum_max.py`.

An entry is one int64: the step that made it in the high bits, its value in the low 39. All entries of an
agent's block carry the same step, so the element-wise max of two views keeps the newest block whole. The
newest block has the largest sum, and under Algorithms 1 and 2 the largest entries too: one np.maximum is
both of the paper's rules.

`held[row, s]` is what this agent sends in step s: its own new block, and what it held of the others. A
neighbour's column s merges into column s + 1 + delay. An agent's own path never depends on a message, so a
window of W columns travels at once, in waves: each sends on the rows that the last one improved. News
moves a hop and a step per wave, so min(W, hops) waves give exactly what W exchanges in lock-step give.
"""

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints, keep_freed_memory, slices
from ...protocol.model.briefing import Briefing
from ...protocol.model.schedule import Block
from .rule import Exchange, Payload, Trade

_ENTRY, _ROW = np.dtype("<i8"), np.dtype("<i4")
_VALUE_BITS = 39
_ONE = (1 << _VALUE_BITS) - 1
_NOBODY, _SEVERAL = -1, -2
_NARROW = 4
"""Under this window, waves read whole columns, so those are kept contiguous instead of the rows."""


class WindowedSumMax(Exchange):
    saved_attributes = ("carried",)

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        keep_freed_memory()
        schedule = briefing.schedule
        self.steps, self.persistent, self.window = schedule.steps, schedule.persistent, briefing.window
        lifetime = schedule.steps * (schedule.blocks if schedule.persistent else 1)
        self.lag = 1 + min(self.timing.delay, lifetime)
        self.waves = min(-(-self.window // self.lag), briefing.hops)
        """Waves in a window."""
        self.waves_per_block = -(-self.steps // self.window) * self.waves
        spans = schedule.shared_spans()
        self.owners = np.repeat(np.arange(len(spans), dtype=np.int32), [s.stop - s.start for s in spans])
        self.own = spans[briefing.seat] if spans else slice(0)
        self.carried = np.zeros((len(self.owners), self.lag), _ENTRY)
        """What a block starts from: the last view, and the messages that a delay still holds."""
        self.columns = 0

    def fits(self, payload: Payload) -> bool:
        rows, entries = payload
        if rows is None:
            return len(entries) == 8 * self.columns * len(self.owners)
        if len(rows) % 4 or len(entries) != 2 * self.columns * len(rows):
            return False
        return not rows or np.frombuffer(rows, "<u4").max() < len(self.owners)

    def trade(self, block: Block, shared: Floats, neighbours: list[int], arrives: Bools | None) -> Trade:
        """Returns the views: row k is what this agent holds after k steps."""
        steps, lag = self.steps, self.lag
        held = np.zeros((len(self.owners), steps + lag), _ENTRY, "F" if self.window < _NARROW else "C")
        held[:, :lag] = self.carried
        stamps = np.arange(1, steps + 1) + (block.number * steps if self.persistent else 0)
        held[self.own, :steps] = np.rint(shared.T * _ONE).astype(_ENTRY) + (stamps << _VALUE_BITS)

        if arrives is not None and not neighbours:  # out of everyone's range, it keeps what it has
            np.maximum.accumulate(held, axis=1, out=held)

        further_waves, shape = range(self.waves - 1), (len(held), self.window)
        for start in range(0, steps if neighbours else 0, self.window):
            stop = min(start + self.window, steps)
            self.columns = stop - start
            sent, target = held[:, start:stop], held[:, start + lag : stop + lag]
            sources = None
            if arrives is not None:
                np.maximum(target, held[:, start + lag - 1, None], out=target)
                # A row only grows with time, so the last message that arrived stands for the lost ones.
                sources = np.maximum.accumulate(
                    np.where(arrives[:, start:stop], np.arange(self.columns), -1), axis=1
                )
            if start or self.persistent:
                outgoing: list[Payload] = [(None, sent.tobytes())] * len(neighbours)
            else:
                outgoing = [_payload(sent, np.arange(self.own.start, self.own.stop))] * len(neighbours)
            for _ in further_waves:
                improvers = np.full(len(held), _NOBODY)
                self._merge(target, (yield outgoing), sources, improvers)
                outgoing = self._news(sent, improvers, neighbours)
            payloads = yield outgoing
            for listed, entries in payloads:
                if listed is not None or sources is not None or self.columns < self.window:
                    self._merge(target, payloads, sources, None)
                    break
                np.maximum(target, np.ndarray(shape, _ENTRY, entries), out=target)  # all of lock-step

        views = held[:, : steps + 1]
        views[self.own, 1:] = held[self.own, :steps]  # a view holds the own block of the step before
        views[self.own, 0] = self.carried[self.own, 0]
        if self.persistent:
            self.carried = held[:, steps:].copy()
        values = views.view(np.float64)  # in place: this is the largest array that an agent has
        for rows in slices(*views.shape, limit=1 << 14):
            values[rows] = (views[rows] & _ONE) / _ONE
        return values.T

    def _merge(
        self, target: Ints, payloads: list[Payload], sources: Ints | None, improvers: Ints | None
    ) -> None:
        """Take the max with each payload, and note in `improvers` which link improved which row."""
        for link, (listed, entries) in enumerate(payloads):
            if not entries:
                continue
            heard = np.ndarray((len(entries) // 8 // self.columns, self.columns), _ENTRY, entries)
            if sources is not None:
                heard = heard[:, sources[link]] * (sources[link] >= 0)
            rows = np.arange(len(target)) if listed is None else np.frombuffer(listed, _ROW)
            before = target[rows]
            if improvers is not None:
                better = rows[(heard > before).any(axis=1)]
                improvers[better] = np.where(improvers[better] == _NOBODY, link, _SEVERAL)
            target[rows] = np.maximum(before, heard, out=before)

    def _news(self, sent: Ints, improvers: Ints, neighbours: list[int]) -> list[Payload]:
        """The improved rows, less those that a neighbour owns or alone supplied."""
        rows = np.flatnonzero(improvers != _NOBODY)
        if not len(rows):
            return [(b"", b"")] * len(neighbours)
        suppliers, owners = improvers[rows], self.owners[rows]
        return [
            _payload(sent, rows[(suppliers != link) & (owners != neighbour)])
            for link, neighbour in enumerate(neighbours)
        ]


def _payload(sent: Ints, rows: Ints) -> Payload:
    return rows.astype(_ROW).tobytes(), sent[rows].tobytes()
