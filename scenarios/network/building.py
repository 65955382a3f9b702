"""The team's network: its graph, and the faults that a run injects into it."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice
from typing import Any
from urllib.parse import unquote

import networkx as nx
import numpy as np

from ...protocol.arrays import Ints
from ...protocol.errors import InputError
from ...protocol.model.faults import ARRIVES, EVERYONE, Channel, Faults, Link
from ...protocol.model.schedule import Schedule
from ...protocol.model.seeds import Role, stream
from ...protocol.model.team import Team
from ..config.network_names import FAULTS, parameters
from ..config.settings import Settings
from ..readers.cells.source_table import some
from ..world import BaseWorld
from .diameter import diameter_of
from .radio import Nearby, Radio
from .topologies import check_links

Channels = dict[tuple[int, int], Channel]
"""By sender and receiver."""
_MOST_SURVEYED, _SAMPLE = 2000, 100
"""In a larger team, the fan-out is estimated from a sample of the agents."""


@dataclass(frozen=True)
class Network:
    edges: tuple[tuple[int, int], ...]
    """The linked pairs, whatever their direction. Where the graph moves, those of the first round."""
    diameter: int
    """The largest of any part."""
    faults: Faults
    links: tuple[tuple[Link, ...], ...]
    """For each agent. Where the graph moves, it has one to every other."""
    disconnected: str
    """Why the graph is in pieces, if it is."""
    radio: Radio | None = None
    """Where the graph moves."""

    @property
    def moving(self) -> bool:
        return self.radio is not None

    @cached_property
    def fan_out(self) -> float:
        """How many whole views the team sends in a wave at most, if news takes the shortest paths.

        In wave n, an agent passes on the news from n hops away.
        """
        graph = nx.empty_graph(agents := len(self.links))
        graph.add_edges_from(self.edges)
        some = range(0, agents, 1 if agents <= _MOST_SURVEYED else agents // _SAMPLE)
        layers = {n: Counter(nx.single_source_shortest_path_length(graph, n).values()) for n in some}
        passed_on = range(max(map(max, layers.values())) or 1)
        return sum(
            max(sizes[hops] for hops in passed_on) * len(graph[n]) for n, sizes in layers.items()
        ) / len(some)

    def outward(self, seat: int) -> tuple[Link, ...]:
        """An agent's links as they are for what it sends: `deaf` and `channels` are those of the way out."""
        own = self.links[seat]
        if not (self.faults.one_way or self.faults.slowest):  # both ways are alike
            return own
        inward = (self.links[link.neighbour] for link in own)
        back = (links[bisect_left(links, seat, key=lambda link: link.neighbour)] for links in inward)
        return tuple(one._replace(neighbour=link.neighbour) for one, link in zip(back, own, strict=True))

    def around(self, seats: Iterable[int], hops: int) -> set[int]:
        """These agents, and all that are ever within so many links of one."""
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
        return self.radio.nearby(self.radio.in_range(world), self.faults.phase(schedule, block))

    def links_up(self, world: BaseWorld, schedule: Schedule, block: int) -> Ints:
        """Rows of (sender, receiver): the links in range on which the faults let some message of this block
        through. `world` must have observed the earlier blocks, and not this one."""
        if not schedule.sends_messages:
            return np.empty((0, 2), int)
        phase, nearby = self.faults.phase(schedule, block), self.nearby(world, schedule, block)
        if nearby:
            ends = [(i, self.links[i][j - (j > i)]) for i, own in enumerate(nearby) for j in own]
        else:
            ends = [(i, link) for i, own in enumerate(self.links) for link in own if phase in link.phases]
        receivers, links = [i for i, _ in ends], [link for _, link in ends]
        up = np.array([[link.neighbour for link in links], receivers], int).T
        if not self.faults.lossy:
            return up
        return up[
            (self.faults.fates(schedule, range(block, block + 1), receivers, links) == ARRIVES).any(axis=1)
        ]


def build_network(graph: nx.Graph, world: BaseWorld, settings: Settings) -> Network:
    """A geometric graph has its "reach". A directed one, or one with link data, has its "channels"."""
    team, moving = world.team, world.moving and "reach" in graph.graph
    channels: Channels | None = graph.graph.get("channels")
    faults = replace(_faults(settings, team), moving=moving)
    if channels:
        own = channels.values()
        faults = replace(faults, slowest=(max(one.delay for one in own), max(one.latency for one in own)))
    edges = sorted((min(edge), max(edge)) for edge in graph.edges)
    # Rewiring keeps the graph's shape, and the agents change places in it.
    seatings = (
        np.arange(team.agents),
        *(stream(settings.seed, Role.FAULTS, 1, n).permutation(team.agents) for n in range(1, faults.phases)),
    )
    radio = None
    if moving:
        check_links(math.comb(team.agents, 2), "a graph that moves, where any two agents may meet,")
        radio = Radio(graph.graph["reach"], nx.to_numpy_array(graph, range(team.agents)) > 0, seatings)
        phases = dict.fromkeys(combinations(range(team.agents), 2), tuple(range(faults.phases)))
    else:
        check_links(
            min(len(edges) * faults.phases, math.comb(team.agents, 2)), "the graph, in all its phases,"
        )
        phases = _phases(edges, seatings)
    _check_cuts(faults, phases, team)

    pairs, rng = sorted(phases), stream(settings.seed, Role.FAULTS, 2)
    deaf = {
        pairs[n][:: 1 if rng.random() < 0.5 else -1]
        for share in faults.one_way
        for n in rng.permutation(len(pairs))[: math.ceil(share * len(pairs))]
    }
    spreading = (node for part in nx.connected_components(graph) for node in nx.bfs_tree(graph, min(part)))
    side = set(islice(spreading, team.agents // 2))
    places = [seats.argsort().tolist() for seats in seatings]
    links: list[list[Link]] = [[] for _ in range(team.agents)]
    for pair in pairs:
        for i, j in (pair, pair[::-1]):
            heard = (
                tuple(channels.get((places[n][j], places[n][i])) for n in phases[pair]) if channels else ()
            )
            links[i].append(Link(j, phases[pair], (i, j) in deaf, (i in side) != (j in side), heard))
    disconnected = "" if moving else graph.graph.get("disconnected", "")
    diameter = diameter_of(
        nx.DiGraph(list(channels)) if channels and len(channels) < 2 * len(edges) else graph
    )
    return Network(tuple(edges), diameter, faults, tuple(map(tuple, links)), disconnected, radio)


def _phases(
    edges: list[tuple[int, int]], seatings: tuple[Ints, ...]
) -> dict[tuple[int, int], tuple[int, ...]]:
    """Each pair that is ever linked, and in which phases."""
    phases: dict[tuple[int, int], list[int]] = defaultdict(list)
    for phase, seats in enumerate(seating.tolist() for seating in seatings):
        for i, j in edges:
            phases[min(seats[i], seats[j]), max(seats[i], seats[j])].append(phase)
    return {pair: tuple(own) for pair, own in phases.items()}


def _faults(settings: Settings, team: Team) -> Faults:
    faults = Faults(
        settings.seed,
        settings.loss,
        settings.delay,
        latency=settings.latency,
        bandwidth=settings.bandwidth or math.inf,
        round_time=settings.round_time,
    )
    for spec in settings.fault.split("+"):
        name, values = parameters(spec, "fault", FAULTS)
        if "from" in values and values["from"] >= values["to"]:
            defaults = "0 and 1" if name == "cut" else "1/3 and 2/3"
            raise InputError(f"fault {spec!r}: from must be less than to (they default to {defaults})")
        match name:
            case "burst":
                faults = replace(faults, bursts=(*faults.bursts, (values["share"], values["length"])))
            case "one-way":
                faults = replace(faults, one_way=(*faults.one_way, values["share"]))
            case "partition":
                faults = replace(faults, partitions=(*faults.partitions, (values["from"], values["to"])))
            case "rewire":
                faults = replace(faults, phases=values["graphs"])
            case "silence":
                agent = _seat(spec, values["agent"] or team.names[0], team)
                faults = replace(faults, silences=(*faults.silences, (agent, (values["from"], values["to"]))))
            case "crash":
                agent = _seat(spec, values["agent"] or team.names[0], team)
                faults = replace(faults, crashes=(*faults.crashes, (agent, (values["from"], values["to"]))))
            case "cut":
                faults = replace(faults, cuts=(*faults.cuts, _cut(spec, values, team)))
    return faults


def _cut(spec: str, values: dict[str, Any], team: Team) -> tuple[int, int, tuple[float, float]]:
    seats = [_seat(spec, values[end], team) for end in "ab" if values[end]]
    if not seats:
        raise InputError(f"fault {spec!r}: name the link's ends, as in cut:a={team.names[0]}:b=...")
    one, other = (*seats, EVERYONE)[:2]
    if one == other:
        raise InputError(f"fault {spec!r}: a link joins two different agents")
    return one, other, (values["from"], values["to"])


def _check_cuts(faults: Faults, pairs: dict[tuple[int, int], Any], team: Team) -> None:
    for one, other, _ in faults.cuts:
        if other != EVERYONE and (min(one, other), max(one, other)) not in pairs:
            linked = [team.names[i + j - one] for i, j in sorted(pairs) if one in (i, j)]
            raise InputError(
                f"fault cut: this graph has no link between {team.names[one]!r} and {team.names[other]!r}. "
                f"The neighbours of {team.names[one]!r} are {some(linked, 10) or 'none'}"
            )


def _seat(spec: str, name: str, team: Team) -> int:
    for spelling in (name, unquote(name)):
        if spelling in team.names:
            return team.names.index(spelling)
    raise InputError(
        f"fault {spec!r}: the team has no agent named {name!r}. It has {some(list(team.names), 10)}"
    )
