"""The kinds of chart that show measures: lines with bands, dots with intervals, and bars."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..protocol.arrays import Floats
from .canvas import LETTER, blank, key
from .colours import INK, Look
from .intervals import Estimate
from .wording import compact, shortened, width

_MOST_MARKED = 16
_WIDEST_LABEL = 22


class Series(NamedTuple):
    label: str
    look: Look
    x: Any
    y: Any
    low: Any = None
    high: Any = None


class Dot(NamedTuple):
    label: str
    look: Look
    estimate: Estimate


def series_of(label: str, look: Look, x: Sequence[Any], estimates: Sequence[Estimate]) -> Series:
    return Series(label, look, x, *np.array(estimates, float).reshape(-1, 3).T)


def lines(
    series: Sequence[Series],
    x_label: str,
    y_label: str,
    *,
    log_x: bool = False,
    log_y: bool = False,
    from_zero: bool = False,
    names: Sequence[str] = (),
) -> Figure:
    """A line for each series, with its band.

    With `names`, which label the positions 0, 1, ... of the x axis, there are marks with bars instead.
    """
    styles = [
        {"color": one.look.colour, "linestyle": "" if names else one.look.dashes, "marker": _marker(one)}
        for one in series
    ]
    legend = [key(shortened(one.label, 40), **style) for one, style in zip(series, styles, strict=True)]
    figure, axes = blank(x_label, y_label, legend)
    for place, (one, style) in enumerate(zip(series, styles, strict=True)):
        shift = 0.5 * ((place + 0.5) / len(series) - 0.5) if names else 0  # bars stand side by side
        x = np.asarray(one.x, float) + shift
        axes.plot(x, one.y, **style)
        if one.low is not None and (names or len(x) == 1):
            axes.vlines(x, one.low, one.high, color=one.look.colour)
        elif one.low is not None:
            axes.fill_between(x, one.low, one.high, color=one.look.colour, alpha=0.18, linewidth=0)
    axes.grid(axis="y")
    places = sorted({float(x) for one in series for x in one.x})
    if log_x:
        axes.set_xscale("log")
        plain_ticks(axes.xaxis)
        axes.set_xticks(places[:: math.ceil(len(places) / 8)])
    elif names:
        axes.set_xticks(range(len(names)), [shortened(name, max(4, 44 // len(names))) for name in names])
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif 0 < len(places) <= 8 and np.diff(places).min(initial=np.inf) > np.ptp(places) / 12:
        axes.set_xticks(places)
    elif all(place.is_integer() for place in places):
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    if log_y:
        axes.set_yscale("log")
        plain_ticks(axes.yaxis)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif series:
        axes.set_ylim(_y_limits(np.concatenate([one.y for one in series]), axes.get_ylim(), from_zero))
    return figure


def plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers in place of powers, and drop its minor ticks."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: compact(value)))
    axis.set_minor_locator(NullLocator())


def _marker(series: Series) -> str:
    """The marker of a series: empty on a long line, but never for a single point, which would not show."""
    if len(series.x) == 1:
        return series.look.marker or "_"
    return series.look.marker if len(series.x) <= _MOST_MARKED else ""


def _y_limits(means: Floats, everything: tuple[float, float], from_zero: bool) -> tuple[float, float]:
    """Limits that suit the means. The bands of two or three seeds would flatten them, and may run off."""
    least, most = 0.0 if from_zero else np.nanmin(means), np.nanmax(means)
    room = max(most - least, 0.05 * abs(most)) or 1.0
    top = min(everything[1], most + room)
    return -0.03 * top if from_zero else max(everything[0], least - room), top


def dots(
    rows: Sequence[Dot],
    x_label: str,
    marks: Sequence[tuple[str, Look, float]] = (),
    from_zero: bool = False,
    zero: bool = False,
) -> Figure:
    """A row for each dot, from the top. `marks` are vertical lines to compare them with, as is `zero`."""
    labels = [_folded(row.label) for row in rows]
    legend = [key(label, color=look.colour, linestyle=look.dashes) for label, look, _ in marks]
    tall = 0.1 + 0.14 * max((len(label.splitlines()) for label in labels), default=1)
    figure, axes = _labelled_rows(labels, x_label, legend, tall)
    if zero:
        axes.axvline(0, color=INK, linewidth=0.8)
    for _, look, value in marks:
        axes.axvline(value, color=look.colour, linestyle=look.dashes, linewidth=1)
    for place, (_, look, (mean, low, high)) in enumerate(rows):
        axes.plot([low, high], [place, place], color=look.colour)
        axes.plot(mean, place, look.marker or "o", color=look.colour, markersize=6.5, clip_on=False)
    axes.grid(axis="y")
    if from_zero:
        axes.set_xlim(0, 1.06 * axes.dataLim.x1 if axes.dataLim.x1 > 0 else 1)
    return figure


def bars(
    names: Sequence[str], lengths: Any, colours: Sequence[str], x_label: str, legend: Sequence[Line2D]
) -> Figure:
    """A lying bar for each name, from the top."""
    figure, axes = _labelled_rows([shortened(name, 20) for name in names], x_label, legend, 0.19)
    axes.barh(range(len(names)), lengths, 0.7, color=colours)
    axes.grid(axis="x")
    return figure


def _labelled_rows(
    labels: list[str], x_label: str, legend: Sequence[Line2D], tall: float
) -> tuple[Figure, Axes]:
    """A blank figure with a row of `tall` inches for each label, at y = 0, 1, ... from the top."""
    left = 0.3 + LETTER * max((width(line) for label in labels for line in label.splitlines()), default=0)
    figure, axes = blank(x_label, "", legend, max(0.9, tall * len(labels)), left)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, pad=7)
    return figure, axes


def _folded(label: str) -> str:
    """A long label of several parts goes on up to four lines."""
    folded = [""]
    for part in re.split(r"(?<=, )|(?<=–)|(?=:[\w-]+=)", label):
        if folded[-1] and width(folded[-1] + part.rstrip()) > _WIDEST_LABEL and len(folded) < 4:
            folded.append("")
        folded[-1] += part
    return "\n".join(shortened(line.strip(), _WIDEST_LABEL) for line in folded)
