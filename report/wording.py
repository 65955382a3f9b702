"""Numbers, names and sentences as a reader wants to see them."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from ..protocol.axes import AXES
from ..protocol.words import counted

MOST_METRICS = 8
"""The most metrics of a world that get a chart or a column each."""
MISSING = "–"
_COUNTS = {"agents": "agent", "horizon": "round", "precision": "bit"}
FATE_WORDS = {
    "loss": "lost on the link",
    "burst": "lost in a burst",
    "one_way": "lost to a one-way failure",
    "partition": "lost to the partition",
    "silence": "lost to a silent agent",
    "cut": "lost to a cut link",
    "link_down": "lost while the link was down",
    "collision": "lost in a collision",
    "channel_busy": "given up because the channel stayed busy",
    "crash": "lost to a crashed agent",
    "overflow": "dropped by a full queue",
    "replaced": "replaced by a newer one on a busy link",
    "out_of_range": "sent to an agent out of range",
    "expired": "still under way when the block ended",
    "under_way": "still under way when the run ended",
}
"""Each fate of a message that did not arrive, in words that can follow "a message" or "messages"."""

FAULT_WORDS = {fate: f"Messages {words}" for fate, words in FATE_WORDS.items()} | {
    "delayed": "Messages delayed",
    "duplicated": "Messages duplicated",
    "rewired": "Links that an agent gained by rewiring",
    "silent_rounds": "Rounds in which an agent was silent",
    "from_file": "Messages that the fault file named",
}
"""The words for each key of "faults" in summary.json."""


def number(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    whole = isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e12
    return (f"{value:,.0f}" if whole else f"{value + 0.0:.{digits}g}").replace("-", "−")


def rough(value: float | None) -> str:
    """With two significant digits, which is how differences are shown."""
    return number(value, 2)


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
    """A number of bytes, in the unit that suits it."""
    power = min(4, int(math.log10(max(count, 1))) // 3)
    return f"{number(count / 1000**power, 3)}{space}{('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves all but the first letter as they are."""
    return text[:1].upper() + text[1:]


def sentences(*parts: str) -> str:
    """A paragraph of the parts that are not empty."""
    return " ".join(filter(None, parts))


def label_of(axis: str, value: Any) -> str:
    """One value of a setting that a sweep varies, as in "loss 0.2" or "8 agents"."""
    if axis in _COUNTS:
        return counted(value, _COUNTS[axis])
    if axis == "bandwidth":
        return f"{value:,g} kbit/s" if value and math.isfinite(value) else "any bandwidth"
    if axis in ("loss", "delay", "duplicate"):
        return f"{axis} {value:,g}"
    if axis in ("latency", "jitter"):
        return f"{axis} {value:,g} ms"
    if axis in AXES or axis == "world":
        return "no fault" if (axis, value) == ("fault", "none") else str(value)
    return f"{title_of(axis, {})} {value_of(value)}"


def value_of(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def title_of(column: str, titles: Mapping[str, str]) -> str:
    """The heading for the column of a setting or a parameter. `titles` has the user's own headings."""
    return titles.get(column) or (column if "." in column else column.replace("_", " "))


def labels_of(row: Mapping[str, Any], axes: Sequence[str]) -> str:
    """A row's values of these settings, as in "ring, loss 0.2"."""
    return ", ".join(label_of(axis, row[axis]) for axis in axes)


def listed(items: Sequence[str], most: int = 6, joint: str = "and") -> str:
    """As in "a, b and c". A list of over `most` items ends in a count of the rest."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def width(text: str) -> int:
    """The columns that the text takes in a terminal, where a CJK character takes two."""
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
