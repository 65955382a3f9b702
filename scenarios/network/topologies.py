"""The named communication graphs. Each has nodes 0 to I - 1, and follows from the seed.

A graph whose parameters leave it in pieces says why in `graph.graph["disconnected"]`.
"""

import math
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from ...protocol.arrays import Floats, Ints
from ...protocol.checks import MOST_LINKS
from ...protocol.errors import InputError
from ...protocol.model.seeds import Role, stream
from ..config.network_names import TOPOLOGIES, parameters
from .radio import Stands

_TRIES = 500


def named_graph(
    spec: str, agents: int, seed: int, stands: Callable[[], Stands | None], reach: float | None = None
) -> nx.Graph:
    """`stands` gives the agents' places if they have any, and `reach` is the world's own radio range."""
    name, values = parameters(spec, "topology", TOPOLOGIES)
    rng = _stream(values, seed)

    def connected(draw: Callable[[int], nx.Graph]) -> nx.Graph:
        for _ in range(_TRIES):
            if nx.is_connected(graph := draw(int(rng.integers(2**62)))):
                return graph
        graph = draw(int(rng.integers(2**62)))
        graph.graph["disconnected"] = (
            f"topology {spec!r} gave no connected graph of {agents} agents in {_TRIES} tries"
        )
        return graph

    each = 2 * (values.get("links") or 0) or values.get("degree") or (agents - 1) * (values.get("p") or 0)
    check_links(agents * min(agents - 1, agents if name == "complete" else each) / 2, f"topology {spec!r}")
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
            return _within_range(geometric_stands(spec, agents, seed, stands()), values["range"] or reach)


def geometric_stands(spec: str, agents: int, seed: int, known: Stands | None) -> Stands:
    """Where the agents of a geometric graph stand: at random in a unit square, unless that is `known`."""
    return known or Stands(_stream(parameters(spec, "topology", TOPOLOGIES)[1], seed).random((agents, 2)))


def least_range(stands: Stands) -> float:
    """The shortest radio range that connects the agents."""
    return _within_range(stands, None).graph["reach"]


def _stream(values: dict[str, Any], seed: int) -> np.random.Generator:
    return stream(seed if values.get("seed") is None else values["seed"], Role.GRAPH)


def check_links(count: float, graph: str) -> None:
    if count > MOST_LINKS:
        raise InputError(
            f"{graph} has about {count:,.0f} links, and the limit is {MOST_LINKS:,}: use a sparser graph, or "
            "fewer --agents"
        )


def _grid(agents: int) -> nx.Graph:
    """Rows of ⌈√I⌉, the last of them short if need be."""
    columns = math.ceil(math.sqrt(agents))
    graph = nx.empty_graph(agents)
    graph.add_edges_from((i, i + 1) for i in range(agents - 1) if (i + 1) % columns)
    graph.add_edges_from((i, i + columns) for i in range(agents - columns))
    return graph


def _within_range(stands: Stands, reach: float | None) -> nx.Graph:
    """Link the agents within `reach` of each other: by default, the least that connects them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import KDTree

    tree, agents = KDTree(stands.points), len(stands.points)

    def links_within(radius: float) -> float:
        return (float(tree.count_neighbors(tree, radius)) - agents) / 2

    def pairs_within(radius: float) -> tuple[Ints, Floats]:
        """They may include some that are farther apart, and come with their distances."""
        check_links(links_within(radius), f"the geometric graph at a range of {radius:g}")
        pairs = tree.query_pairs(radius * (1 + 1e-9), output_type="ndarray")
        return pairs, stands.apart(*pairs.T)

    radius, needed = reach or float(np.ptp(stands.points, axis=0).max()) / agents, math.inf
    while needed == math.inf and not (reach and links_within(radius) > MOST_LINKS):
        pairs, lengths = pairs_within(radius)
        ends = pairs.T.astype(np.int32)  # up to SciPy 1.17.0, the only kind of index that this takes
        spanning = minimum_spanning_tree(coo_array((lengths + 1, ends), (agents, agents)))
        if spanning.nnz == agents - 1:
            needed = float(spanning.max() - 1) * (1 + 1e-9) + 1e-12
        radius *= 1.4
    graph = nx.empty_graph(agents)
    if reach is not None and reach < needed * (1 - 1e-8):
        enough = f": it takes {needed * 1.0001:.5g}" * (needed < math.inf)
        graph.graph["disconnected"] = f"a radio range of {reach:g} leaves agents cut off{enough}"
    else:
        reach = max(needed, reach or 0)
    graph.graph["reach"] = reach
    pairs, lengths = pairs_within(reach)
    graph.add_edges_from(sorted(pairs[lengths <= reach].tolist()))
    return graph
