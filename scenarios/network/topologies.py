"""The named communication graphs. Each has nodes 0 to I - 1, and follows from the seed.

A graph whose parameters leave it in pieces says why in `graph.graph["disconnected"]`.
"""

import math
from collections.abc import Callable

import networkx as nx
import numpy as np

from ...protocol.arrays import Floats
from ...protocol.errors import InputError
from ...protocol.model.seeds import Role, stream
from ..config.network_names import TOPOLOGIES, parameters

_TRIES = 500


def named_graph(
    spec: str, agents: int, seed: int, distances: Callable[[], Floats | None], reach: float | None = None
) -> nx.Graph:
    """`distances` gives those between agents that have places, and `reach` is the world's own radio range."""
    name, values = parameters(spec, "topology", TOPOLOGIES)
    rng = stream(seed if values.get("seed") is None else values["seed"], Role.GRAPH)

    def connected(draw: Callable[[int], nx.Graph]) -> nx.Graph:
        for _ in range(_TRIES):
            if nx.is_connected(graph := draw(int(rng.integers(2**62)))):
                return graph
        graph = draw(int(rng.integers(2**62)))
        graph.graph["disconnected"] = (
            f"topology {spec!r} gave no connected graph of {agents} agents in {_TRIES} tries"
        )
        return graph

    if agents == 1 or name == "complete":
        return nx.complete_graph(agents)
    match name:
        case "ring":
            return nx.cycle_graph(agents)
        case "path":
            return nx.path_graph(agents)
        case "star":
            return nx.star_graph(agents - 1)
        case "tree":
            return nx.full_rary_tree(values["children"], agents)
        case "grid":
            return _grid(agents)
        case "random":
            p = min(1.0, 2 * math.log(agents) / agents) if values["p"] is None else values["p"]
            return connected(lambda seed: nx.fast_gnp_random_graph(agents, p, seed))
        case "small-world":
            degree = min(max(2, values["degree"]), agents)
            return connected(lambda seed: nx.watts_strogatz_graph(agents, degree, values["p"], seed))
        case "scale-free":
            return connected(
                lambda seed: nx.barabasi_albert_graph(agents, min(values["links"], agents - 1), seed)
            )
        case "regular":
            degree = values["degree"] or min(4, agents - 1)
            if degree >= agents or degree * agents % 2:
                raise InputError(
                    f"topology {spec!r}: no graph gives {agents} agents {degree} neighbours each"
                )
            return connected(lambda seed: nx.random_regular_graph(degree, agents, seed))
        case _:
            apart = distances()
            if apart is None:
                places = rng.random((agents, 2))
                apart = np.linalg.norm(places[:, None] - places, axis=2)
            return _within_range(apart, values["range"] or reach)


def _grid(agents: int) -> nx.Graph:
    """Rows of ⌈√I⌉, the last of them short if need be."""
    columns = math.ceil(math.sqrt(agents))
    graph = nx.empty_graph(agents)
    graph.add_edges_from((i, i + 1) for i in range(agents - 1) if (i + 1) % columns)
    graph.add_edges_from((i, i + columns) for i in range(agents - columns))
    return graph


def _within_range(distances: Floats, reach: float | None) -> nx.Graph:
    """Link the agents within `reach` of each other: by default, the least that connects them."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    needed = float(minimum_spanning_tree(distances + 1).max() - 1) * (1 + 1e-9) + 1e-12
    graph = nx.empty_graph(len(distances))
    if reach is not None and reach < needed * (1 - 1e-8):
        graph.graph["disconnected"] = (
            f"a radio range of {reach:g} leaves agents cut off: it takes {needed * 1.0001:.5g}"
        )
    else:
        reach = max(needed, reach or 0)
    graph.graph["reach"] = reach
    graph.add_edges_from(np.argwhere(np.triu(distances <= reach, 1)).tolist())
    return graph
