"""What lies under a map's sites: land and sea, parallels and meridians, and a scale."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from ..protocol.arrays import Floats
from .colours import INK
from .projections import DEGREE, Globe, Region
from .wording import number

_SEA, _LAND, _COAST, _GRID = "#e9f1f7", "#fffefa", "#9aa5b1", "#c9d3dd"
_NARROWEST = 40
"""km. Coasts are off by a km or two, which on a narrower map would put sites in the sea."""
_DOTS = 700
"""Across the map. Finer detail is left out, so that the page stays small."""


def draw_land(axes: Axes, globe: Globe) -> bool:
    """False if the map is too narrow for it."""
    low, high = corners(axes)
    if (size := (high - low).max()) < _NARROWEST:
        return False
    fills, lines = [], []
    for ring in _outlines(_bounds(globe, low, high)):
        # The data is cut at the antimeridian and the South Pole, where there is no coast.
        seam = (np.abs(ring[:, 0]) > 179.999) | (ring[:, 1] < -89.999)
        for flat in globe.rings(ring):
            dots = np.rint(np.clip(flat, low - size / 4, high + size / 4) * _DOTS / size)
            new = np.diff(dots, axis=0, prepend=np.nan).any(axis=1)
            if new.sum() > 3 and np.ptp(dots, axis=0).all():
                fills.append(shown := dots[new] * size / _DOTS)
                lines.append(np.where(np.resize(seam, len(flat))[new, None], np.nan, shown))
    axes.set_facecolor(_SEA)
    axes.add_collection(PolyCollection(fills, facecolor=_LAND, edgecolor=_LAND, linewidth=0.3, zorder=0.1))
    axes.add_collection(LineCollection(lines, color=_COAST, linewidth=0.4, zorder=0.2))
    return True


def draw_graticule(axes: Axes, globe: Globe) -> None:
    """Meridians are named where they cross the lower edge, and parallels at the left one."""
    low, high = corners(axes)
    west, south, east, north = _bounds(globe, low, high)
    spans = (np.linspace(west, east, 181), np.linspace(south, north, 181))
    for kind, (axis, sides) in enumerate(((axes.xaxis, "EW"), (axes.yaxis, "NS"))):
        wide = np.ptp(spans[kind]) > 100
        locator = MaxNLocator(9 if wide else 7, steps=[1, 3, 6, 9, 10] if wide else [1, 2, 5, 10])
        ticks = {}
        for angle in locator.tick_values(spans[kind][0], spans[kind][-1]):
            if kind and abs(angle) >= 90:
                continue
            places = np.column_stack(spans)
            places[:, kind] = angle
            line = globe.flat(places)
            line = line if isinstance(globe, Region) else line[np.argsort(line[:, 1 - kind])]
            axes.plot(*line.T, color=_GRID, linewidth=0.4, zorder=0.3)
            above = line[:, 1 - kind] - low[1 - kind]
            for n in np.flatnonzero((above[:-1] <= 0) != (above[1:] <= 0)):
                at = line[n, kind] + (line[n + 1, kind] - line[n, kind]) * above[n] / (
                    above[n] - above[n + 1]
                )
                apart = all(abs(at - other) > (high - low)[kind] / (7 if kind else 4.5) for other in ticks)
                if low[kind] <= at <= high[kind] and apart:
                    ticks[at] = _in_degrees(180 - (180 - angle) % 360, sides)
        axis.set_ticks(list(ticks), list(ticks.values()))


def draw_scale(axes: Axes, unit: str, remark: str = "") -> None:
    """A bar of a round length, up to a quarter of the map's width."""
    width = np.ptp(axes.get_xlim())
    power = 10 ** math.floor(math.log10(width / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 4 * (1 + 1e-9))
    label = f"{number(length * 1000)} m" if unit == "km" and length < 1 else f"{number(length)} {unit}"
    where = {"transform": axes.transAxes, "zorder": 6, "color": INK}
    axes.plot([0.03, 0.03 + length / width], [0.03, 0.03], linewidth=2, solid_capstyle="butt", **where)
    box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    axes.text(0.033, 0.05, f"{label} {remark}".strip(), fontsize=8, va="bottom", bbox=box, **where)


def corners(axes: Axes) -> Floats:
    return np.array([axes.get_xlim(), axes.get_ylim()]).T


def _bounds(globe: Globe, low: Floats, high: Floats) -> tuple[float, float, float, float]:
    """West, south, east and north, a little beyond all that shows. Longitudes may pass ±180."""
    if not isinstance(globe, Region):
        return -180, -90, 180, 90
    angle = np.hypot(*np.maximum(-low, high)) / DEGREE
    longitude, latitude = globe.centre
    across = 180.0
    if angle < 90 - abs(latitude):
        across = math.degrees(math.asin(math.sin(math.radians(angle)) / math.cos(math.radians(latitude))))
    return longitude - across, max(latitude - angle, -90), longitude + across, min(latitude + angle, 90)


def _outlines(bounds: tuple[float, float, float, float]) -> Iterator[Floats]:
    """The outlines of the countries that reach into these bounds. data/README.md describes their file."""
    west, south, east, north = bounds
    if west < -180 or east > 180:
        west, east = -180, 180
    with np.load(Path(__file__).parent / "data" / "outlines.npz") as data:
        starts, lengths, steps, per_degree = (
            data["starts"],
            data["lengths"],
            data["steps"],
            data["per_degree"],
        )
    for start, own_steps in zip(starts, np.split(steps, lengths.cumsum()[:-1]), strict=True):
        ring = (start + own_steps.cumsum(axis=0)) / per_degree
        if (ring.max(axis=0) >= (west, south)).all() and (ring.min(axis=0) <= (east, north)).all():
            yield ring


def _in_degrees(angle: float, sides: str) -> str:
    angle = round(angle, 6)
    return f"{abs(angle):.9g}°{sides[int(angle < 0)] if angle % 180 else ''}"
