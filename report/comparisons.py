"""Charts that compare groups of trials, with bands over seeds."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..protocol.arrays import Floats
from ..protocol.axes import AXES
from .charts import Dot, Series, dots, lines, series_of
from .colours import BEST, INK, RANDOM, Look, looks_of
from .differences import REWARD
from .intervals import Estimate, band, difference, moving_spread, paired
from .selection import SIGNED, Measure, Trial, Trials, are_numbers
from .wording import label_of

MOST_LINES = 12
MOST_DOTS = 30


def changes_the_problem(axis: str) -> bool:
    """Whether this setting changes the scale of the rewards, so that its values can't be compared."""
    return axis in ("agents", "horizon") or axis not in AXES


def band_note(trials: Trials, what: str = "Bands") -> str:
    seeds = [len(group.values("seed")) for group in trials.split("algorithm").values()]
    if max(seeds) == 1:
        return "One seed gives no confidence interval."
    counts = f"{min(seeds)} to {max(seeds)}" if min(seeds) < max(seeds) else max(seeds)
    return f"{what} are 95% confidence intervals of the mean over {counts} seeds."


def benchmarks(trials: Trials) -> list[tuple[str, Look, float]]:
    """The rewards of random play and of the best fixed set, where known, as `marks` for `dots`."""
    marks = [
        ("random play", RANDOM, trials.mean("random_reward")),
        ("best fixed set", BEST, trials.mean("best_value")),
    ]
    return [mark for mark in marks if not math.isnan(mark[2])]


def groups(trials: Trials, axis: str) -> list[tuple[str, Look, Trials]]:
    """For each value of `axis`: its label, its look and its trials."""
    parts = trials.split(axis)
    looks = zip(parts, looks_of(axis, list(parts)), strict=True)
    return [(label_of(axis, value), look, parts[value]) for value, look in looks]


def per_round(column: str) -> Callable[[Trial], Floats]:
    """A column of curve.csv per round, as a moving mean over a twentieth of the horizon."""

    def measure(trial: Trial) -> Floats:
        return moving_spread(trial.curve[column] / trial.curve["rounds"], len(trial.curve[column]) // 40)[0]

    return measure


def over_time(trials: Trials, axis: str, measure: Measure, y_label: str, x_label: str = "round") -> Figure:
    """A line for each value of `axis`, by round or by block as `x_label` says. The trials share a horizon."""
    series = []
    for label, look, group in groups(trials, axis)[:MOST_LINES]:
        x = (group[0].curve if x_label == "round" else group[0].full_blocks)[x_label]
        curves = list(group.by_seed(measure).values())
        series.append(Series(label, look, x, *band(curves, signed=measure in SIGNED)))
    return lines(series, x_label, y_label, from_zero="violations" in y_label)


def along(trials: Trials, axis: str, across: str, measure: Measure | None) -> list[Series]:
    """A series for each value of `axis`, over the values of `across`, or their places if they are names.

    With no `measure`, it shows the difference in reward from the first value of both settings. Where
    `across` changes the problem, the difference is from the first value of `axis` on the same problem.
    """
    values, named = trials.values(across), groups(trials, axis)[:MOST_LINES]
    first = named[0][2]

    def point(group: Trials, value: Any) -> Estimate:
        own = group.where(**{across: value})
        if measure:
            return own.estimate(measure)
        base = first.where(**{across: value if changes_the_problem(across) else first[0].row[across]})
        return paired(own.by_seed(REWARD), base.by_seed(REWARD), len(values) * len(named) - 1)

    x = values if are_numbers(values) else range(len(values))
    series = [
        series_of(label, look, x, [point(group, one) for one in values]) for label, look, group in named
    ]
    return [one for one in series if not np.isnan(one.y).all()]


def side_by_side(trials: Trials, axis: str, measure: Measure, x_label: str, **options: Any) -> Figure:
    """A dot with its interval for each value of `axis`. `options` are those of `dots`."""
    rows = [Dot(label, look, group.estimate(measure)) for label, look, group in groups(trials, axis)]
    return dots(rows[:MOST_DOTS], x_label, **options)


def differences_over_time(trials: Trials, axis: str) -> Figure:
    """Each value of `axis` less the first, in reward by round. The trials must share a horizon."""
    (_, _, first), *others = groups(trials, axis)[:MOST_LINES]
    base, series = first.by_seed(per_round("reward")), []
    for label, look, group in others:
        if gaps := difference(group.by_seed(per_round("reward")), base):
            series.append(Series(label, look, first[0].curve["round"], *band(list(gaps.values()))))
    figure = lines(series, "round", "difference per round")
    figure.axes[0].axhline(0, color=INK, linewidth=0.8)
    return figure
