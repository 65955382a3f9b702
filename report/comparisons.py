"""Charts that compare groups of trials, with bands over seeds."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..protocol.arrays import Floats
from ..protocol.axes import AXES
from .charts import Dot, Series, dots, lines, series_of
from .colours import INK, Look, looks_of
from .differences import REWARD
from .intervals import band, band_of_amounts, difference, moving_spread, paired
from .selection import SIGNED, Measure, Trial, Trials, are_numbers
from .wording import label_of

MOST_LINES = 12
MOST_DOTS = 30


def changes_the_problem(axis: str) -> bool:
    """Whether rewards along it may be on different scales, so that only like is compared with like."""
    return axis in ("agents", "horizon") or axis not in AXES


def band_note(trials: Trials, what: str = "Bands") -> str:
    seeds = sorted({len(group.values("seed")) for group in trials.split("algorithm").values()})
    if seeds[-1] > 1:
        counts = f"{seeds[0]} to " * (len(seeds) > 1) + str(seeds[-1])
        return f"{what} are 95% confidence intervals of the mean over {counts} seeds."
    return "One seed gives no confidence interval."


def groups(trials: Trials, axis: str) -> list[tuple[str, Look, Trials]]:
    parts = trials.split(axis)
    looks = zip(parts, looks_of(axis, list(parts)), strict=True)
    return [(label_of(axis, value), look, parts[value]) for value, look in looks]


def per_round(column: str) -> Callable[[Trial], Floats]:
    """A column of curve.csv per round, as a moving mean over a twentieth of the horizon."""

    def measure(trial: Trial) -> Floats:
        return moving_spread(trial.curve[column] / trial.curve["rounds"], len(trial.curve[column]) // 40)[0]

    return measure


def over_time(trials: Trials, axis: str, measure: Measure, y_label: str, x_label: str = "round") -> Figure:
    """`x_label` is round or block. The trials must share a horizon."""
    series = []
    for label, look, group in groups(trials, axis)[:MOST_LINES]:
        x = (group[0].curve if x_label == "round" else group[0].full_blocks)[x_label]
        series.append(
            Series(
                label,
                look,
                x,
                *(band if measure in SIGNED else band_of_amounts)(list(group.by_seed(measure).values())),
            )
        )
    return lines(series, x_label, y_label, from_zero="violations" in y_label)


def along(trials: Trials, axis: str, across: str, measure: Measure) -> list[Series]:
    """A series for each value of `axis`, over the values of `across`, or their places if they are names."""
    values = trials.values(across)
    x = values if are_numbers(values) else list(range(len(values)))
    series = []
    for label, look, group in groups(trials, axis)[:MOST_LINES]:
        estimates = [group.where(**{across: value}).estimate(measure) for value in values]
        if not np.isnan([one.mean for one in estimates]).all():
            series.append(series_of(label, look, x, estimates))
    return series


def side_by_side(trials: Trials, axis: str, measure: Measure, x_label: str, **options: Any) -> Figure:
    rows = [Dot(label, look, group.estimate(measure)) for label, look, group in groups(trials, axis)]
    return dots(rows[:MOST_DOTS], x_label, **options)


def differences_along(trials: Trials, axis: str, across: str) -> list[Series]:
    """As `along`, in reward less the first of both. Each problem is compared with its like."""
    values, series = trials.values(across), []
    (_, _, first), *_ = named = groups(trials, axis)[:MOST_LINES]
    for label, look, group in named:
        estimates = [
            paired(
                group.where(**{across: value}).by_seed(REWARD),
                first.where(
                    **{across: value if changes_the_problem(across) else first[0].row[across]}
                ).by_seed(REWARD),
                len(values) * len(named) - 1,
            )
            for value in values
        ]
        if not np.isnan([one.mean for one in estimates]).all():
            series.append(
                series_of(label, look, values if are_numbers(values) else range(len(values)), estimates)
            )
    return series


def differences_over_time(trials: Trials, axis: str) -> Figure:
    """In reward per round, from the first value of `axis`. The trials must share a horizon."""
    (_, _, first), *others = groups(trials, axis)[:MOST_LINES]
    base, series = first.by_seed(per_round("reward")), []
    for label, look, group in others:
        if gaps := difference(group.by_seed(per_round("reward")), base):
            series.append(Series(label, look, first[0].curve["round"], *band(list(gaps.values()))))
    figure = lines(series, "round", "difference per round")
    figure.axes[0].axhline(0, color=INK, linewidth=0.8)
    return figure
