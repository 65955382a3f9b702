"""Numbers and names as a reader wants to see them."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from ..protocol.axes import AXES

MOST_METRICS = 8
"""A page has a chart for each of so many of the world's metrics."""
MISSING = "–"
_COUNTS = {"agents": "agent", "horizon": "round", "precision": "bit"}


def number(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    whole = isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e12
    return (f"{value:,.0f}" if whole else f"{value + 0.0:.{digits}g}").replace("-", "−")


def percent(value: float) -> str:
    return f"{number(100 * value, 3 if abs(value) >= 0.1 else 2)}%"


def amount(value: float) -> str:
    """A cost or a limit, with all the digits that it was given with."""
    return f"{value:,.12g}"


def share(part: float) -> str:
    """As a percentage, and never 100% for less than all."""
    return "over 99.9%" if 0.9995 <= part < 1 else percent(part)


def compact(value: float, digits: int = 4) -> str:
    """At most about six characters, so that tick labels fit a fixed margin."""
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e15:
            return f"{value / size:.{digits}g}{suffix}".replace("-", "−")
    text = f"{value:.1e}".replace(".0e", "e") if 0 < abs(value) < 1e-3 else f"{value + 0.0:.{digits}g}"
    return text.replace("e-0", "e-").replace("-", "−")


def size(count: float, space: str = "\N{NO-BREAK SPACE}") -> str:
    power = min(4, int(math.log10(max(count, 1))) // 3)
    return f"{number(count / 1000**power, 3)}{space}{('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def label_of(axis: str, value: Any) -> str:
    """A value of one of a sweep's axes."""
    if axis in _COUNTS:
        return counted(value, _COUNTS[axis])
    if axis == "bandwidth":
        return f"{value:,g} kbit/s" if value and math.isfinite(value) else "any bandwidth"
    if axis in ("loss", "delay", "latency", "jitter", "duplicate"):
        return f"{axis} {value:,g}" + " ms" * (axis in ("latency", "jitter"))
    if axis in AXES or axis == "world":
        return "no fault" if (axis, value) == ("fault", "none") else str(value)
    return f"{title_of(axis, {})} {value_of(value)}"


def value_of(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def title_of(column: str, titles: Mapping[str, str]) -> str:
    """Of a setting's or a parameter's column. `titles` are the user's own."""
    return titles.get(column) or (column if "." in column else column.replace("_", " "))


def labels_of(row: Mapping[str, Any], axes: Sequence[str]) -> str:
    return ", ".join(label_of(axis, row[axis]) for axis in axes)


def listed(items: Sequence[str], most: int = 6, joint: str = "and") -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def width(text: str) -> int:
    """In columns: a CJK character takes two."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def shortened(name: object, most: int = 24) -> str:
    """One printable line. The middle goes first, because long names tend to differ at their ends."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    if width(text) <= most:
        return text
    keep = most // 2
    while width(short := f"{text[:keep]}…{text[-keep:]}") > most:
        keep -= 1
    return short


def metric_values(summary: dict[str, Any]) -> dict[str, str]:
    """For each of the world's metrics, its mean and its last value."""
    return {
        name: f"{number(mean)} on average, and {number(summary['last_metrics'][name])} in the last round"
        for name, mean in summary.get("metrics", {}).items()
    }


def breach_remark(summary: dict[str, Any]) -> list[str]:
    """A sentence, if the world's `check` found anything."""
    if not summary.get("breaches"):
        return []
    rounds = counted(summary["breaches"], "round")
    return [f"The world's check failed in {rounds}, first in {summary['first_breach']}"]
