"""Who an agent's neighbours are in each block, and which of their messages the faults let through."""

from collections import Counter

import numpy as np

from ...protocol.arrays import Bools, Ints
from ...protocol.model.briefing import Briefing
from ...protocol.model.faults import ARRIVES, FATES, Link
from ...protocol.model.schedule import Block
from ...protocol.state import Stateful

_FATES_AT_ONCE = 1 << 13
"""Those of many short blocks cost little more than those of one."""


class Neighbourhood(Stateful):
    saved_attributes = ("nearby", "before")

    def __init__(self, briefing: Briefing) -> None:
        self.briefing, self.faults, self.schedule = briefing, briefing.faults, briefing.schedule
        self.nearby = self.before = briefing.nearby
        """The neighbours in this block and in the last. None unless the graph moves."""
        self.lossy, self.blocks = self.faults.lossy, range(0)
        """`links`, `places` and `fates` hold for these blocks."""
        self.links: list[Link] = []
        self.places: dict[int, int] = {}
        self.fates: Ints = np.empty((0, 0), np.int8)

    def move(self, nearby: tuple[int, ...] | None) -> None:
        self.before = self.nearby
        if nearby is not None:
            self.nearby = nearby

    def open(self, block: Block, counts: Counter[str]) -> tuple[list[int], Bools | None]:
        """The block's neighbours, and which of their messages get through. Faults are counted on the way."""
        if block.number not in self.blocks:
            self._look_ahead(block.number)
        neighbours = list(self.places if self.nearby is None else self.nearby)
        if self.faults.phases > 1 and block.number:
            counts["rewired"] = self._gained(block.number)
        if not self.lossy:
            return neighbours, None
        first = (block.number - self.blocks.start) * self.schedule.steps
        fates = self.fates[:, first : first + self.schedule.steps]
        if self.nearby is not None:
            fates = fates[[self.places[neighbour] for neighbour in neighbours]]
        for fate, count in zip(FATES[2:], np.bincount(fates.ravel())[2:].tolist(), strict=False):
            counts[fate] = count
        return neighbours, fates == ARRIVES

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
