"""Placing names beside the nodes of a drawing, so that none covers a node or another name.

The names are placed one by one, the most crowded first. Each tries spots in widening rings around its node,
and takes the free spot that costs least. A name that doesn't touch its node has a leader: a line to the node.
All lengths are in points.
"""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ...protocol.arrays import Bools, Floats
from ..wording import width

FONT_SIZE = 8
_ANGLES = np.radians(90 - np.arange(16) * 22.5)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_GAPS = (0, 8, 16, 26, 38, 52, 70, 90, 115, 145, 180, 220, 270, 330)
"""The distance from a node to each ring of spots."""
_NEAR = 4
"""A name that comes this close to another node could be read as that node's."""
_SPACE = (4, 0)
"""The least space between two names side by side, so that 1 and 9 don't read as 19."""
_LEADER_COST, _CROSSING_COST, _MISREADING_COST, _MOST_HIDING_COST = 3, 12, 7, 6


class Label(NamedTuple):
    text: str
    centre: Floats
    half: Floats
    """Half of its width and of its height."""
    leader: Floats
    """Points along its leader, if it has one."""


@functools.lru_cache(maxsize=1000)
def text_size(text: str) -> tuple[float, float]:
    """The width and height of a name, with a margin and room for glyphs that only a browser has."""
    wide, tall, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=FONT_SIZE), False)
    in_browser = 0 if text.isascii() else 0.55 * FONT_SIZE * width(text)
    return max(1.04 * wide, in_browser) + 2.5, max(tall, FONT_SIZE) + 1.5


def place_labels(texts: Mapping[int, str], places: Floats, radii: Floats, ink: Floats) -> list[Label]:
    """Labels for the nodes that are numbered in `texts`. One that finds no free spot is left out.

    `ink` is points along the drawing's lines, which a name should rather not hide.
    """
    sheet = _Sheet(places, radii, ink)
    crowding = {node: (np.abs(places - places[node]).max(axis=1) < 45).sum() for node in texts}
    for node in sorted(texts, key=lambda node: -crowding[node]):
        best, least = None, math.inf
        for gap in _GAPS:
            gap_cost = _LEADER_COST + gap / 4 if gap else 0
            if gap_cost >= least:
                break
            label, cost = sheet.best_in_ring(node, texts[node], gap)
            if gap_cost + cost < least:
                best, least = label, gap_cost + cost
        if best:
            sheet.add(best)
    return sheet.labels


class _Sheet:
    """All that is on the drawing so far."""

    def __init__(self, places: Floats, radii: Floats, ink: Floats) -> None:
        self.places, self.radii, self.ink = places, radii, ink
        self.labels: list[Label] = []
        self.centres = self.halves = self.leaders = np.empty((0, 2))

    def add(self, label: Label) -> None:
        self.labels.append(label)
        self.centres = np.vstack([self.centres, label.centre])
        self.halves = np.vstack([self.halves, label.half])
        self.leaders = np.vstack([self.leaders, label.leader])

    def best_in_ring(self, node: int, text: str, gap: float) -> tuple[Label, float]:
        """The best spot at this gap from the node, and its cost, which is infinite if no spot is free."""
        place, half = self.places[node], np.array(text_size(text)) / 2
        tips = place + _DIRECTIONS * (self.radii[node] + 0.5 + gap)
        centres = tips + half * (2 * _DIRECTIONS).clip(-1, 1)
        reach = 2 * (half + self.radii.max()) + gap + _NEAR
        others = (np.abs(self.places - place) < reach).all(axis=1)
        others[node] = False
        places, radii = self.places[others], self.radii[others]
        ink = self.ink[(np.abs(self.ink - place) < reach).all(axis=1)]

        from_nodes = (_distances(centres, half, places) - radii).min(axis=1, initial=math.inf)
        covers = (from_nodes < 0.5) | _holds(centres, half + self.halves + _SPACE, self.centres).any(axis=1)
        outward = place - self.places.mean(axis=0)
        costs = (
            np.where(covers, math.inf, 0)
            + np.sqrt(_holds(centres, half, ink).sum(axis=1)).clip(max=_MOST_HIDING_COST)
            + _MISREADING_COST * (from_nodes < _NEAR) / (3 if gap else 1)
            + _CROSSING_COST * _holds(centres, half, self.leaders).any(axis=1)
            + (1 - _DIRECTIONS @ outward / (np.linalg.norm(outward) or 1)) / 3
        )
        leaders = np.linspace(place, tips, 16 if gap else 0, axis=1)
        if gap and not covers.all():
            points = leaders.reshape(-1, 2)
            crosses = _holds(points, self.halves, self.centres).any(axis=1)
            crosses |= _holds(points, radii[:, None], places).any(axis=1)
            costs += _CROSSING_COST * crosses.reshape(len(tips), -1).any(axis=1)
        best = costs.argmin()
        return Label(text, centres[best], half, leaders[best]), costs[best]


def _holds(centres: Floats, halves: Floats, points: Floats) -> Bools:
    """A matrix with a row for each box, which says whether it holds each point."""
    across, up = (np.abs(centres[:, None, n] - points[:, n]) < halves[..., n] for n in (0, -1))
    return across & up


def _distances(centres: Floats, half: Floats, points: Floats) -> Floats:
    """A matrix with a row for each box, of its distance to each point."""
    return np.linalg.norm((np.abs(centres[:, None] - points) - half).clip(0), axis=2)
