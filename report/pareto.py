"""Reward against traffic, and the designs that no other beats on both."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from .canvas import blank, key
from .colours import GREY, PALE, Look, looks_of
from .differences import REWARD, against_first
from .document import Chart
from .intervals import Estimate
from .selection import Trials
from .wording import compact, labels_of, shortened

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
    gaps: dict[tuple[float, float], tuple[Trials, Estimate]] = {}
    for group, gap in zip(groups, against_first(groups), strict=True):
        gaps.setdefault((group.mean("bytes"), group.mean(REWARD)), (group, gap))
    if len({cost for cost, _ in gaps}) < 2:
        return []
    twins, points, groups = len(groups) > len(gaps), list(gaps), [group for group, _ in gaps.values()]
    labels = [labels_of(group[0].row, axes) for group in groups]
    looks = looks_of(axes[0] if len(axes) == 1 else None, [group[0].row[axes[0]] for group in groups])
    best, reaches = front(points), [gap.high - gap.mean for _, gap in gaps.values()]
    caption = (
        "Filled marks are the Pareto front of the means: nothing earns more for fewer bytes. "
        f"Bars are 95% intervals of the difference from {shortened(labels[0], 50)}."
    ) + " Of designs with the same result, the first is shown." * twins
    return [Chart("pareto", "Reward against traffic", caption, _figure(points, reaches, labels, looks, best))]


def _figure(
    points: list[tuple[float, float]],
    reaches: list[float],
    labels: list[str],
    looks: list[Look],
    best: list[int],
) -> Figure:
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
    figure, axes = blank(
        "bytes in a run", "reward per round", [key(shortened(labels[n], 50), **styles[n]) for n in named]
    )
    # The scale is logarithmic, with a place of its own for those that send nothing.
    powers = [math.log10(cost) for cost, _ in points if cost]
    least, most = min(powers), max(powers)
    pad = max(0.15, 0.06 * (most - least))
    x = [math.log10(cost) if cost else least - 4 * pad for cost, _ in points]
    y = [reward for _, reward in points]
    axes.step([x[n] for n in best], [y[n] for n in best], where="post", color=PALE, linewidth=2.5)
    for n, style in enumerate(styles):
        axes.plot(
            [x[n]] * 2, [y[n] - reaches[n], y[n] + reaches[n]], color=style["color"], linewidth=0.8, alpha=0.6
        )
        axes.plot(x[n], y[n], **style)
    digits = (1, 2, 5) if most - least < 2 else (1,)
    rounds = [
        digit * 10**power for power in range(math.floor(least) - 1, math.ceil(most) + 1) for digit in digits
    ]
    ticks = {
        math.log10(tick): compact(tick) for tick in rounds if least - pad <= math.log10(tick) <= most + pad
    }
    ticks |= {min(x): "0"} if min(x) < least else {}
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(min(x) - pad, most + pad)
    room = 0.25 * (max(y) - min(y)) or math.inf  # the long bars of a few seeds run off the axes
    axes.set_ylim(max(axes.get_ylim()[0], min(y) - room), min(axes.get_ylim()[1], max(y) + room))
    axes.grid(axis="y")
    return figure
