"""Reward against traffic, and the designs that no other beats on both."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from ..rundir.folders import Row
from .canvas import blank, key
from .colours import GREY, PALE, Look, looks_of_rows
from .differences import REWARD, against_first
from .document import Chart
from .intervals import Estimate
from .selection import Trials
from .wording import compact, labels_of, sentences, shortened

_MOST_NAMED = 12


def front(points: Sequence[tuple[float, float]]) -> list[int]:
    """The places of those distinct (cost, reward) points that no other beats, from the cheapest."""
    kept: list[int] = []
    for place in sorted(range(len(points)), key=lambda n: (points[n][0], -points[n][1])):
        if not kept or points[place][1] > points[kept[-1]][1]:
            kept.append(place)
    return kept


def pareto_chart(trials: Trials, axes: Sequence[str]) -> list[Chart]:
    """A point for each combination of `axes`. There is no chart where they all send as much."""
    groups = list(trials.balanced(*axes).grouped(axes).values())
    points: dict[tuple[float, float], tuple[Row, Estimate]] = {}
    for group, gap in zip(groups, against_first(groups), strict=True):
        points.setdefault((group.mean("bytes"), group.mean(REWARD)), (group[0].row, gap))
    if len({cost for cost, _ in points}) < 2:
        return []
    rows, gaps = zip(*points.values(), strict=True)
    labels = [shortened(labels_of(row, axes), 50) for row in rows]
    caption = sentences(
        "Filled marks are the Pareto front of the means: nothing earns more for fewer bytes.",
        f"Bars are 95% intervals of the difference from {labels[0]}.",
        "Of designs with the same result, the first is shown." if len(groups) > len(points) else "",
    )
    figure = _figure(list(points), gaps, labels, looks_of_rows(rows, axes))
    return [Chart("pareto", "Reward against traffic", caption, figure)]


def _figure(
    points: list[tuple[float, float]], gaps: Sequence[Estimate], labels: list[str], looks: list[Look]
) -> Figure:
    best = front(points)
    named = sorted([*best, *(n for n in range(len(points)) if n not in best)][:_MOST_NAMED])
    styles = [
        {
            "marker": look.marker.replace("x", "X") if n in named else "o",
            "color": look.colour if n in named else GREY,
            "markerfacecolor": None if n in best else "white",
            "markersize": 7 if n in named else 4,
            "linestyle": "",
        }
        for n, look in enumerate(looks)
    ]
    figure, axes = blank("bytes in a run", "reward per round", [key(labels[n], **styles[n]) for n in named])
    # The scale is logarithmic, with a place of its own for those that send nothing.
    powers = [math.log10(cost) for cost, _ in points if cost]
    least, most = min(powers), max(powers)
    pad = max(0.15, 0.06 * (most - least))
    x = [math.log10(cost) if cost else least - 4 * pad for cost, _ in points]
    y = [reward for _, reward in points]
    axes.step([x[n] for n in best], [y[n] for n in best], where="post", color=PALE, linewidth=2.5)
    for n, style in enumerate(styles):
        half = gaps[n].high - gaps[n].mean
        axes.plot([x[n]] * 2, [y[n] - half, y[n] + half], color=style["color"], linewidth=0.8, alpha=0.6)
        axes.plot(x[n], y[n], **style)
    digits = (1, 2, 5) if most - least < 2 else (1,)
    sizes = [
        digit * 10**power for power in range(math.floor(least) - 1, math.ceil(most) + 1) for digit in digits
    ]
    ticks = {at: compact(size) for size in sizes if least - pad <= (at := math.log10(size)) <= most + pad}
    ticks |= {min(x): "0"} if min(x) < least else {}
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(min(x) - pad, most + pad)
    room = 0.25 * (max(y) - min(y)) or math.inf  # the long bars of a few seeds run off the axes
    axes.set_ylim(max(axes.get_ylim()[0], min(y) - room), min(axes.get_ylim()[1], max(y) + room))
    axes.grid(axis="y")
    return figure
