"""One agent's links: who its neighbours are in each block, what the faults let through, and the counts."""

from collections import Counter
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Ints
from ...protocol.model.briefing import Briefing
from ...protocol.model.faults import ARRIVES, FATES, Link
from ...protocol.model.schedule import Block
from ...protocol.state import Stateful
from ..exchange.rule import Exchange, Trade

_FATES_AT_ONCE = 1 << 13
"""Those of many short blocks cost little more than those of one."""


class Neighbourhood(Stateful):
    saved_attributes = ("nearby", "before", "exchange", "timing")

    def __init__(self, briefing: Briefing, exchange: Exchange) -> None:
        self.briefing, self.faults, self.schedule = briefing, briefing.faults, briefing.schedule
        self.exchange, self.timing = exchange, exchange.timing
        self.nearby = self.before = briefing.nearby
        """The neighbours in this block and in the last. None unless the graph moves."""
        self.lossy, self.blocks = self.faults.lossy, range(0)
        """`links`, `places` and `fates` hold for these blocks."""
        self.links: list[Link] = []
        self.places: dict[int, int] = {}
        self.fates: Ints = np.empty((0, 0), np.int8)

    def are_links(self, seats: Any) -> bool:
        return type(seats) is tuple and len(self.timing.links.keys() & filter(_is_int, seats)) == len(seats)

    def move(self, nearby: tuple[int, ...]) -> None:
        self.before, self.nearby = self.nearby, nearby

    def neighbours(self, number: int) -> list[int]:
        """In the block of this number."""
        if number not in self.blocks:
            self._look_ahead(number)
        return list(self.places if self.nearby is None else self.nearby)

    def open(self, block: Block, shared: Any, neighbours: list[int], counts: Counter[str]) -> Trade:
        """The block's trade. Faults are counted on the way."""
        if self.faults.phases > 1 and block.number:
            counts["rewired"] += self._gained(block.number)
        arrives = self._arrives(block, neighbours, counts) if self.lossy else None
        self.timing.open(block)
        if self.timing.delay and self.timing.even:
            spared = np.full(self.schedule.steps, len(neighbours)) if arrives is None else arrives.sum(axis=0)
            self.timing.count_even(spared)
        return self.exchange.trade(block, shared, neighbours, arrives)

    def close(self, neighbours: list[int], waves: int, received: list[int], counts: Counter[str]) -> None:
        """Count the block's traffic: so many waves, and so many bytes from each neighbour."""
        messages, size = self.timing.traffic(neighbours, waves, received)
        counts["messages"] += messages
        counts["bytes"] += size
        if self.timing.counts:
            counts.update(self.timing.counts)

    def _arrives(self, block: Block, neighbours: list[int], counts: Counter[str]) -> Bools:
        first = (block.number - self.blocks.start) * self.schedule.steps
        fates = self.fates[:, first : first + self.schedule.steps]
        if self.nearby is not None:
            fates = fates[[self.places[neighbour] for neighbour in neighbours]]
        for fate, count in zip(FATES[2:], np.bincount(fates.ravel())[2:].tolist(), strict=False):
            counts[fate] += count
        return fates == ARRIVES

    def _look_ahead(self, number: int) -> None:
        faults, schedule = self.faults, self.schedule
        phase = faults.phase(schedule, number)
        self.links = [link for link in self.briefing.links if phase in link.phases]
        self.places = {link.neighbour: place for place, link in enumerate(self.links)}
        most = _FATES_AT_ONCE // (schedule.steps * len(self.links) or 1)
        next_phase = -(-(phase + 1) * schedule.blocks // faults.phases)
        self.blocks = range(number, max(number + 1, min(number + most, next_phase)))
        if self.lossy:
            self.fates = faults.fates(
                schedule, self.blocks, [self.briefing.seat] * len(self.links), self.links
            )

    def _gained(self, number: int) -> int:
        """The neighbours that rewiring brings in this block."""
        before = self.faults.phase(self.schedule, number - 1)
        if before == self.faults.phase(self.schedule, number):
            return 0
        if self.nearby is None:
            return sum(before not in link.phases for link in self.links)
        return len(set(self.nearby).difference(self.before or ()))


def _is_int(seat: Any) -> bool:
    return type(seat) is int
