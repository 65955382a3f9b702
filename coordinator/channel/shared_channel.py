"""A run's shared channel: it hands the agents' messages to their radios, and says who is within hearing."""

import random
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import compress

import numpy as np

from ...protocol.model.channel import Handover, Outcome
from ...protocol.model.link import PLAIN
from ...protocol.model.schedule import Block, Schedule
from ...protocol.state import Stateful
from ...scenarios.network.network import Qualities
from ...scenarios.problem import Problem
from .radios import Ending, Path, Radios

_TICKS_AT_ONCE = 256
"""Measured links are looked up for this many steps at a time."""


class SharedChannel(Stateful):
    saved_attributes = ("radios", "counted")

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.world, self.network, self.schedule = problem.world, problem.network, schedule
        self.faults = faults = problem.network.faults
        self.agents, self.outages = problem.world.team.agents, faults.silenced
        self.names = (*problem.world.team.names, *problem.network.wiring.relays)
        step = schedule.block_length * faults.round_time / schedule.steps
        byte_time = 8 / faults.bandwidth / step  # kbit/s are bits in a ms
        self.radios = Radios(len(self.names), byte_time, faults.channel == "csma", not schedule.nodes)
        self.counted = 0
        """The bytes on the air that `block_bytes` has reported."""
        self.phase = -1
        self.paths: list[dict[int, Path]] = []
        """For each agent, the path to each of its neighbours."""
        self.arcs: Qualities = {}
        """The physical links in this phase, if some of them are down at times."""
        self._looked_up, self._up = range(0), np.empty((0, 0), bool)
        """Some ticks, and (tick, arc): whether the link is up at some time in that step's round."""

    def open(self, block: Block) -> None:
        """Begin a block. The world must have observed the earlier ones."""
        self.tick, self.endings = block.number * self.schedule.steps, list[Ending]()
        self.radios.random = random.Random(f"channel {self.faults.seed:x} {block.number}").random
        if nearby := self.network.nearby(self.world, self.schedule, block.number):
            self.radios.hearers = self.paths = [{other: (other,) for other in own} for own in nearby]
        elif self.phase != (phase := self.faults.phase(self.schedule, block.number)):
            self._rewire(phase)

    def carry(self, until: int, messages: list[Handover]) -> list[list[Outcome]]:
        """Play the steps before the tick `until`, and return each agent's outcomes."""
        radios, by_tick = self.radios, defaultdict(list)
        for message in messages:
            by_tick[message[0]].append(message)
        for tick in range(self.tick, until):
            if self.arcs:
                self._follow_links(tick)
            self._hand_over(tick, by_tick[tick])
            radios.run(tick + 1)
        outcomes: list[list[Outcome]] = [[] for _ in range(self.agents)]
        if self.schedule.speaks_at_will:
            for sender, receiver, number, fate, time in radios.endings:
                outcomes[sender].append((receiver, number, fate, time))
        else:
            for sender, receiver, number, fate, time in radios.endings:
                outcomes[receiver].append((sender, number, fate, time))
        self.endings += radios.endings
        self.tick, radios.endings = until, []
        return outcomes

    def heard(self) -> set[tuple[int, int]]:
        """The senders and receivers between which the channel has carried a message in this block."""
        return {(sender, receiver) for sender, receiver, _, fate, _ in self.endings if fate == "arrives"}

    def block_bytes(self) -> int:
        """The bytes that have gone on the air since the last call."""
        before, self.counted = self.counted, sum(self.radios.bytes)
        return self.counted - before

    def _hand_over(self, tick: int, messages: list[Handover]) -> None:
        """Queue a step's messages at their radios, each for a random time in the step.

        Those of one sender keep their order. An agent that is in an outage loses all of its own.
        """
        radios, absent = self.radios, self._absent(tick)
        drawn = sorted((message[1], radios.random()) for message in messages)
        for (_, sender, number, size, receivers), (_, offset) in zip(messages, drawn, strict=True):
            known = self.paths[sender]
            paths = [*known.values()] if receivers is None else [known.get(one, (one,)) for one in receivers]
            message = tick + offset, sender, number, size, paths
            if sender in absent:
                radios.drop(message, absent[sender], tick)
            else:
                radios.enqueue(sender, message, tick)
        for agent, outage in absent.items():
            radios.drop_waiting(agent, agent, outage, tick)

    def _absent(self, tick: int) -> dict[int, str]:
        """The agents that are in a silence or a crash, and which."""
        if not self.outages:
            return {}
        round_ = self.schedule.rounds_of(np.array([tick])).item()
        outages = {agent: self.faults.outage(self.schedule, agent, round_) for agent in sorted(self.outages)}
        return {agent: outage for agent, outage in outages.items() if outage}

    def _rewire(self, phase: int) -> None:
        """Work out who hears whom, and the paths through relays, in this phase of the graph."""
        network, wiring, self.phase = self.network, self.network.wiring, phase
        seats = [*network.seatings[phase].tolist(), *range(self.agents, len(self.names))]
        arcs = wiring.arcs or {ends: PLAIN for edge in network.edges for ends in (edge, edge[::-1])}
        arcs = {(seats[one], seats[other]): quality for (one, other), quality in arcs.items()}
        self.radios.hearers = self._hearers(arcs)
        self.paths = [
            {other: (other,) for other in own if other < self.agents} for own in self.radios.hearers
        ]
        for (one, other), relays in wiring.routes.items():
            self.paths[seats[one]][seats[other]] = (*relays, seats[other])
        self.arcs = arcs if any(quality.chances for quality in arcs.values()) else {}
        self._looked_up, self._up_now = range(0), b""

    def _follow_links(self, tick: int) -> None:
        """Update who hears whom. A measured link that is down for a whole round carries no interference."""
        if tick not in self._looked_up:
            self._looked_up = range(tick, tick + _TICKS_AT_ONCE)
            rounds = self.schedule.rounds_of(np.array(self._looked_up))
            self._up = np.array([quality.chances_in(rounds)[0] < 1 for quality in self.arcs.values()]).T
        if (up := self._up[tick - self._looked_up.start].tobytes()) != self._up_now:
            self._up_now, self.radios.hearers = up, self._hearers([*compress(self.arcs, up)])

    def _hearers(self, arcs: Collection[tuple[int, int]]) -> Sequence[Collection[int]]:
        """For each radio, those that these links lead to from it, in the links' order."""
        hearers: list[dict[int, None]] = [{} for _ in self.names]
        for sender, hearer in arcs:
            hearers[sender][hearer] = None
        return hearers
