"""The link model for a node, which may send any number of messages in a step, or none."""

from collections import Counter
from collections.abc import Sequence

from ...protocol.model.briefing import Briefing
from ...protocol.model.faults import FATES, Link, rounds_in
from ...protocol.model.schedule import Block
from ...protocol.wire.bodies import body_text
from ..exchange.links import HEADER, NEVER, AgentLinks

QUEUE = 100
"""How many messages may wait for a link that is busy. Any more are dropped."""


class NodeLinks(AgentLinks):
    """The links out of one agent. It works out each message's fate, and sends only those that arrive."""

    saved_attributes = ("nearby", "before", "busy_until", "waiting")

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.waiting: dict[int, list[int]] = {}
        """For each link, the times at which the messages in its queue will begin to be sent."""
        self.outages = self.faults.silenced

    def open(self, block: Block, counts: Counter[str]) -> None:
        super().open(block, counts)
        rows = enumerate(self.neighbours)
        self.receivers = {other: row for row, other in rows if self.links[other].channel(self.phase)}
        """The neighbours that it can send to in this round, each with its row in `fates`."""

    def post(self, step: int, receiver: int, bodies: Sequence[bytes]) -> list[tuple[int, bytes]]:
        """Send these over one link in this step. Returns those that arrive, each with its tick."""
        tick, counts, arriving = self.first + step, self.counts, []
        counts["messages"] += len(bodies)
        counts["addressed"] += len(bodies)
        for body, fate in zip(bodies, self._fault_fates(step, receiver, len(bodies)), strict=True):
            due = tick + self.delay
            if not self.unlimited and fate != "out_of_range":
                if self._joins_queue(receiver, tick):
                    due = self._transmit(receiver, len(body), tick)
                    if fate == "arrives" and self._crashes_before(self.busy_until[receiver]):
                        fate = "crash"
                else:
                    fate = "overflow"
            if fate == "arrives" and receiver in self.outages:
                fate = self.faults.outage(self.schedule, receiver, due // self.schedule.steps) or fate
            if fate == "arrives":
                fate = self._count_arrival(tick, due)
            else:
                counts[fate] += 1
            if fate != "overflow":
                counts["bytes"] += HEADER + len(body)
            if fate == "arrives":
                arriving.append((due, body))
            if self.trace is not None:
                arrival = due if fate == "arrives" else NEVER
                self.trace.append(
                    (step, self.seat, receiver, HEADER + len(body), fate, arrival, body_text(body))
                )
        return arriving

    def forget(self) -> None:
        """The agent has crashed, and its queues are gone."""
        self.busy_until, self.waiting = {}, {}

    def close(self, waves: int, received: list[int]) -> None:
        """The waves are only the simulator's means of keeping step. `post` has counted the messages."""

    def _fault_fates(self, step: int, receiver: int, count: int) -> list[str]:
        """What the faults do to each of so many messages. Loss takes them one by one, and the others all."""
        if receiver not in self.receivers:
            return ["out_of_range"] * count
        first = "arrives" if self.fates is None else FATES[self.fates.item(self.receivers[receiver], step)]
        if count == 1 or self.fates is None or first not in ("arrives", "loss"):
            return [first] * count
        channel = self.links[receiver].channel(self.phase)
        lost = self.faults.further_losses(self.seat, receiver, channel, self.first + step, count - 1)
        return [first, *("loss" if one else "arrives" for one in lost.tolist())]

    def _joins_queue(self, receiver: int, tick: int) -> bool:
        now, free = tick * self.step, self.busy_until.get(receiver, 0)
        self.waiting[receiver] = queue = [start for start in self.waiting.get(receiver, ()) if start > now]
        if len(queue) >= QUEUE:
            return False
        if free > now:
            queue.append(free)
        return True

    def _crashes_before(self, time: int) -> bool:
        """Whether this agent will crash between now and that time."""
        last = (time - 1) // self.step // self.schedule.steps
        later = range(self.block.number + 1, last + 1)
        own = (window for agent, window in self.faults.crashes if agent == self.seat)
        spells = (rounds_in(window, self.schedule.horizon) for window in own)
        return any(spell and spell.start in later for spell in spells)

    def _count_steps(self) -> None:
        """A step in which a node is silent has no message to count."""

    def _ends(self, links: list[Link]) -> tuple[list[int], list[Link]]:
        return [link.neighbour for link in links], [link._replace(neighbour=self.seat) for link in links]
