"""A graph's diameter, without a search from every node where that can be helped."""

from collections.abc import Collection

import numpy as np

from ...protocol.arrays import Ints
from .graph import Graph

_WORDS_AT_ONCE = 1 << 21


def diameter_of(graph: Graph) -> int:
    """The longest of all shortest paths, in any part. The nodes are whole numbers from 0.

    Two nodes are at most as far apart as both are from a middle one. So only those far from the middle need a
    search of their own, as in "On computing the diameter of real-world undirected graphs".
    """
    longest, depths = 0, np.zeros(len(graph.neighbours), int)
    for part in graph.parts():
        hops = graph.hops_from(part[-1])
        middle, length = next(reversed(hops.items()))
        longest = max(longest, length)
        # In a line or a ring, that path is the longest.
        if any(len(graph.neighbours[node]) > 2 for node in part):
            while hops[middle] > length // 2:
                middle = min(graph.neighbours[middle], key=hops.__getitem__)
            from_middle = graph.hops_from(middle)
            depths[list(from_middle)] = list(from_middle.values())
    arcs = [(i, j) for i, others in graph.neighbours.items() for j in others]
    return _longest_path(np.array(arcs, int).reshape(-1, 2), depths, longest)


def directed_diameter(arcs: Collection[tuple[int, int]]) -> int:
    """The longest of all shortest paths along these links, each a sender and a receiver."""
    links = np.array(list(arcs), int)
    count = int(links.max()) + 1
    return _longest_path(links, np.full(count, count), 0)


def _longest_path(links: Ints, depths: Ints, longest: int) -> int:
    """Search from each node that is deep enough to be the end of a path longer than `longest`."""
    order, batch = np.argsort(-depths), 64 * max(1, _WORDS_AT_ONCE // max(1, len(links)))
    while len(order := order[2 * depths[order] > longest]) and len(links):
        longest = max(longest, _deepest_search(links, len(depths), order[:batch]))
        order = order[batch:]
    return longest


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
