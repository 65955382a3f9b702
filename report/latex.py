"""A sweep's means as a LaTeX table, which needs no package."""

import math
import re
import unicodedata
from collections.abc import Callable

from ..rundir.folders import METRIC, Row, Varied
from .differences import REWARD, against_first
from .intervals import Estimate
from .selection import Trials
from .wording import MOST_METRICS, number, title_of, value_of

_SPECIAL = (
    {letter: f"\\{letter}" for letter in "#%&_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*"}  # or they would be read as part of the last row's \\
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\`{}",
        "$": r"$\$$",  # outside maths it comes from a font that many installations have only as Type 3
        "−": "$-$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
    }
    | {
        letter: f"$\\{case(unicodedata.name(letter).split()[-1].replace('LAMDA', 'LAMBDA'))}$"
        for case, letters in ((str.lower, "αβγδεζηθικλμνξπρστυφχψω"), (str.title, "ΓΔΘΛΞΠΣΦΨΩ"))
        for letter in letters
    }
)
_NOTE = (
    "% Means over seeds, each with half the width of its 95% interval. Differences are from the first row,\n"
    "% paired by seed, and their intervals are widened for the number of comparisons.\n"
)


def escaped(text: str) -> str:
    """One line that LaTeX prints as it stands."""
    letters = (_SPECIAL.get(letter, letter) if letter.isprintable() else " " for letter in text)
    return re.sub("-(?=-)", "-{}", "".join(letters))


def latex_table(trials: Trials) -> str:
    """A row for each combination, and a column for each thing that is varied."""
    varied, groups = trials.layout, trials.combinations()
    axes = dict.fromkeys([*trials.varied(), *varied.families] or ["algorithm"])
    names = [name for axis in axes for name in (axis, *varied.parameters) if name.partition(".")[0] == axis]
    columns = [
        [escaped(title_of(name, varied.titles)), *(_setting(group[0].row, name, varied) for group in groups)]
        for name in names
    ]

    def add(title: str, cell: Callable[[Trials], str]) -> None:
        columns.append([escaped(title), *map(cell, groups)])

    add("reward", lambda group: _estimate(group.estimate(REWARD)))
    if len(groups) > 1:
        columns.append(["difference", "", *map(_estimate, against_first(groups)[1:])])
    if trials.by_seed("gap_closed"):
        add("gap closed", lambda group: _math(group.mean("gap_closed"), 2))
    for metric in trials.metrics()[:MOST_METRICS]:
        add(metric.removeprefix(METRIC), lambda group, metric=metric: _estimate(group.estimate(metric)))
    if trials.mean("bytes"):
        add("bytes", lambda group: _math(group.mean("bytes"), 0))

    head, *rows = (" & ".join(cells) + r" \\" for cells in zip(*columns, strict=True))
    begin = f"\\begin{{tabular}}{{{'l' * len(names)}{'r' * (len(columns) - len(names))}}}"
    return _NOTE + "\n".join([begin, r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])


def _setting(row: Row, column: str, varied: Varied) -> str:
    """A setting's cell. A name loses the parameters that have their own columns, unless it is a label."""
    if (value := row[column]) is None:
        return "--"
    if isinstance(value, str):
        families = {} if value in varied.labelled else varied.families.get(column, {})
        return escaped(families.get(value, value))
    return r"$\infty$" if value == math.inf else escaped(value_of(value).replace("-", "−"))


def _estimate(estimate: Estimate) -> str:
    """A mean ± half its interval, which has two digits. The mean has as many decimal places."""
    if not (half := estimate.high - estimate.mean) > 1e-9 * abs(estimate.mean):
        return escaped(number(estimate.mean))
    places = max(0, 1 - math.floor(math.log10(half)))
    return _math(estimate.mean, places)[:-1] + r" \pm " + _math(half, places)[1:]


def _math(value: float, places: int) -> str:
    return f"${value:z,.{places}f}$".replace(",", "{,}") if math.isfinite(value) else "--"
