"""Where to draw the nodes of a network."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from ...protocol.arrays import Floats, Ints

_FEW = 8
_MOST_REFINED = 300
"""Above this many nodes, the steps that compare every pair of nodes are left out."""
_LANDMARKS = 30
_STEPS = 80
_LINE = 15
"""The height, in points, of a line of text with some space."""
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Room(NamedTuple):
    """The space for a drawing's nodes, in points."""

    frame: tuple[float, float]
    """The width and height that a small network fills."""
    area: float
    """What the nodes and their names need. It may not fit in the frame."""
    gap: float
    """The least distance between two nodes."""
    long_names: bool


def lay_out(positions: Floats, links: Ints, room: Room) -> tuple[Floats, bool]:
    """Each node's place in points, and whether these follow the true `positions`.

    They don't if most nodes would have to move far to keep apart, as in a world map with one crowded country.
    Rings, stars and dense graphs then stand in a circle, and other graphs by the hops between their nodes.
    """
    count = len(positions)
    if (true := _true_places(positions, links)) is not None:
        scaled = _scaled(true, room)
        places = _pushed_apart(scaled, room.gap)
        if np.median(np.linalg.norm(places - scaled, axis=1)) < room.gap:
            return places, True
    if len(links) > count * (count - 1) / 3 or not len(links):
        return _circle(list(range(count)), room), False
    graph = nx.empty_graph(count)
    graph.add_edges_from(links.tolist())
    degrees = np.bincount(links.ravel(), minlength=count)
    if degrees.max() <= 2 and nx.is_connected(graph):
        return _circle(list(nx.dfs_preorder_nodes(graph, int(degrees.argmin()))), room), False
    if degrees.max() == len(links) == count - 1:
        rim = _circle(list(range(count - 1)), room)
        return np.insert(rim, degrees.argmax(), rim.mean(axis=0), axis=0), False
    pieces = sorted(map(sorted, nx.connected_components(graph)), key=len, reverse=True)
    places = np.zeros((count, 2))
    places[np.concatenate(pieces)] = _in_rows([_by_hops(graph, piece) for piece in pieces])
    if np.ptp(_scaled(places, room)[:, 0]) > 1.1 * room.frame[0]:
        places = -places[:, ::-1]  # a page has more room downwards
    return _pushed_apart(_scaled(places, room), 1.25 * room.gap), False  # there is no map to distort


def _true_places(positions: Floats, links: Ints) -> Floats | None:
    """The nodes' own positions, if most nodes have one and the links join near nodes, as a radio's do.

    A node with no position stands among its neighbours.
    """
    placed = np.isfinite(positions.sum(axis=1))
    measurable = links[placed[links].all(axis=1)]
    if len(positions) <= _FEW or placed.mean() < 2 / 3 or not len(measurable):
        return None
    lengths = np.linalg.norm(positions[measurable[:, 0]] - positions[measurable[:, 1]], axis=1)
    if not lengths.mean() < 0.8 * np.linalg.norm(positions[placed].std(axis=0)):
        return None
    places = np.where(placed[:, None], positions, positions[placed].mean(axis=0))
    arcs = np.vstack([links, links[:, ::-1]])
    nodes, neighbours = arcs[~placed[arcs[:, 0]]].T
    degrees = np.bincount(nodes)[nodes, None]
    for _ in range(_STEPS):
        shares = places[neighbours] / degrees
        places[nodes] = 0
        np.add.at(places, nodes, shares)
    return places


def _scaled(places: Floats, room: Room) -> Floats:
    """Stretch the places alike in both directions, until they fill the room's frame and have its area."""
    spans = np.ptp(places, axis=0)
    if spans.max() == 0:
        return places
    for_area = np.sqrt(room.area / spans.clip(spans.max() / 2.5).prod())
    return (places - places.min(axis=0)) * max(1 / (spans / room.frame).max(), for_area)


def _pushed_apart(places: Floats, gap: float) -> Floats:
    """Move the places until no two are much nearer than `gap`."""
    if len(places) > _MOST_REFINED:
        return places
    places = places + _spiral(len(places)) * 1e-3  # so that nodes at one place have a way to part
    for _ in range(3 * _STEPS):
        distances = _distances(places)
        overlaps = (gap - distances).clip(0)
        np.fill_diagonal(overlaps, 0)
        if overlaps.max() < gap / 20:
            break
        places = places + _pushes(places, overlaps / distances) / 3
    return places


def _circle(order: list[int], room: Room) -> Floats:
    """Places on a circle, clockwise from the top. Many long names get a tall oval, with a line for each."""
    count = len(order)
    turns = (np.argsort(order) - 0.5 * (count % 2 == 0)) / count % 1
    if room.long_names and count > 2 * _FEW:
        heights = np.abs(4 * turns - 2) - 1
        sides = np.where(turns < 0.5, 1, -1) * np.sqrt(1 - heights**2)
        return np.column_stack([sides * room.frame[0] / 2, heights * count * _LINE / 4])
    return _scaled(np.column_stack([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)]), room)


def _by_hops(graph: nx.Graph, piece: list[int]) -> Floats:
    """Places for a connected piece, whose distances are near the numbers of hops between its nodes.

    Multidimensional scaling of the hops to some landmarks gives the outline (Brandes and Pich, 2006).
    Stress majorization then refines it (Gansner, Koren and North, 2004).
    """
    if len(piece) <= 2:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[: len(piece)]
    refined = len(piece) <= _MOST_REFINED
    landmarks = np.random.default_rng(0).permutation(len(piece))[: None if refined else _LANDMARKS]
    lengths = (nx.single_source_shortest_path_length(graph, piece[landmark]) for landmark in landmarks)
    hops = np.array([[found[node] for node in piece] for found in lengths], float).T
    centred = hops[:, :_LANDMARKS] ** 2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    places = vectors[:, :2] * np.sqrt(sizes[:2])
    places *= hops.max() / np.ptp(places, axis=0).max()
    places += _spiral(len(piece)) * (0.1 if refined else 0.4)  # leaves of one node would coincide
    if refined:
        hops = hops[:, np.argsort(landmarks)]
        weights = np.where(hops > 0, hops.clip(1) ** -2, 0)
        weights /= weights.sum(axis=1, keepdims=True)
        for _ in range(2 * _STEPS):
            places = places + _pushes(places, weights * (hops / _distances(places) - 1))
    return _levelled(places)


def _levelled(places: Floats) -> Floats:
    """Turn the places until they are least tall, so that a grid stands square, with the first top left."""
    points = places @ (1, 1j)
    turns = np.exp(1j * np.radians(np.arange(180)))
    points = points * min(turns, key=lambda turn: np.ptp((points * turn).imag))
    places = np.column_stack([points.real, points.imag])
    return places * np.where(places[0] > places.mean(axis=0), (-1, 1), (1, -1))


def _in_rows(pieces: list[Floats]) -> Floats:
    """Set the pieces side by side, a hop apart, in rows that make a block wider than it is tall."""
    sizes = np.array([np.ptp(piece, axis=0) + 1 for piece in pieces])
    row_width = max(sizes[:, 0].max(), np.sqrt(2 * sizes.prod(axis=1).sum()))
    moved, left, top, bottom = [], 0.0, 0.0, 0.0
    for piece, (width, height) in zip(pieces, sizes, strict=True):
        if left + width > row_width:
            left, top = 0.0, bottom
        moved.append(piece - piece.min(axis=0) + (left, top - height))
        left, bottom = left + width, min(bottom, top - height)
    return np.vstack(moved)


def _distances(places: Floats) -> Floats:
    """The distance between every two places. None is quite 0, so that they can divide."""
    points = places @ (1, 1j)
    return np.abs(points[:, None] - points).clip(1e-9)


def _pushes(places: Floats, strengths: Floats) -> Floats:
    """For each place, the sum of its offsets from all the others, each times a strength."""
    return strengths.sum(axis=1, keepdims=True) * places - strengths @ places


def _spiral(count: int) -> Floats:
    """Points that are spread evenly over the unit disc."""
    steps = np.arange(count)
    angles, radii = steps * _GOLDEN_ANGLE, np.sqrt(steps / count)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
