"""From a graph of the agents to their `Network`: each one's links, in each phase of a rewired graph."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.model.link import Link
from ...protocol.model.seeds import Role, stream
from ..config.settings import Settings
from ..world import BaseWorld
from .diameter import diameter_of, directed_diameter
from .graph import Graph
from .injected import check_cuts, faults_of
from .network import Network, Qualities, Wiring
from .radio import Radio
from .relays import relayed
from .topologies import check_links

_Pair = tuple[int, int]


def build_network(graph: Graph, wiring: Wiring, world: BaseWorld, settings: Settings) -> Network:
    """Combine the agents' graph, its physical links and the settings' faults into each agent's links."""
    team, moving = world.team, world.moving and graph.reach is not None
    faults = replace(faults_of(settings, team), moving=moving)
    if qualities := relayed(wiring, team.agents, faults):
        delays, latencies = zip(*((one.delay, one.most_latency) for one in qualities.values()), strict=True)
        faults = replace(faults, slowest=(max(delays), max(latencies)))
    edges = graph.edges
    # Rewiring keeps the graph's shape, and the agents change places in it.
    seatings = (
        np.arange(team.agents),
        *(stream(settings.seed, Role.FAULTS, 1, n).permutation(team.agents) for n in range(1, faults.phases)),
    )
    radio = None
    if moving:
        radio, phases = Radio(graph.reach or 0.0, np.array(edges, int).reshape(-1, 2)), {}
        if faults.one_way or faults.partitions:
            check_links(
                math.comb(team.agents, 2), "a graph that moves, where this fault may befall any pair,"
            )
            phases = dict.fromkeys(combinations(range(team.agents), 2), tuple(range(faults.phases)))
    else:
        check_links(
            min(len(edges) * faults.phases, math.comb(team.agents, 2)), "the graph, in all its phases,"
        )
        phases = _phases(edges, seatings)
        check_cuts(faults, phases, team)

    links = _links(
        graph, phases, seatings, qualities, _deaf_ends(sorted(phases), faults.one_way, settings.seed)
    )
    disconnected = "" if moving else graph.disconnected
    diameter = directed_diameter(qualities) if 0 < len(qualities) < 2 * len(edges) else diameter_of(graph)
    return Network(tuple(edges), diameter, faults, links, disconnected, radio, wiring, seatings)


def _deaf_ends(pairs: list[_Pair], shares: Iterable[float], seed: int) -> set[_Pair]:
    """Make each of these shares of the links one-way. Returns each (agent, neighbour that it can't hear)."""
    rng, deaf = stream(seed, Role.FAULTS, 2), set[_Pair]()
    for share in shares:
        for n in rng.permutation(len(pairs))[: math.ceil(share * len(pairs))]:
            i, j = pairs[n]
            deaf.add((i, j) if rng.random() < 0.5 else (j, i))
    return deaf


def _links(
    graph: Graph,
    phases: dict[_Pair, tuple[int, ...]],
    seatings: tuple[Ints, ...],
    qualities: Qualities,
    deaf: set[_Pair],
) -> tuple[tuple[Link, ...], ...]:
    """Each agent's links, as they are for what it hears."""
    agents = len(seatings[0])
    # A partition cuts off the first half of the agents in a breadth-first order.
    side = set(islice((node for part in graph.parts() for node in part), agents // 2))
    places = [seats.argsort().tolist() for seats in seatings]
    links: list[list[Link]] = [[] for _ in range(agents)]
    for pair in sorted(phases):
        for i, j in (pair, pair[::-1]):
            heard = ()
            if qualities:
                heard = tuple(qualities.get((places[n][j], places[n][i])) for n in phases[pair])
            links[i].append(Link(j, phases[pair], (i, j) in deaf, (i in side) != (j in side), heard))
    return tuple(map(tuple, links))


def _phases(edges: list[_Pair], seatings: tuple[Ints, ...]) -> dict[_Pair, tuple[int, ...]]:
    """Each pair that is ever linked, and in which phases."""
    phases: dict[_Pair, list[int]] = defaultdict(list)
    for phase, seats in enumerate(seating.tolist() for seating in seatings):
        for i, j in edges:
            phases[min(seats[i], seats[j]), max(seats[i], seats[j])].append(phase)
    return {pair: tuple(own) for pair, own in phases.items()}
