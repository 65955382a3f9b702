"""A blank map of some places, and names beside them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from ..protocol.arrays import Bools, Floats
from .basemap import corners, draw_graticule, draw_land, draw_scale
from .canvas import LEFT, LETTER, RIGHT, WIDTH, blank
from .projections import DEGREE, Globe, Plane, WholeWorld
from .wording import width

_SIZE = np.array([WIDTH - LEFT - RIGHT, 3.3])


def blank_map(projection: Plane, places: Floats, legend: Sequence[Line2D]) -> tuple[Figure, Axes, list[str]]:
    """Axes that show these places, equally scaled, with all that lies under them."""
    globe, world = isinstance(projection, Globe), isinstance(projection, WholeWorld)
    low, high = places.min(axis=0), places.max(axis=0)
    if world:
        low, high = np.array([-180, -90]) * DEGREE, np.array([180, 90]) * DEGREE
    spans = (high - low if (high - low).any() else np.ones(2)) * (1 if world else 1.1)
    inches = np.array(
        [_SIZE[0], np.clip(_SIZE[0] * spans[1] / max(spans[0], 1e-300), _SIZE[0] / 2, _SIZE[1])]
    )
    figure, axes = blank(*(("", "") if globe else ("x", "y")), legend, inches[1])
    half = inches * (spans / inches).max() / 2
    axes.set_autoscale_on(False)
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.spines[:].set_visible(True)
    remarks = []
    if isinstance(projection, Globe):
        remarks += ["Coasts and borders are from Natural Earth."] * draw_land(axes, projection)
        draw_graticule(axes, projection)
    draw_scale(axes, "km" * globe, "at the equator" * world)
    return figure, axes, remarks


def showing(axes: Axes, places: Floats) -> Bools:
    low, high = corners(axes)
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
