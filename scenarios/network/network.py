"""The team's network: its graph, and the faults that a run injects into it."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.model.faults import ARRIVES, Faults
from ...protocol.model.link import PLAIN, Link, Quality
from ...protocol.model.schedule import Schedule
from ..world import BaseWorld
from .graph import Graph
from .radio import Nearby, Radio, neighbour_lists

Qualities = dict[tuple[int, int], Quality]
"""The quality of each link, by sender and receiver."""
Routes = dict[tuple[int, int], tuple[int, ...]]
"""By sender and receiver, the relays that a message passes on its way, in order."""
_MOST_SURVEYED, _SAMPLE = 2000, 100
"""In a larger team, the fan-out is estimated from a sample of the agents."""


@dataclass(frozen=True)
class Wiring:
    """The physical links of a graph that has directions, link data or relays.

    Its nodes are numbered with the agents first, and then the relays.
    """

    arcs: Qualities = field(default_factory=dict)
    relays: tuple[str, ...] = ()
    routes: Routes = field(default_factory=dict)

    @property
    def has_data(self) -> bool:
        return any(quality != PLAIN for quality in self.arcs.values())


@dataclass(frozen=True)
class Network:
    edges: tuple[tuple[int, int], ...]
    """The linked pairs, whatever their direction. Where the graph moves, those of the first round."""
    diameter: int
    """The largest diameter of any connected part."""
    faults: Faults
    links: tuple[tuple[Link, ...], ...]
    """Each agent's links.

    Where the graph moves, any two may meet. Then all pairs are listed if a fault tells links apart, and
    otherwise none is.
    """
    disconnected: str
    """Why the graph is in pieces, if it is."""
    radio: Radio | None
    """What decides the links where the graph moves, and otherwise None."""
    wiring: Wiring
    seatings: tuple[Ints, ...]
    """For each phase of a rewired graph, the agent that takes each place in it."""

    @property
    def moving(self) -> bool:
        return self.radio is not None

    def may_meet(self, one: int, other: int) -> bool:
        """Whether the agents in these seats are ever neighbours, or could be."""
        return one != other and (self.moving or any(link.neighbour == other for link in self.links[one]))

    @cached_property
    def fan_out(self) -> float:
        """How many whole views the team sends in a wave at most, if news takes the shortest paths.

        In wave n, an agent passes on the news from n hops away.
        """
        agents = len(self.links)
        graph = Graph.linking(agents, self.edges)
        some = range(0, agents, 1 if agents <= _MOST_SURVEYED else agents // _SAMPLE)
        layers = {n: Counter(graph.hops_from(n).values()) for n in some}
        passed_on = range(max(map(max, layers.values())) or 1)
        return sum(
            max(sizes[hops] for hops in passed_on) * len(graph.neighbours[n]) for n, sizes in layers.items()
        ) / len(some)

    def outward(self, seat: int) -> tuple[Link, ...]:
        """An agent's links as they are for what it sends: `deaf` and `qualities` are those of the way out."""
        own = self.links[seat]
        if not (self.faults.one_way or self.faults.slowest):  # both ways are alike
            return own
        inward = (self.links[link.neighbour] for link in own)
        back = (links[bisect_left(links, seat, key=lambda link: link.neighbour)] for links in inward)
        return tuple(one._replace(neighbour=link.neighbour) for one, link in zip(back, own, strict=True))

    def around(self, seats: Iterable[int], hops: int) -> set[int]:
        """These agents, and all that are ever within `hops` links of one of them."""
        if self.moving and hops:
            return set(range(len(self.links)))
        found = edge = set(seats)
        for _ in range(hops):
            if not edge or len(found) == len(self.links):
                break
            edge = {link.neighbour for seat in edge for link in self.links[seat]} - found
            found = found | edge
        return found

    def nearby(self, world: BaseWorld, schedule: Schedule, block: int) -> Nearby | None:
        """Where the graph moves, the neighbours in this block, which is the next that `world` observes."""
        if not (self.radio and schedule.sends_messages):
            return None
        pairs = self.radio.in_range(world) if block else self.radio.first
        return neighbour_lists(self.seatings[self.faults.phase(schedule, block)][pairs], len(self.links))

    def links_up(self, world: BaseWorld, schedule: Schedule, block: int) -> Ints:
        """The links on which the faults let some message of this block through, as (sender, receiver).

        `world` must have observed the earlier blocks, and not this one.
        """
        if not schedule.sends_messages:
            return np.empty((0, 2), int)
        phase, nearby = self.faults.phase(schedule, block), self.nearby(world, schedule, block)
        if nearby and not self.faults.has_fates:
            hearers = np.arange(len(nearby)).repeat([*map(len, nearby)])
            return np.column_stack([np.fromiter(chain(*nearby), int), hearers])
        if nearby:
            # An agent's list is either empty or has a link to every other agent, in order.
            ends = [
                (i, listed[j - (j > i)] if (listed := self.links[i]) else Link(j))
                for i, own in enumerate(nearby)
                for j in own
            ]
        else:
            ends = [(i, link) for i, own in enumerate(self.links) for link in own if phase in link.phases]
        pairs, links = [(link.neighbour, i) for i, link in ends], [link for _, link in ends]
        up = np.array(pairs, int).reshape(-1, 2)
        if not self.faults.has_fates:
            return up
        return up[(self.faults.fates(schedule, range(block, block + 1), pairs, links) == ARRIVES).any(axis=1)]
