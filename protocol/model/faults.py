"""Injected faults. Each is a pure function of (seed, sender, receiver, block, step), applied where a
message is merged, so a run under faults is the same for every engine and window."""

import hashlib
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from .link import PLAIN, Link, Quality
from .schedule import Block, Schedule
from .script import Fault, Message
from .seeds import mix, unit_interval

DROP_CAUSES = ("silence", "cut", "partition", "one_way", "burst", "loss", "replaced", "expired")
DROP_CAUSES += ("crash", "overflow", "out_of_range", "link_down", "collision", "channel_busy")
"""A message has one cause, the first that applies. docs/results.md explains each."""
COUNTS = (*DROP_CAUSES, "delayed", "duplicated", "rewired", "silent_rounds", "from_file")
FATES = ("arrives", "unsent", *DROP_CAUSES)
"""A message is unsent where a directed link runs the other way."""
ARRIVES, UNSENT = range(2)
EVERYONE = -1
Window = tuple[float, float]
"""From and to, as shares of the horizon."""
_NS_IN_MS = 10**6
_BURST_SHIFT, _BURST, _LOSS, _LINK_DOWN = 1, 2, 3, 4
"""What a random number is drawn for. It enters the hash, so that the kinds of fault are independent."""


@dataclass(frozen=True)
class Faults:
    """Times are in ms, and bandwidth in kbit/s."""

    seed: int = 0
    loss: float = 0.0
    delay: int = 0
    bursts: tuple[tuple[float, int], ...] = ()
    """The chance that a link is down in a spell, and the steps in a spell."""
    one_way: tuple[float, ...] = ()
    """Shares of the links, each drawn by itself."""
    partitions: tuple[Window, ...] = ()
    silences: tuple[tuple[int, Window], ...] = ()
    """An agent, and when it is silent."""
    crashes: tuple[tuple[int, Window], ...] = ()
    """An agent, and when it is down. It comes back with nothing kept."""
    phases: int = 1
    cuts: tuple[tuple[int, int, Window], ...] = ()
    """An agent, its neighbour or EVERYONE, and the window in which they are cut apart."""
    latency: float = 0.0
    bandwidth: float = math.inf
    round_time: float = 100.0
    moving: bool = False
    """Whether links come and go as the agents move."""
    slowest: tuple[int, float] | None = None
    """The largest delay and latency of any link, where links have qualities of their own."""
    jitter: float = 0.0
    duplicate: float = 0.0
    channel: str = "links"
    script: tuple[tuple[Any, ...], ...] | None = None
    """Under a fault file, each `Fault` of a single message. The wire makes plain tuples of them."""

    def with_script(self, script: Sequence[Fault], horizon: int) -> Self:
        """A copy with the faults of a fault file added."""

        def window(spell: Fault) -> Window:
            return (spell.round - 1) / horizon, (spell.round - 1 + spell.length) / horizon

        crashes = [(one.sender, window(one)) for one in script if one.kind == "crash"]
        cuts = [(one.sender, one.receiver, window(one)) for one in script if one.kind == "cut"]
        single = tuple(one for one in script if not one.is_outage)
        return replace(self, crashes=(*self.crashes, *crashes), cuts=(*self.cuts, *cuts), script=single)

    def scripted(self, message: Message, body: bytes) -> Fault | None:
        """What the script does to a message that would otherwise arrive. `body` is for subclasses."""
        return self._by_message.get(message)

    @cached_property
    def _by_message(self) -> dict[Message, Fault]:
        return {fault.message: fault for fault in map(Fault._make, self.script or ())}

    @property
    def shared(self) -> bool:
        """Whether all agents share one radio channel."""
        return self.channel != "links"

    @property
    def has_fates(self) -> bool:
        """Whether a link may fail to carry a step's message, even on a wire of its own."""
        chances = (self.loss, *(share for share, _ in self.bursts), *self.one_way)
        spells = (self.partitions, self.silences, self.crashes, self.cuts)
        return any((*chances, *spells, self.slowest))

    @property
    def changes_graph(self) -> bool:
        """Whether an agent's neighbours may differ from block to block."""
        return self.moving or self.phases > 1

    @property
    def lossy(self) -> bool:
        """Whether a neighbour's messages may fail to come, or come later than another's."""
        return self.has_fates or self.moving or self.shared or bool(self.jitter) or self.script is not None

    @property
    def detours(self) -> bool:
        """Whether news may come soonest by a longer way. After rewiring, only some links are busy."""
        return self.lossy or (self.phases > 1 and self.bandwidth < math.inf)

    def step(self, schedule: Schedule) -> int:
        """How long a step lasts, in the unit of `duration`."""
        return schedule.block_length * max(1, round(self.round_time * _NS_IN_MS))

    def delays(self, schedule: Schedule) -> tuple[int, int]:
        """The steps that a message takes at least, and those on the slowest link, bandwidth aside."""
        delay, latency = self.slowest or (0, 0.0)
        times = (self.latency, self.latency + latency + self.jitter)
        least, most = (duration(time, schedule) // self.step(schedule) for time in times)
        return self.delay + least, self.delay + delay + most

    def phase(self, schedule: Schedule, block: int) -> int:
        return block * self.phases // schedule.blocks

    @property
    def silenced(self) -> set[int]:
        """The agents that are ever silent or crashed."""
        return {agent for agent, _ in (*self.silences, *self.crashes)}

    def outage(self, schedule: Schedule, agent: int, round_: int) -> str | None:
        """Whether an agent is in a "crash" or a "silence" in this round, which counts from 0."""
        for name, spells in ("crash", self.crashes), ("silence", self.silences):
            for one, window in spells:
                if one == agent and round_ in rounds_in(window, schedule.horizon):
                    return name
        return None

    def silent_rounds(self, schedule: Schedule, block: Block, agent: int) -> Bools:
        """For each round of the block, whether the agent is silent. It must be one that has a silence."""
        rounds, own = block.start + np.arange(block.length), [w for one, w in self.silences if one == agent]
        return np.any([_within(rounds, window, schedule.horizon) for window in own], axis=0)

    def fates(
        self, schedule: Schedule, blocks: range, ends: Sequence[tuple[int, int]], links: Sequence[Link]
    ) -> Ints:
        """(link, step): the place in FATES of each message of these blocks, which lie in one phase.

        `ends` has the sender and the receiver of each link.
        """
        ticks = np.arange(blocks.start * schedule.steps, blocks.stop * schedule.steps)
        rounds = schedule.rounds_of(ticks)
        rows = [(*own, link.deaf, link.across) for own, link in zip(ends, links, strict=True)]
        senders, hearers, deaf, across = np.array(rows, int).reshape(-1, 4).T[:, :, None]
        fates = np.zeros((len(links), len(ticks)), np.int8)

        def befalls(fate: str, hits: Bools) -> None:
            fates[hits & (fates == ARRIVES)] = FATES.index(fate)

        def during(window: Window) -> Bools:
            return _within(rounds, window, schedule.horizon)

        def touching(agent: int) -> Bools:
            return (senders == agent) | (hearers == agent) | (agent == EVERYONE)

        down, loss = 0.0, self.loss
        if self.slowest and links:
            qualities = [link.quality(self.phase(schedule, blocks.start)) for link in links]
            befalls("unsent", np.array([quality is None for quality in qualities])[:, None])
            down, own = np.stack([(quality or PLAIN).chances_in(rounds) for quality in qualities], axis=1)
            loss = loss + (1 - loss) * own
        for fate, outages in ("crash", self.crashes), ("silence", self.silences):
            for agent, window in outages:
                befalls(fate, touching(agent) & during(window))
        for one, other, window in self.cuts:
            if (severed := touching(one) & touching(other)).any():
                befalls("cut", severed & during(window))
        for window in self.partitions:
            befalls("partition", (across > 0) & during(window))
        if self.one_way:
            befalls("one_way", deaf > 0)
        if np.any(down):  # both directions take one draw, since a contact joins both
            pair = np.minimum(senders, hearers), np.maximum(senders, hearers)
            befalls("link_down", self._uniform(_LINK_DOWN, *pair, ticks) < down)
        for n, (share, length) in enumerate(self.bursts):
            first = n << 48  # each burst hashes numbers of its own
            shift = (self._uniform(_BURST_SHIFT, senders, hearers, first) * length).astype(int)
            spells = first + (ticks + shift) // length
            befalls("burst", self._uniform(_BURST, senders, hearers, spells) < share)
        if np.any(loss):
            befalls("loss", self._uniform(_LOSS, senders, hearers, ticks) < loss)
        return fates

    def further_losses(
        self, schedule: Schedule, sender: int, receiver: int, quality: Quality, tick: int, count: int
    ) -> Bools:
        """Which are lost of so many messages that follow the first on one link, within one step."""
        loss = self.loss + (1 - self.loss) * quality.chances_in(schedule.rounds_of(np.array([tick])))[1]
        numbers = tick + (np.arange(1, count + 1) << 48)
        return self._uniform(_LOSS, np.array([sender]), np.array([receiver]), numbers) < loss

    def jitters(self, sender: int, receiver: int, tick: int, place: int) -> list[float]:
        """The ms that a message is late by, in rising order: two numbers if it arrives twice.

        `place` tells apart the messages of one link and step.
        """
        key = b"%x %d %d %d %d" % (self.seed, sender, receiver, tick, place)
        twice, *draws = struct.unpack("<3I", hashlib.blake2b(key, digest_size=12).digest())
        copies = 2 if twice < self.duplicate * 2**32 else 1
        return sorted(self.jitter * draw / 2**32 for draw in draws[:copies])

    def _uniform(self, purpose: int, senders: Ints, receivers: Ints, ticks: Ints | int) -> Floats:
        """A hash of the arguments into [0, 1): far cheaper than a stream for each link and block."""
        state = (senders << 32 | receivers << 8 | purpose).astype(np.uint64)
        state = mix(mix(mix(state) + _word(self.seed)) + np.asarray(ticks).astype(np.uint64))
        return unit_interval(state)


def duration(milliseconds: float, schedule: Schedule) -> int:
    """A time as whole nanoseconds times the steps in a block, so that a step's length is whole too."""
    return round(milliseconds * _NS_IN_MS) * schedule.steps


def _word(seed: int) -> np.uint64:
    """The seed itself if it fits 64 bits, else a hash of all its bits."""
    if seed >> 64:
        seed = int.from_bytes(hashlib.sha256(hex(seed).encode()).digest()[:8])
    return np.uint64(seed)


def rounds_in(window: Window, horizon: int) -> range:
    return range(round(window[0] * horizon), round(window[1] * horizon))


def _within(rounds: Ints, window: Window, horizon: int) -> Bools:
    inside = rounds_in(window, horizon)
    return (rounds >= inside.start) & (rounds < inside.stop)
