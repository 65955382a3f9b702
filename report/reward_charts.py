"""Reward against each number that a sweep varies, and against each parameter."""

import math
from collections.abc import Sequence

import numpy as np

from ..protocol.axes import AXES
from .charts import lines, series_of
from .colours import looks_of
from .comparisons import MOST_LINES, band_note
from .differences import REWARD
from .document import Chart
from .intervals import Estimate
from .selection import Trial, Trials, are_numbers
from .wording import label_of, sentences, shortened, title_of, value_of


def reward_charts(trials: Trials, lead: str) -> list[Chart]:
    """A chart for each parameter and numeric setting that varies, with a line for each value of `lead`."""
    settings = [axis for axis in trials.varied() if axis not in AXES or are_numbers(trials.values(axis))]
    columns = [*trials.layout.parameters, *(axis for axis in settings if axis not in trials.layout.families)]
    return [chart for column in columns for chart in _chart(trials, column, lead)]


def _chart(trials: Trials, column: str, lead: str) -> list[Chart]:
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
