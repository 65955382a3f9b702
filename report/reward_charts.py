"""A sweep's reward against each number and parameter that it varies, and against traffic."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..protocol.axes import AXES
from ..rundir.folders import Row
from .canvas import blank, key
from .charts import lines, series_of
from .colours import GREY, PALE, Look, looks_of, looks_of_rows
from .comparisons import MOST_LINES, band_note
from .differences import REWARD, against_first
from .document import Chart
from .intervals import Estimate
from .selection import Trial, Trials, are_numbers
from .wording import compact, label_of, labels_of, sentences, shortened, title_of, value_of

_MOST_NAMED = 12


def reward_charts(trials: Trials, lead: str) -> list[Chart]:
    """A chart for each parameter and numeric setting that varies, with a line for each value of `lead`."""
    settings = [axis for axis in trials.varied() if axis not in AXES or are_numbers(trials.values(axis))]
    columns = [*trials.layout.parameters, *(axis for axis in settings if axis not in trials.layout.families)]
    return [chart for column in columns for chart in _reward_chart(trials, column, lead)]


def _reward_chart(trials: Trials, column: str, lead: str) -> list[Chart]:
    """Reward along one column, if it has several values. Trials without that parameter are level lines."""
    having = Trials(trial for trial in trials if trial.row[column] is not None)
    if len(values := having.values(column)) < 2:
        return []
    owner, title = column.partition(".")[0], shortened(title_of(column, trials.layout.titles), 50)
    names = [] if are_numbers(values) else list(map(value_of, values))
    places = dict(zip(values, range(len(values)) if names else values, strict=True))
    # What a chart has no line or place for is averaged, so only what all combinations completed may count.
    groups: dict[str, Trials] = {}
    sloping = {_line(trial, column, lead) for trial in having}
    for trial in trials.balanced(owner, lead):
        label = _line(trial, column, lead)
        if trial.row[column] is None and label in sloping:
            label += ", by default"
        groups.setdefault(label, Trials()).append(trial)

    series, level = [], False
    looks = looks_of(lead if lead in ("algorithm", "topology") else None, list(groups))
    for (label, group), look in list(zip(groups.items(), looks, strict=True))[:MOST_LINES]:
        if own := [value for value in values if group.where(**{column: value})]:
            estimates = [group.where(**{column: value}).estimate(REWARD) for value in own]
            series.append(series_of(label, look, [places[value] for value in own], estimates))
        else:
            x, level = list(places.values()), True
            estimates = [group.estimate(REWARD) if names else Estimate(group.mean(REWARD))] * len(x)
            series.append(series_of(label, look if names else look._replace(marker=""), x, estimates))
    figure = lines(series, title, "reward per round", names=names, log_x=not names and _spans_decades(values))
    caption = sentences(
        band_note(trials, "Bars" if names else "Bands"),
        "What was not given this parameter is the same throughout." if level else "",
        f"Of {len(groups):,} lines, the first {MOST_LINES} are drawn." if len(groups) > MOST_LINES else "",
    )
    return [Chart(f"reward-by-{column}", f"Reward by {title}", caption, figure)]


def _line(trial: Trial, column: str, lead: str) -> str:
    """The label of a trial's line: its value of `lead` and, for a parameter, the others given with it."""
    row, layout = trial.row, trial.layout
    owner, _, parameter = column.partition(".")
    words = [] if lead == owner else [label_of(lead, row[lead])]
    if parameter:
        others = (one for one in layout.parameters if one != column and one.startswith(f"{owner}."))
        families = layout.families[owner]
        if not words or len(set(families.values())) > 1:
            words.append(label_of(owner, families.get(row[owner], row[owner])))
        words += [f"{one.partition('.')[2]}={value_of(row[one])}" for one in others if row[one] is not None]
    return ", ".join(words) or row["algorithm"]


def _spans_decades(values: Sequence[float]) -> bool:
    """Whether ascending values, such as 0.01, 0.1 and 1, lie more evenly on a logarithmic scale."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 20 * values[0]:
        return False
    linear, logarithmic = (np.diff(x).min() / np.ptp(x) for x in (np.array(values), [*map(math.log, values)]))
    return bool(logarithmic > linear)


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
    figure = _pareto_figure(list(points), gaps, labels, looks_of_rows(rows, axes))
    return [Chart("pareto", "Reward against traffic", caption, figure)]


def _pareto_figure(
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
