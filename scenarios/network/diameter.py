"""A graph's diameter, without a search from every node where that can be helped."""

import networkx as nx
import numpy as np

from ...protocol.arrays import Ints

_WORDS_AT_ONCE = 1 << 21


def diameter_of(graph: nx.Graph) -> int:
    """The longest of all shortest paths, in any part. The nodes are whole numbers from 0.

    Two nodes are at most as far apart as both are from a middle one. So only those far from the middle need a
    search of their own, as in "On computing the diameter of real-world undirected graphs".
    """
    links, count = np.array(graph.to_directed(as_view=True).edges, int).reshape(-1, 2), max(graph) + 1
    longest, depths = 0, np.full(count, count if graph.is_directed() else 0)
    for part in () if graph.is_directed() else nx.connected_components(graph):
        path = nx.shortest_path(graph, end := _farthest(graph, min(part)), _farthest(graph, end))
        longest = max(longest, len(path) - 1)
        if any(len(graph[node]) > 2 for node in part):  # else that path is the longest, of a line or a ring
            from_middle = nx.single_source_shortest_path_length(graph, path[len(path) // 2])
            depths[list(from_middle)] = list(from_middle.values())
    order, batch = np.argsort(-depths), 64 * max(1, _WORDS_AT_ONCE // max(1, len(links)))
    while len(order := order[2 * depths[order] > longest]) and len(links):
        longest = max(longest, _deepest_search(links, count, order[:batch]))
        order = order[batch:]
    return longest


def _farthest(graph: nx.Graph, node: int) -> int:
    return next(reversed(nx.single_source_shortest_path_length(graph, node)))


def _deepest_search(links: Ints, count: int, sources: Ints) -> int:
    """The depth of the deepest breadth-first search from these nodes. Each is one bit of every node."""
    senders, receivers = links[links[:, 1].argsort()].T
    hearers, firsts = np.unique(receivers, return_index=True)
    reached, numbers = np.zeros((count, -(-len(sources) // 64)), np.uint64), np.arange(len(sources))
    reached[sources, numbers // 64] = np.uint64(1) << (numbers % 64).astype(np.uint64)
    depth = 0
    while (fresh := np.bitwise_or.reduceat(reached[senders], firsts) & ~reached[hearers]).any():
        reached[hearers] |= fresh
        depth += 1
    return depth
