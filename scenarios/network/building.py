"""From a graph of the agents to their `Network`: each one's links, in each phase of a rewired graph."""

import math
from collections import defaultdict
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
from .network import Network, Wiring
from .radio import Radio
from .relays import relayed
from .topologies import check_links


def build_network(graph: Graph, wiring: Wiring, world: BaseWorld, settings: Settings) -> Network:
    """`graph` has the agents that are neighbours."""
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

    pairs, rng = sorted(phases), stream(settings.seed, Role.FAULTS, 2)
    deaf = {
        pairs[n][:: 1 if rng.random() < 0.5 else -1]
        for share in faults.one_way
        for n in rng.permutation(len(pairs))[: math.ceil(share * len(pairs))]
    }
    spreading = (node for part in graph.parts() for node in part)
    side = set(islice(spreading, team.agents // 2))
    places = [seats.argsort().tolist() for seats in seatings]
    links: list[list[Link]] = [[] for _ in range(team.agents)]
    for pair in pairs:
        for i, j in (pair, pair[::-1]):
            heard = (
                tuple(qualities.get((places[n][j], places[n][i])) for n in phases[pair]) if qualities else ()
            )
            links[i].append(Link(j, phases[pair], (i, j) in deaf, (i in side) != (j in side), heard))
    disconnected = "" if moving else graph.disconnected
    diameter = directed_diameter(qualities) if 0 < len(qualities) < 2 * len(edges) else diameter_of(graph)
    return Network(
        tuple(edges), diameter, faults, tuple(map(tuple, links)), disconnected, radio, wiring, seatings
    )


def _phases(
    edges: list[tuple[int, int]], seatings: tuple[Ints, ...]
) -> dict[tuple[int, int], tuple[int, ...]]:
    """Each pair that is ever linked, and in which phases."""
    phases: dict[tuple[int, int], list[int]] = defaultdict(list)
    for phase, seats in enumerate(seating.tolist() for seating in seatings):
        for i, j in edges:
            phases[min(seats[i], seats[j]), max(seats[i], seats[j])].append(phase)
    return {pair: tuple(own) for pair, own in phases.items()}
