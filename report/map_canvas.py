"""A blank map of some places: land and sea, parallels and meridians, a scale, and room for names."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from ..protocol.arrays import Bools, Floats
from .canvas import LEFT, LETTER, RIGHT, WIDTH, blank
from .colours import INK
from .projections import DEGREE, Globe, Plane, Region, WholeWorld
from .wording import number, width

_WIDE, _TALLEST = WIDTH - LEFT - RIGHT, 3.3  # inches
_SEA, _LAND, _COAST, _GRID = "#e9f1f7", "#fffefa", "#9aa5b1", "#c9d3dd"
_NARROWEST = 40
"""A map needs this many km for coasts, which are off by a km or two and would put sites in the sea."""
_DOTS = 700
"""The resolution of coasts, across the map. Finer detail is left out, so that the page stays small."""


def blank_map(projection: Plane, places: Floats, legend: Sequence[Line2D]) -> tuple[Figure, Axes, str]:
    """Equally scaled axes that show these flat places, and the credit for any coasts drawn under them."""
    globe, world = isinstance(projection, Globe), isinstance(projection, WholeWorld)
    low, high = places.min(axis=0), places.max(axis=0)
    if world:
        low, high = np.array([-180, -90]) * DEGREE, np.array([180, 90]) * DEGREE
    spans = (high - low if (high - low).any() else np.ones(2)) * (1 if world else 1.1)
    inches = np.array([_WIDE, np.clip(_WIDE * spans[1] / max(spans[0], 1e-300), _WIDE / 2, _TALLEST)])
    figure, axes = blank(*(("", "") if globe else ("x", "y")), legend, inches[1])
    half = inches * (spans / inches).max() / 2
    axes.set_autoscale_on(False)
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.spines[:].set_visible(True)
    credit = ""
    if isinstance(projection, Globe):
        if 2 * half.max() >= _NARROWEST:
            _draw_land(axes, projection)
            credit = "Coasts and borders are from Natural Earth."
        _draw_graticule(axes, projection)
    _draw_scale(axes, "km" if globe else "", "at the equator" if world else "")
    return figure, axes, credit


def showing(axes: Axes, places: Floats) -> Bools:
    """Whether each flat place lies on the map."""
    low, high = _corners(axes)
    return ((places >= low) & (places <= high)).all(axis=1)


def name_places(axes: Axes, places: Floats, names: list[str]) -> None:
    """Put each name on the first side of its site where it covers no other name or marked site, if any."""
    points = axes.transData.transform(places)
    taken = [Bbox.from_bounds(x - 6, y - 6, 12, 12) for x, y in points]
    for place, (x, y), name in zip(places, points, names, strict=True):
        length = 72 * LETTER * width(name) + 2
        for dx, dy in ((9, -5), (-9 - length, -5), (-length / 2, 8), (-length / 2, -18)):
            box = Bbox.from_bounds(x + dx, y + dy, length, 10)
            if all(axes.bbox.contains(*corner) for corner in box.corners()) and not box.count_overlaps(taken):
                taken.append(box)
                axes.annotate(
                    name,
                    place,
                    (dx + length / 2, dy + 5),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    fontsize=8.5,
                    bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1},
                )
                break


def _draw_land(axes: Axes, globe: Globe) -> None:
    low, high = _corners(axes)
    size, fills, lines = (high - low).max(), [], []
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


def _draw_graticule(axes: Axes, globe: Globe) -> None:
    """Draw meridians (kind 0), named where they cross the lower edge, and parallels, named at the left."""
    low, high = _corners(axes)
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
                start, stop = line[n : n + 2, kind]
                at = start + (stop - start) * above[n] / (above[n] - above[n + 1])
                apart = all(abs(at - other) > (high - low)[kind] / (7 if kind else 4.5) for other in ticks)
                if low[kind] <= at <= high[kind] and apart:
                    ticks[at] = _in_degrees(180 - (180 - angle) % 360, sides)
        axis.set_ticks(list(ticks), list(ticks.values()))


def _draw_scale(axes: Axes, unit: str, remark: str) -> None:
    """A bar of a round length, up to a quarter of the map's width."""
    width = np.ptp(axes.get_xlim())
    power = 10 ** math.floor(math.log10(width / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 4 * (1 + 1e-9))
    label = f"{number(length * 1000)} m" if unit == "km" and length < 1 else f"{number(length)} {unit}"
    where = {"transform": axes.transAxes, "zorder": 6, "color": INK}
    axes.plot([0.03, 0.03 + length / width], [0.03, 0.03], linewidth=2, solid_capstyle="butt", **where)
    box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    axes.text(0.033, 0.05, f"{label} {remark}".strip(), fontsize=8, va="bottom", bbox=box, **where)


def _corners(axes: Axes) -> Floats:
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
