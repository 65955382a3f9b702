"""The named communication graphs. Each has nodes 0 to I - 1, and follows from the seed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.checks import MOST_LINKS
from ...protocol.errors import InputError
from ...protocol.model.seeds import Role, stream
from ..config.network_names import TOPOLOGIES, parameters
from .graph import Graph
from .radio import Stands

_TRIES = 500
_FEW_AGENTS = 500
"""Up to here, measuring every pair is quicker than loading a k-d tree's library."""


def named_graph(
    spec: str, agents: int, seed: int, stands: Callable[[], Stands | None], reach: float | None = None
) -> Graph:
    """The graph that `spec` names, such as "ring" or "tree:children=3".

    For a geometric one, `stands` gives the agents' places if they have any, and `reach` the world's radio
    range.
    """
    name, values = parameters(spec, "topology", TOPOLOGIES)
    if name == "complete":
        degree = agents - 1
    else:
        degree = (
            2 * (values.get("links") or 0) or values.get("degree") or (agents - 1) * (values.get("p") or 0)
        )
    check_links(agents * min(agents - 1, degree) / 2, f"topology {spec!r}")
    if agents == 1 or name == "complete":
        return Graph.linking(agents, combinations(range(agents), 2))
    match name:
        case "ring":
            return Graph.linking(agents, pairwise([*range(agents), 0]))
        case "path":
            return Graph.linking(agents, pairwise(range(agents)))
        case "star":
            return Graph.linking(agents, ((0, i) for i in range(1, agents)))
        case "tree":
            return Graph.linking(agents, (((i - 1) // values["children"], i) for i in range(1, agents)))
        case "grid":
            return _grid(agents)
        case "geometric":
            return _within_range(geometric_stands(spec, agents, seed, stands()), values["range"] or reach)
        case _:
            return _drawn(spec, agents, seed)


def _drawn(spec: str, agents: int, seed: int) -> Graph:
    """A random graph, drawn again until it is connected."""
    import networkx as nx

    name, values = parameters(spec, "topology", TOPOLOGIES)
    match name:
        case "random":
            p = min(1.0, 2 * math.log(agents) / agents) if values["p"] is None else values["p"]
            draw = partial(nx.fast_gnp_random_graph, agents, p)
        case "small-world":
            degree = min(max(2, values["degree"]), agents)
            draw = partial(nx.watts_strogatz_graph, agents, degree, values["p"])
        case "scale-free":
            draw = partial(nx.barabasi_albert_graph, agents, min(values["links"], agents - 1))
        case _:
            degree = values["degree"] or min(4, agents - 1)
            if degree >= agents or degree * agents % 2:
                raise InputError(
                    f"topology {spec!r}: no graph gives {agents} agents {degree} neighbours each"
                )
            draw = partial(nx.random_regular_graph, degree, agents)
    rng = _stream(values, seed)
    for _ in range(_TRIES):
        if nx.is_connected(graph := draw(int(rng.integers(2**62)))):
            return Graph.from_networkx(graph)
    why = f"topology {spec!r} gave no connected graph of {agents} agents in {_TRIES} tries"
    return Graph.from_networkx(draw(int(rng.integers(2**62))), why)


def geometric_stands(spec: str, agents: int, seed: int, known: Stands | None) -> Stands:
    """Where the agents of a geometric graph stand: at random in a unit square, unless that is `known`."""
    return known or Stands(_stream(parameters(spec, "topology", TOPOLOGIES)[1], seed).random((agents, 2)))


def least_range(stands: Stands) -> float:
    """The shortest radio range that connects the agents."""
    return _within_range(stands, None).reach or 0.0


def _stream(values: dict[str, Any], seed: int) -> np.random.Generator:
    return stream(seed if values.get("seed") is None else values["seed"], Role.GRAPH)


def check_links(count: float, graph: str) -> None:
    """Refuse a graph with too many links. `graph` describes it in the message."""
    if count > MOST_LINKS:
        raise InputError(
            f"{graph} has about {count:,.0f} links, and the limit is {MOST_LINKS:,}: use a sparser graph, or "
            "fewer --agents"
        )


def _grid(agents: int) -> Graph:
    """Rows of ⌈√I⌉, the last of them short if need be."""
    columns = math.ceil(math.sqrt(agents))
    across = [(i, i + 1) for i in range(agents - 1) if (i + 1) % columns]
    return Graph.linking(agents, across + [(i, i + columns) for i in range(agents - columns)])


def _within_range(stands: Stands, reach: float | None) -> Graph:
    """Link the agents within `reach` of each other: by default, the least that connects them."""
    agents, disconnected = len(stands.points), ""
    longest = _longest_link_of_few(stands) if agents <= _FEW_AGENTS else _longest_link_of_many(stands, reach)
    needed = longest * (1 + 1e-9) + 1e-12
    if reach is not None and reach < needed * (1 - 1e-8):
        enough = f": it takes {needed * 1.0001:.5g}" if needed < math.inf else ""
        disconnected = f"a radio range of {reach:g} leaves agents cut off{enough}"
    else:
        reach = max(needed, reach or 0)
    pairs = _pairs_within(stands, reach)
    graph = Graph.linking(agents, sorted(pairs[stands.apart(*pairs.T) <= reach].tolist()))
    return replace(graph, disconnected=disconnected, reach=reach)


def _pairs_within(stands: Stands, radius: float) -> Ints:
    """The pairs of agents within `radius` of each other, and perhaps some that are farther apart."""
    if len(stands.points) <= _FEW_AGENTS:
        return np.column_stack(np.triu_indices(len(stands.points), 1))
    from scipy.spatial import KDTree

    check_links(_links_within(stands, radius), f"the geometric graph at a range of {radius:g}")
    return KDTree(stands.points).query_pairs(radius * (1 + 1e-9), output_type="ndarray")


def _links_within(stands: Stands, radius: float) -> float:
    from scipy.spatial import KDTree

    tree = KDTree(stands.points)
    return (float(tree.count_neighbors(tree, radius)) - len(stands.points)) / 2


def _longest_link_of_few(stands: Stands) -> float:
    """The longest link of a minimum spanning tree, by Prim's algorithm."""
    agents = np.arange(len(stands.points))
    apart, longest = stands.apart(agents[:, None], agents), 0.0
    outside, gaps = agents > 0, apart[0]
    while outside.any():
        nearest = np.where(outside, gaps, np.inf).argmin()
        longest, outside[nearest] = max(longest, gaps.item(nearest)), False
        gaps = np.minimum(gaps, apart[nearest])
    return longest + 1 - 1  # the search among many adds 1 to each length, and both must round alike


def _longest_link_of_many(stands: Stands, reach: float | None) -> float:
    """The longest link of a minimum spanning tree, sought among the pairs within a growing radius.

    With a `reach`, it gives up and returns infinity once those pairs are too many.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    agents = len(stands.points)
    radius = reach or float(np.ptp(stands.points, axis=0).max()) / agents
    while not (reach and _links_within(stands, radius) > MOST_LINKS):
        ends = _pairs_within(stands, radius).T.astype(np.int32)  # all that SciPy takes, up to 1.17.0
        spanning = minimum_spanning_tree(coo_array((stands.apart(*ends) + 1, ends), (agents, agents)))
        if spanning.nnz == agents - 1:
            return float(spanning.max() - 1)
        radius *= 1.4
    return math.inf
