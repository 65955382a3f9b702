"""The lines that stand for a network's links: one for each link, or two arrows if its directions differ.

All lengths are in points.
"""

import math
from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ..network import DrawnNetwork

_LEAST_LOSS_GAP = 0.1
_INK_SPACING, _MOST_INK = 3, 12_000


class Strokes(NamedTuple):
    ends: Floats
    """For each stroke, the point where it starts and the point where it stops."""
    arrow: Bools
    loss: Floats
    width: Floats
    scale: list[tuple[float, float]]
    """Some loads with their widths, for a key. It is empty if all strokes are equally wide."""

    def heads(self) -> Floats:
        """The corners of each stroke's arrowhead. It lies short of the receiver, where links crowd."""
        start, stop = self.ends[:, 0], self.ends[:, 1]
        along, across = _axes(self.ends)
        length = (3.2 + 3 * self.width)[:, None]
        base, wing = start + 0.66 * (stop - start) - along * length / 2, across * length * 0.42
        return np.stack([base + along * length, base + wing, base - wing], axis=1)

    def ink(self) -> Floats:
        """Points spread evenly along the strokes, and more on the arrowheads."""
        start, offsets = self.ends[:, 0], self.ends[:, 1] - self.ends[:, 0]
        reached = np.cumsum([0, *np.linalg.norm(offsets, axis=1)])
        steps = np.arange(0, reached[-1], max(_INK_SPACING, reached[-1] / _MOST_INK))
        parts, rows = np.modf(np.interp(steps, reached, np.arange(len(reached))))
        rows = rows.astype(int)
        heads = self.heads()[self.arrow].reshape(-1, 2)
        return np.vstack([start[rows] + parts[:, None] * offsets[rows], heads, heads])


def strokes_of(network: DrawnNetwork, places: Floats, most: int) -> Strokes:
    """The strokes of all links, or of a sample of `most` links that has the worst and the busiest."""
    links, opposites = network.links(), network.opposites()
    if len(links) > most:
        priority = np.random.default_rng(0).random(len(opposites))
        for values in (np.nan_to_num(network.loss), network.load):
            top = np.argsort(-values, kind="stable")[:10]
            priority[np.maximum(top, opposites[top])[values[top] > np.median(values)]] = -1
        links = links[np.argsort(priority[links])[:most]]
    split = links[(opposites[links] >= 0) & _differ(network, links, opposites[links])]
    arcs = np.concatenate([links, opposites[split]])
    paired = np.isin(arcs, [split, opposites[split]])
    arrow = paired | (opposites[arcs] < 0)
    # A line for both directions shows their mean.
    others = np.where(arrow, arcs, opposites[arcs])
    one, other = network.loss[arcs], network.loss[others]
    loss = (np.fmin(one, other) + np.fmax(one, other)) / 2  # or the one that is known
    load = (network.load[arcs] + network.load[others]) / 2

    ends = places[network.arcs[arcs]]
    length = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum()
    usual = float(np.clip(95 / math.sqrt(length + 1), 0.15, 1.5))
    width, scale = np.full(len(arcs), usual), []
    if len(load) and load.min() < 0.8 * (busiest := load.max()):
        width = usual * (0.35 + 1.35 * load / busiest)
        scale = [(load[row], width[row]) for row in (load.argmin(), load.argmax())]
    ends += (_axes(ends)[1] * (paired * (width / 2 + 0.7 * usual))[:, None])[:, None]
    return Strokes(ends, arrow, loss, width, scale)


def _differ(network: DrawnNetwork, arcs: Ints, opposites: Ints) -> Bools:
    """Whether two directions differ plainly in load, or in loss by more than chance explains."""
    both = np.array([arcs, opposites])
    loss, load, sample = network.loss[both], network.load[both], network.sample[both]
    mean = loss.mean(axis=0)
    chance = 4 * np.sqrt(mean * (1 - mean) * (1 / np.where(sample > 0, sample, np.inf)).sum(axis=0))
    in_loss = np.ptp(loss, axis=0) > np.maximum(_LEAST_LOSS_GAP, chance)
    return in_loss | (np.ptp(load, axis=0) > network.load.max(initial=0) / 2)


def _axes(ends: Floats) -> tuple[Floats, Floats]:
    """Unit vectors along each stroke, and to its right."""
    offsets = ends[:, 1] - ends[:, 0]
    along = offsets / np.linalg.norm(offsets, axis=1, keepdims=True).clip(1e-9)
    return along, along[:, ::-1] * (1, -1)
