"""The Exchange contract: what goes to a neighbour, and how is it merged?

A rule does no I/O. For each wave it yields a payload for each neighbour, and is sent one from each. Lost
messages still cross the wire, so that every agent knows when a wave is complete: the rule discards them.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator
from itertools import compress
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.model.briefing import Briefing
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from ...protocol.state import Stateful
from .precision import holds, narrowed, widened
from .timing import NEVER, Timing

Payload = tuple[bytes | None, bytes]
"""A wave's rows and entries. None stands for all rows."""
Trade = Generator[list[Payload], list[Payload], Any]


class Exchange(Stateful, ABC):
    carries_plays = False
    """Whether the learner acts first and its plays are spread, or shares numbers and acts on the views."""
    works_in_pieces = False
    """Whether it is of use on a graph that is not connected."""

    def __init__(self, briefing: Briefing) -> None:
        self.schedule, self.precision, self.timing = briefing.schedule, briefing.precision, Timing(briefing)
        self.waves_per_block = self.schedule.steps

    @classmethod
    def wave_bytes(cls, team: Team, schedule: Schedule) -> int:
        """The most that one step puts on one link; for a rule that carries plays, those of one agent."""
        return 8 * sum(schedule.widths)

    @abstractmethod
    def fits(self, payload: Payload) -> bool:
        """Whether a neighbour's payload can be merged in the current wave."""

    @abstractmethod
    def trade(self, block: Block, shared: Any, neighbours: list[int], arrives: Bools | None) -> Trade:
        """Spread what the learner has `shared` for one block, and return what it is to be told.

        `arrives[neighbour, step]` says which messages get through, where some don't.
        """


class Transit(Stateful):
    """Loss and delay, for a rule that sends one wave in each step."""

    saved_attributes = ("under_way",)

    def __init__(self, timing: Timing) -> None:
        self.timing = timing
        self.under_way: dict[int, list[bytes]] = {}
        """By the tick in which they arrive."""

    def arrivals(
        self, step: int, neighbours: list[int], payloads: list[Payload], arrives: Bools | None
    ) -> list[bytes]:
        """Take this step's payloads, and give the entries of those that arrive now."""
        timing = self.timing
        tick = timing.block.number * timing.schedule.steps + step
        kept = [True] * len(payloads) if arrives is None else arrives[:, step].tolist()
        if not timing.even:
            for sender, (_, sent), through in zip(neighbours, payloads, kept, strict=True):
                if (due := timing.ticks(sender, len(sent), tick, [through])[0]) != NEVER:
                    self.under_way.setdefault(due, []).append(sent)
        elif (due := tick + timing.delay) < timing.end:
            self.under_way[due] = [sent for _, sent in compress(payloads, kept)]
        return self.under_way.pop(tick, [])


class ViewRule(Exchange):
    """A rule in the paper's form: in each step, send the whole view and merge the neighbours' views."""

    saved_attributes = ("view", "transit")

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.blocks = self.schedule.shared_spans()
        """Where each seat's numbers lie in a view."""
        self.own = self.blocks[briefing.seat]
        self.view, self.transit = np.zeros(self.blocks[-1].stop), Transit(self.timing)

    @abstractmethod
    def merge(self, views: Floats) -> Floats:
        """The new view, from this agent's in row 0 and one row for each neighbour that was heard."""

    def fits(self, payload: Payload) -> bool:
        return holds(payload[1], len(self.view), self.precision)

    def trade(self, block: Block, shared: Floats, neighbours: list[int], arrives: Bools | None) -> Trade:
        if not self.schedule.persistent:
            self.view = np.zeros_like(self.view)
        views = [self.view.copy()]
        for step, own in enumerate(shared):
            self.view[self.own] = own
            payloads = yield [(b"", narrowed(self.view, self.precision))] * len(neighbours)
            arrived = self.transit.arrivals(step, neighbours, payloads, arrives)
            heard = (widened(sent, self.precision) for sent in arrived)
            self.view = self.merge(np.array([self.view, *heard]))
            self.view[self.own] = own
            views.append(self.view.copy())
        return np.array(views)
