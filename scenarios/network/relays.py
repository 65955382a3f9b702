"""Relays: nodes of a network file that are no agents, and only pass messages on.

Two agents that relays join are neighbours. Their messages keep to one route, on which each hop adds its loss
and its time.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.faults import Faults
from ...protocol.model.link import Quality
from .network import Qualities, Routes, Wiring
from .replay import change_table, mean_loss
from .topologies import check_links

_HOP_COST = 0.01
"""A further hop must deliver about this share more to be worth taking."""
_LEAST_CHANCE = 1e-6


def find_routes(arcs: Qualities, agents: int, loss: float) -> tuple[Routes, int]:
    """The routes that do better than a direct link, and how many pairs have only one that is never up.

    A route is the likeliest path by each hop's mean, with a further `loss` on every hop. Hops that change may
    not be up together, so it is then judged round by round.
    """
    import networkx as nx

    graph, spared = nx.DiGraph(), max(1 - loss, _LEAST_CHANCE)
    for (sender, receiver), quality in arcs.items():
        cost = _HOP_COST - math.log(max(1 - quality.loss, _LEAST_CHANCE) * spared)
        # A path that reaches an agent ends there, at a copy of it that has no links out.
        graph.add_edge(sender, receiver if receiver >= agents else ~receiver, weight=cost)
    routes, never_up = Routes(), 0
    for sender in filter(graph.has_node, range(agents)):
        for end, path in nx.single_source_dijkstra_path(graph, sender).items():
            if end >= 0 or ~end == sender or not (relays := path[1:-1]):
                continue
            hops = [arcs[ends] for ends in pairwise((sender, *relays, ~end))]
            delivered = (1 - _in_series(hops, Faults()).loss) * spared ** len(relays)
            direct = arcs.get((sender, ~end))
            if delivered > (1 - direct.loss if direct else 0):
                routes[sender, ~end] = tuple(relays)
            elif not direct:
                never_up += 1
        check_links(len(routes) / 2, "the graph of the agents that relays join")
    return routes, never_up


def relayed(wiring: Wiring, agents: int, faults: Faults) -> Qualities:
    """The links between the agents, each route as one link."""
    links = {ends: quality for ends, quality in wiring.arcs.items() if max(ends) < agents}
    for (sender, receiver), relays in wiring.routes.items():
        hops = [wiring.arcs[ends] for ends in pairwise((sender, *relays, receiver))]
        links[sender, receiver] = _in_series(hops, faults)
    return links


def _in_series(hops: Sequence[Quality], faults: Faults) -> Quality:
    """The quality of a route over these hops, as one link.

    The run's own loss, delay and latency act once on any link, so here they are added for each further hop.
    """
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
    return first._replace(
        loss=mean_loss(rounds, period, down, loss),
        period=period,
        chances=change_table(rounds, down, loss),
        speeds=speeds,
    )


def _any_of(chances: Floats) -> Floats:
    return 1 - (1 - chances).prod(axis=0)
