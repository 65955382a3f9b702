"""The waves of `windowed_sum_max.py` for a whole team in one process, with one array for all its agents.

Where views are small, a wave's time goes into NumPy's calls and not into their work, so the agents share the
calls. Views, saved states, messages and bytes are exactly those of the agents' own rules.

An agent's neighbours are numbered by *place*. An agent with fewer than the most has itself in the places left
over, and hears nothing there.
"""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.faults import ARRIVES
from ...protocol.model.schedule import Block
from ...protocol.wire.codec import wave_size
from .rule import Exchange
from .windowed_sum_max import WindowedSumMax, stamped, unstamped

_MOST_ENTRIES, _MOST_FOR_A_LINK = 1 << 20, 1 << 11
"""The most entries that a block may put on all links, and on one, for sharing the calls to pay."""


class TeamSumMax:
    def __init__(self, rules: Sequence[WindowedSumMax]) -> None:
        self.rules, owners = rules, rules[0].owners
        neighbours = [rule.links.neighbours_in(0) for rule in rules]
        self.degrees, self.seats = list(map(len, neighbours)), np.arange(len(rules))
        self.senders = np.tile(self.seats, (max(self.degrees), 1))
        """(place, agent): the neighbour's seat."""
        self.returns = np.full(self.senders.shape, -1)
        """(place, agent): this agent's place at the neighbour. For a place left over, the last place."""
        for seat, own in enumerate(neighbours):
            self.senders[: len(own), seat] = own
            self.returns[: len(own), seat] = [neighbours[other].index(seat) for other in own]
        self.linked = self.senders != self.seats
        self.theirs = self.senders[..., None] == owners
        """(place, agent, row): whether the neighbour owns the row."""
        self.wanted = self.linked[..., None] & ~self.theirs
        self.own = owners, np.arange(len(owners))
        """The index of each row at its owner, in an array (agent, row)."""
        self.count = rules[0].waves_per_block
        self.received = np.zeros(self.senders.shape, int)
        """(place, agent): the bytes that came in the last block."""
        self._sizes: dict[int, Ints] = {}

    @classmethod
    def of(cls, rules: Sequence[Exchange]) -> "TeamSumMax | None":
        """Make one to stand in for a crew's rules. Returns None unless they are a whole team's, with small
        views at full precision, on a fixed graph whose links all have the same delay."""
        first, faults = rules[0], rules[0].links.faults
        if type(first) is not WindowedSumMax or len(rules) != len(first.schedule.widths):
            return None
        if first.precision != 64 or first.links.one_by_one or faults.moving or faults.phases > 1:
            return None
        degrees = [len(rule.links.links) for rule in rules]
        entries = max(degrees) * len(rules) * len(first.owners) * (first.steps + first.lag)
        pays = 0 < entries <= min(_MOST_ENTRIES, _MOST_FOR_A_LINK * sum(degrees))
        return cls(cast(Sequence[WindowedSumMax], rules)) if pays and min(degrees) else None

    def spread(self, block: Block, shared: Sequence[Floats]) -> list[Floats]:
        """Play a block's waves. Returns each agent's views."""
        rules, first = self.rules, self.rules[0]
        steps, lag, (owners, rows) = first.steps, first.lag, self.own
        # (step, agent, row). The last step stays empty, and stands for a message that is lost.
        held = np.zeros((steps + lag + 1, len(rules), len(rows)), np.int64)
        held[:lag] = np.array([rule.carried for rule in rules]).transpose(2, 0, 1)
        before = held[0, owners, rows]
        path = stamped(np.concatenate(shared, axis=1), first.block_stamps(block)[:, None])
        held[:steps, owners, rows] = path
        self.received, arrivals = np.zeros(self.senders.shape, int), self._arrivals()
        for window, start in enumerate(range(0, steps, first.window)):
            number = block.number * first.waves_per_block + window * first.waves
            stop = min(start + first.window, steps)
            self.received += self._trade(held, range(start, stop), arrivals, number)

        held[0, owners, rows], held[1 : steps + 1, owners, rows] = before, path
        if first.persistent:
            for rule, carried in zip(rules, held[steps:-1].transpose(1, 2, 0).copy(), strict=True):
                rule.carried = carried
        views = unstamped(held[: steps + 1]).swapaxes(0, 1)
        # A learner's sums may depend on the order in memory, so that is the rule's too.
        return list(views.copy() if first.order == "F" else views.mT.copy().mT)

    def bytes_received(self) -> Iterator[list[int]]:
        """For each agent, the bytes that have come from each neighbour in this block."""
        return (sizes[:degree] for sizes, degree in zip(self.received.T.tolist(), self.degrees, strict=True))

    def _arrivals(self) -> Bools | None:
        """(place, step, agent): whether the message arrives in time to be of use. None if none is lost."""
        first = self.rules[0].links
        if first.fates is None:
            return None
        arrivals = np.zeros((len(self.senders), first.schedule.steps, len(self.rules)), bool)
        for seat, rule in enumerate(self.rules):
            arrivals[: self.degrees[seat], :, seat] = rule.links.fates == ARRIVES
        arrivals[:, max(0, first.end - first.first - first.delay) :] = False
        return arrivals

    def _trade(self, held: Ints, window: range, arrivals: Bools | None, number: int) -> Ints:
        """Play a window's waves, of which the first has this number. Returns (place, agent): their bytes."""
        first, start, stop = self.rules[0], window.start, window.stop
        target, sources = held[start + first.lag : stop + first.lag], np.arange(start, stop)[:, None]
        if arrivals is not None:  # each step takes the newest message that has arrived
            np.maximum(target, held[start + first.lag - 1], out=target)
            np.maximum.accumulate(target, out=target)
            sources = np.maximum.accumulate(np.where(arrivals[:, start:stop], sources, -1), axis=1)
        index, flat = sources * len(self.rules) + self.senders[:, None], held.reshape(-1, held.shape[2])
        whole = start or first.persistent
        # (place, agent, row): the rows that come from the neighbour in this wave.
        listed = self.linked[..., None] & (True if whole else self.theirs)
        if whole:
            received: Any = wave_size(0, None, bytes(target[:, 0].nbytes))
        else:
            received = self._bytes(listed, len(window))
        for _ in range(first.waves - 1):
            improved = _merge(target, flat.take(index, axis=0) * listed[:, None])
            news = improved.sum(axis=0) > improved  # a row goes to all but one that alone improved it
            listed = (news & self.wanted)[self.returns, self.senders]
            received += self._bytes(listed, len(window))
        np.maximum(target, (flat.take(index, axis=0) * listed[:, None]).max(axis=0), out=target)
        numbers = range(number, number + first.waves)
        return received + sum(wave_size(n, None, b"") - wave_size(0, None, b"") for n in numbers)

    def _bytes(self, listed: Bools, steps: int) -> Ints:
        """(place, agent): the size of a wave number 0 that has the listed rows of so many steps."""
        if steps not in self._sizes:
            counts = range(listed.shape[2] + 1)
            self._sizes[steps] = np.array([wave_size(0, bytes(4 * n), bytes(8 * n * steps)) for n in counts])
        return self._sizes[steps].take(listed.sum(axis=2))


def _merge(target: Ints, heard: Ints) -> Bools:
    """Take the max with what is heard at each place in turn. Returns (place, agent, row): what improved."""
    improved: Any = np.empty(heard.shape, bool)
    for own, better in zip(heard, improved, strict=True):
        np.greater(own, target, out=better)
        np.maximum(target, own, out=target)
    return improved.any(axis=1)
