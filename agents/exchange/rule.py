"""The Exchange contract: what goes to a neighbour, and how is it merged?

A rule does no I/O. For each wave it yields a payload for each neighbour, and is sent one from each. Lost
messages still cross the wire, so that every agent knows when a wave is complete. The link model says which
to discard.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import Offer
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.team import Team
from ...protocol.state import Stateful
from .learner_links import LearnerLinks
from .precision import holds, narrowed, widened

Payload = tuple[bytes | None, bytes]
"""What is sent to one neighbour in one wave: row numbers and their entries. None stands for all rows."""
ExchangeSteps = Generator[Sequence[Payload] | Offer, Any, Any]
"""Yields a payload for each neighbour in each wave, is sent theirs, and returns the outcome of the block.

On a shared channel it also passes on the link model's offers, and is sent their outcomes.
"""


class ExchangeFacts:
    """What must be known of a rule to plan a run."""

    carries_plays = False
    """True if the learner acts first and its plays are spread; False if it shares numbers and then acts on
    the views."""
    works_in_pieces = False
    """Whether the rule is of use on a graph that is not connected."""

    @classmethod
    def wave_bytes(cls, team: Team, schedule: Schedule) -> int:
        """The most bytes that one step puts on one link.

        For a rule that carries plays, the bytes of one agent's plays.
        """
        return 8 * sum(schedule.widths)


class Exchange(ExchangeFacts, Stateful, ABC):
    def __init__(self, briefing: Briefing, links: Any) -> None:
        self.schedule, self.precision, self.links = briefing.schedule, briefing.precision, links
        self.waves_per_block = self.schedule.steps

    @abstractmethod
    def fits(self, payload: Payload) -> bool:
        """Whether a neighbour's payload can be merged in the current wave."""

    @abstractmethod
    def spread(self, block: Block, shared: Any) -> ExchangeSteps:
        """Spread what the learner has `shared` for one block, and return what it is to be told."""


class Transit(Stateful):
    """Holds messages until the link model says that they arrive, for a rule with one wave in each step."""

    saved_attributes = ("under_way",)

    def __init__(self, links: LearnerLinks) -> None:
        self.links = links
        self.under_way: dict[int, list[bytes]] = {}
        """The messages, by the tick at which they arrive."""

    def swap(self, step: int, message: bytes) -> ExchangeSteps:
        """Send one message to every neighbour, and return those that arrive in this step."""
        links = self.links
        outcomes = yield from links.transmit(range(step, step + 1), len(message))
        payloads = yield [(b"", message)] * len(links.neighbours)
        sent = [entries for _, entries in payloads]
        for due, entries in links.arrivals(step, map(len, sent), sent, outcomes):
            self.under_way.setdefault(due, []).append(entries)
        return self.under_way.pop(links.first + step, [])


class ViewRule(Exchange):
    """A rule in the paper's form: in each step, send the whole view and merge the neighbours' views."""

    saved_attributes = ("view", "transit")

    def __init__(self, briefing: Briefing, links: LearnerLinks) -> None:
        super().__init__(briefing, links)
        self.blocks = self.schedule.shared_spans()
        """Where each seat's numbers lie in a view."""
        self.own = self.blocks[briefing.seat]
        self.view, self.transit = np.zeros(self.blocks[-1].stop), Transit(links)

    @abstractmethod
    def merge(self, views: Floats) -> Floats:
        """Compute the new view. `views` has this agent's in row 0, then one for each neighbour heard."""

    def fits(self, payload: Payload) -> bool:
        return holds(payload[1], len(self.view), self.precision)

    def spread(self, block: Block, shared: Floats) -> ExchangeSteps:
        if not self.schedule.persistent:
            self.view = np.zeros_like(self.view)
        views = [self.view.copy()]
        for step, own in enumerate(shared):
            self.view[self.own] = own
            arrived = yield from self.transit.swap(step, narrowed(self.view, self.precision))
            heard = (widened(sent, self.precision) for sent in arrived)
            self.view = self.merge(np.array([self.view, *heard]))
            self.view[self.own] = own
            views.append(self.view.copy())
        return np.array(views)
