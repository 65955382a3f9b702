"""Relays: nodes of a network file that are no agents, and only pass messages on.

Two agents that relays join are neighbours. Their messages keep to one route, on which each hop adds its loss
and its time.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.faults import Faults
from ...protocol.model.link import Quality
from .network import Qualities, Routes, Wiring
from .replay import change_table
from .topologies import check_links

_HOP_COST = 0.01
"""A further hop must deliver about this share more to be worth taking."""


def find_routes(arcs: Qualities, agents: int) -> Routes:
    """The likeliest route between each two agents, where it leads through relays. No agent passes one on."""
    graph = nx.DiGraph()
    for (sender, receiver), quality in arcs.items():
        cost = _HOP_COST - math.log(max(1 - quality.loss, 1e-12))
        # A route that reaches an agent ends there, at a copy of it that has no links out.
        graph.add_edge(sender, receiver if receiver >= agents else ~receiver, weight=cost)
    routes: Routes = {}
    for sender in range(agents):
        for end, path in nx.single_source_dijkstra_path(graph, sender).items() if sender in graph else ():
            if end < 0 and ~end != sender and len(path) > 2:
                routes[sender, ~end] = tuple(path[1:-1])
        check_links(len(routes) / 2, "the graph of the agents that relays join")
    return routes


def relayed(wiring: Wiring, agents: int, faults: Faults) -> Qualities:
    """The links between the agents, each route as one link."""
    links = {ends: quality for ends, quality in wiring.arcs.items() if max(ends) < agents}
    for (sender, receiver), relays in wiring.routes.items():
        hops = [wiring.arcs[ends] for ends in pairwise((sender, *relays, receiver))]
        links[sender, receiver] = _in_series(hops, faults)
    return links


def _in_series(hops: Sequence[Quality], faults: Faults) -> Quality:
    """The run's own loss, delay and latency act once on any link, so they are added for each further hop."""
    further, period = len(hops) - 1, max(hop.period for hop in hops)
    rounds = np.unique(np.concatenate([[0], *(hop.change_rounds() for hop in hops)]))
    downs, losses = np.stack([hop.chances_in(rounds) for hop in hops], axis=1)
    latencies, bandwidths = np.stack([hop.speeds_in(rounds) for hop in hops], axis=1)
    down, loss = _any_of(downs), 1 - (1 - _any_of(losses)) * (1 - faults.loss) ** further
    latency = latencies.sum(axis=0) + further * faults.latency
    with np.errstate(divide="ignore"):  # each hop sends the whole message before the next begins
        bandwidth = 1 / (1 / np.minimum(bandwidths, faults.bandwidth)).sum(axis=0)
    delay = sum(hop.delay for hop in hops) + further * faults.delay
    first = Quality(loss.item(0), delay, latency.item(0), bandwidth.item(0))
    if not period:
        return first
    speeds = change_table(rounds, latency, bandwidth) if any(hop.speeds for hop in hops) else b""
    return first._replace(period=period, chances=change_table(rounds, down, loss), speeds=speeds)


def _any_of(chances: Floats) -> Floats:
    return 1 - (1 - chances).prod(axis=0)
