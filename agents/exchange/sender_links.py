"""The link model for an agent that may send any number of messages in a step, or none."""

from collections import Counter, defaultdict

from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import QUEUE, Offer, Offering, framed_size
from ...protocol.model.faults import FATES, rounds_in
from ...protocol.model.link import PLAIN
from ...protocol.model.schedule import Block
from .links import HEADER, NEVER, AgentLinks

Letter = tuple[tuple[int, ...], bytes]
"""One call of `send` or `broadcast`: the receivers, and the body."""
Arriving = dict[int, list[tuple[int, bytes]]]
"""By receiver, the bodies that will arrive, each with its tick."""


class SenderLinks(AgentLinks):
    """The links out of one agent. It works out each message's fate, and sends only those that arrive."""

    saved_attributes = ("nearby", "before", "busy_until", "totals", "waiting")

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.waiting: dict[int, list[int]] = {}
        """For each link, the times at which the messages in its queue will begin to be sent."""
        self.outages = self.faults.silenced
        steady = not (self.has_fates or self.jittery or self.faults.phases > 1)
        self.faultless = steady and self.unlimited and self.trace is None
        """Whether every message arrives after `delay`, so that none needs to be followed by itself."""
        self.receivers: dict[int, int] = {}
        """The neighbours that it can send to in this round, each with its row in `fates`."""
        self.addressed: tuple[int, list[int]] | None = None
        """The phase and the neighbours that `receivers` was made for."""

    def open(self, block: Block, counts: Counter[str]) -> None:
        super().open(block, counts)
        if self.addressed != (self.phase, self.neighbours):
            self.addressed, rows = (self.phase, self.neighbours), enumerate(self.neighbours)
            self.receivers = {other: row for row, other in rows if self.links[other].quality(self.phase)}

    def post(self, step: int, letters: list[Letter]) -> Offering[Arriving]:
        """Send each message over the link to each of its receivers."""
        yield from ()
        tick, bodies, arriving = self.first + step, defaultdict(list), defaultdict(list)
        if self.faultless and tick + self.delay < self.end and len(letters) == 1:
            return self._post_in_bulk(tick, *letters[0])
        for receivers, body in letters:
            for receiver in receivers:
                bodies[receiver].append(body)
        for receiver, own in bodies.items():
            for place, (body, fate) in enumerate(
                zip(own, self._fault_fates(step, receiver, len(own)), strict=True)
            ):
                for due in self._carry(receiver, tick, fate, HEADER + len(body), body, place):
                    arriving[receiver].append((due, body))
        return arriving

    def post_one(self, step: int, receiver: int, place: int, size: int) -> list[int]:
        """Send so many bytes after `place` other messages of this step, and return when they arrive."""
        fate = self._fault_fates(step, receiver, place + 1)[place]
        return self._carry(receiver, self.first + step, fate, size, b"", place)

    def busy_through(self, step: int) -> set[int]:
        """The neighbours whose links will be sending earlier messages throughout this step."""
        end = (self.first + step + 1) * self.step
        return {neighbour for neighbour, free in self.busy_until.items() if free >= end}

    def forget(self) -> None:
        """The agent has crashed, and its queues are gone."""
        self.busy_until, self.waiting = {}, {}

    def _post_in_bulk(self, tick: int, receivers: tuple[int, ...], body: bytes) -> Arriving:
        size, count, counts = HEADER + len(body), len(receivers), self.counts
        for receiver in receivers:
            totals = self.totals[receiver]
            totals[0] += 1
            totals[1] += 1
            totals[2] += size
        for name in ("messages", "addressed", "delivered", *("delayed",) * bool(self.delay)):
            counts[name] += count
        counts["bytes"] += count * size
        arriving = [(tick + self.delay, body)]  # one list for all, so that it is packed once
        return {receiver: arriving for receiver in receivers}  # noqa: C420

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
        self._count(receiver, carried := size * (fate != "overflow"))
        self.counts["bytes"] += carried
        return self._settle(receiver, tick, fate, sent, size, body, place)

    def _count(self, receiver: int, size: int) -> None:
        totals = self.totals[receiver]
        totals[0] += 1
        totals[2] += size
        self.counts["messages"] += 1
        self.counts["addressed"] += 1

    def _fault_fates(self, step: int, receiver: int, count: int) -> list[str]:
        """What the faults do to each of so many messages. Loss takes them one by one, and the others all."""
        if receiver not in self.receivers:
            return ["out_of_range"] * count
        first = "arrives" if self.fates is None else FATES[self.fates.item(self.receivers[receiver], step)]
        if count == 1 or self.fates is None or first not in ("arrives", "loss"):
            return [first] * count
        quality, tick = self.links[receiver].quality(self.phase) or PLAIN, self.first + step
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
        self.on_air: dict[tuple[int, int], tuple[int, bytes]] = {}
        """By receiver and number, the tick of each message and its body."""
        self.numbered = 0

    def post(self, step: int, letters: list[Letter]) -> Offering[Arriving]:
        """Hand these to the radio, and pass on the messages that have left it in this step."""
        tick, messages = self.first + step, []
        for number, (receivers, body) in enumerate(letters, self.numbered):
            messages.append((tick, self.seat, number, len(body), receivers))
            for receiver in receivers:
                self.on_air[receiver, number] = tick, body
                self._count(receiver, framed_size(len(body)))
        self.numbered += len(letters)
        outcomes, arriving = defaultdict(list), defaultdict(list)
        for receiver, *outcome in (yield Offer(tick + 1, messages)):
            outcomes[receiver].append(outcome)
        for receiver, own in outcomes.items():
            for (number, heard, time), fate in zip(
                own, self._fault_fates(step, receiver, len(own)), strict=True
            ):
                tick, body = self.on_air.pop((receiver, number))
                fate, size = heard if fate == "arrives" else fate, framed_size(len(body))
                for due in self._settle(receiver, tick, fate, self._duration(time), size, body, number):
                    arriving[receiver].append((due, body))
        return arriving

    def close(self, waves: int, received: list[int]) -> None:
        """When the run ends, account for the messages that the radio still holds."""
        if self.block.number + 1 == self.schedule.blocks:
            for (receiver, _), (tick, body) in self.on_air.items():
                self._settle(receiver, tick, "under_way", NEVER, framed_size(len(body)), body)
