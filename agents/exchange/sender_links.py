"""The link model for an agent that may send any number of messages in a step, or none."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import QUEUE, Handover, Outcome, framed_size
from ...protocol.model.faults import ARRIVES, FATES, rounds_in
from ...protocol.model.link import PLAIN
from .links import BYTES, DELIVERED, HEADER, MESSAGES, NEVER, AgentLinks

Letter = tuple[tuple[int, ...], bytes]
"""One call of `send` or `broadcast`: the receivers, and the body."""
Parcel = tuple[int, int, bytes, Sequence[int]]
"""A message that will arrive: its sender, the tick of its arrival, its body, and its receivers."""
_MOST_UNCOUNTED = 64
"""The sizes of broadcasts that are kept apart before they are added to the links' totals."""


class SenderLinks(AgentLinks):
    """The links out of one agent. It works out each message's fate, and sends only those that arrive."""

    saved_attributes = ("nearby", "before", "busy_until", "totals", "waiting")

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.waiting: dict[int, list[int]] = {}
        """For each link, the times at which the messages in its queue will begin to be sent."""
        self.outages = self.faults.silenced
        self.prompt = self.unlimited and not (self.uneven or self.outages or briefing.trace)
        """Whether every message that the faults spare arrives after `delay`, and needn't be followed."""
        self.receivers: tuple[int, ...] = ()
        """The neighbours that it can send to in this round. It stays the same object while they do."""
        self.broadcasts: dict[int, Counter[int]] = {}
        """By size and by receiver, the messages that all arrived and are not yet in `totals`."""

    def post(self, step: int, letters: list[Letter]) -> list[Parcel]:
        """Send each message over the link to each of its receivers."""
        tick, (receivers, body) = self.first + step, letters[0]
        if self.prompt and len(letters) == 1 and receivers is self.receivers and tick + self.delay < self.end:
            return [(self.seat, tick + self.delay, body, self._broadcast(step, HEADER + len(body)))]
        bodies, parcels = defaultdict(list), []
        for receivers, body in letters:
            for receiver in receivers:
                bodies[receiver].append(body)
        rows = self._rows()
        for receiver, own in bodies.items():
            fates = self._fault_fates(step, receiver, rows.get(receiver), len(own))
            for place, (body, fate) in enumerate(zip(own, fates, strict=True)):
                for due in self._carry(receiver, tick, fate, HEADER + len(body), body, place):
                    parcels.append((self.seat, due, body, (receiver,)))
        return parcels

    def post_one(self, step: int, receiver: int, place: int, size: int) -> list[int]:
        """Send so many bytes after `place` other messages of this step, and return when they arrive."""
        fate = self._fault_fates(step, receiver, self._rows().get(receiver), place + 1)[place]
        return self._carry(receiver, self.first + step, fate, size, b"", place)

    def busy_through(self, step: int) -> set[int]:
        """The neighbours whose links will be sending earlier messages throughout this step."""
        end = (self.first + step + 1) * self.step
        return {neighbour for neighbour, free in self.busy_until.items() if free >= end}

    def forget(self) -> None:
        """Empty the links' queues, as a crash of the agent does."""
        self.busy_until, self.waiting = {}, {}

    def traffic(self) -> list[tuple[int, ...]]:
        self._count_broadcasts()
        return super().traffic()

    def state(self) -> dict[str, Any]:
        self._count_broadcasts()
        return super().state()

    def _follow_graph(self) -> None:
        super()._follow_graph()
        if (receivers := tuple(self.usable())) != self.receivers:
            self.receivers = receivers

    def _broadcast(self, step: int, size: int) -> Sequence[int]:
        """Count a message to all receivers over `prompt` links, and return those that it reaches."""
        reached, count, counts = self.receivers, len(self.receivers), self.counts
        if self.fates is not None and any(fates := self.fates[:, step].tolist()):
            reached = [receiver for receiver, fate in zip(reached, fates, strict=True) if fate == ARRIVES]
            for receiver, fate in zip(self.receivers, fates, strict=True):
                if fate != ARRIVES:
                    counts[FATES[fate]] += 1
                    self.totals[receiver][MESSAGES] += 1
                    self.totals[receiver][BYTES] += size
        if size not in self.broadcasts:
            if len(self.broadcasts) >= _MOST_UNCOUNTED:
                self._count_broadcasts()
            self.broadcasts[size] = Counter()
        self.broadcasts[size].update(reached)
        counts["messages"] += count
        counts["addressed"] += count
        counts["bytes"] += count * size
        counts["delivered"] += len(reached)
        if self.delay:
            counts["delayed"] += len(reached)
        return reached

    def _count_broadcasts(self) -> None:
        for size, counts in self.broadcasts.items():
            for receiver, count in counts.items():
                totals = self.totals[receiver]
                totals[MESSAGES] += count
                totals[DELIVERED] += count
                totals[BYTES] += count * size
        self.broadcasts = {}

    def _rows(self) -> dict[int, int]:
        """Each receiver's row in `fates`."""
        receivers = set(self.receivers)
        return {other: row for row, other in enumerate(self.neighbours) if other in receivers}

    def _ends(self, neighbour: int) -> tuple[int, int]:
        return self.seat, neighbour

    def _carry(self, receiver: int, tick: int, fate: str, size: int, body: bytes, place: int) -> list[int]:
        """Queue and count a message to which the faults give this fate, and return its ticks of arrival."""
        sent = tick * self.step
        if not self.unlimited and fate != "out_of_range":
            if not self._joins_queue(receiver, tick):
                fate = "overflow"
            elif self._crashes_before(sent := self._send(receiver, size, tick)) and fate == "arrives":
                fate = "crash"
        carried = 0 if fate == "overflow" else size
        self._count(receiver, carried)
        self.counts["bytes"] += carried
        return self._settle(receiver, tick, fate, sent, size, body, place)

    def _count(self, receiver: int, size: int) -> None:
        totals = self.totals[receiver]
        totals[MESSAGES] += 1
        totals[BYTES] += size
        self.counts["messages"] += 1
        self.counts["addressed"] += 1

    def _fault_fates(self, step: int, receiver: int, row: int | None, count: int) -> list[str]:
        """The fates of `count` messages of one link and step. Each is lost or not by itself, whereas any
        other fault befalls them all."""
        if row is None:
            return ["out_of_range"] * count
        first = "arrives" if self.fates is None else FATES[self.fates.item(row, step)]
        if count == 1 or self.fates is None or first not in ("arrives", "loss"):
            return [first] * count
        quality, tick = self.link(receiver).quality(self.phase) or PLAIN, self.first + step
        lost = self.faults.further_losses(self.schedule, self.seat, receiver, quality, tick, count - 1)
        return [first, *("loss" if one else "arrives" for one in lost.tolist())]

    def _fate_on_arrival(self, neighbour: int, due: int) -> str:
        round_ = due // self.schedule.steps * self.schedule.block_length
        outage = neighbour in self.outages and self.faults.outage(self.schedule, neighbour, round_)
        return outage or super()._fate_on_arrival(neighbour, due)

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


class SenderChannel(SenderLinks):
    """One agent's radio on a shared channel. It holds each message until the coordinator settles it."""

    saved_attributes = ("nearby", "before", "totals", "on_air", "numbered")

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.on_air: dict[tuple[int, int], tuple[int, bytes, int]] = {}
        """By receiver and number: each message's tick, its body, and its place in its link and step."""
        self.numbered = 0

    def offer(self, step: int, letters: list[Letter]) -> list[Handover]:
        """Number and count this step's letters, and return them in the form that the channel takes."""
        tick, messages, places = self.first + step, list[Handover](), defaultdict(int)
        for number, (receivers, body) in enumerate(letters, self.numbered):
            messages.append((tick, self.seat, number, len(body), receivers))
            for receiver in receivers:
                self.on_air[receiver, number] = tick, body, places[receiver]
                places[receiver] += 1
                self._count(receiver, framed_size(len(body)))
        self.numbered += len(letters)
        return messages

    def settle(self, step: int, outcomes: Sequence[Outcome]) -> list[Parcel]:
        """Pass on the messages that have left the radio in this step."""
        by_receiver, parcels = defaultdict(list), []
        for receiver, *outcome in outcomes:
            by_receiver[receiver].append(outcome)
        rows = self._rows() if outcomes else {}
        for receiver, own in by_receiver.items():
            fates = self._fault_fates(step, receiver, rows.get(receiver), len(own))
            for (number, heard, time), fate in zip(own, fates, strict=True):
                tick, body, place = self.on_air.pop((receiver, number))
                if fate == "arrives":  # no fault befell it, so the channel decides
                    fate = heard
                sent, size = self._duration(time), framed_size(len(body))
                for due in self._settle(receiver, tick, fate, sent, size, body, place, number):
                    parcels.append((self.seat, due, body, (receiver,)))
        return parcels

    def close(self) -> None:
        """When the run ends, account for the messages that the radio still holds."""
        if self.block.number + 1 == self.schedule.blocks:
            for (receiver, _), (tick, body, place) in self.on_air.items():
                self._settle(receiver, tick, "under_way", NEVER, framed_size(len(body)), body, place)
