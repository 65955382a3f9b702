"""What a page is made of. The template lays these out and knows nothing of runs or sweeps."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..protocol.logs import shown_path
from ..rundir.folders import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    name: str
    """Of its files in figures/."""
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Animation:
    title: str
    caption: str
    data: dict[str, Any]


class Arrow(NamedTuple):
    """One message of a diagram, from one point to another in pixels."""

    x1: float
    y1: float
    x2: float
    y2: float
    kind: str
    """on-time, late or lost."""
    title: str
    weight: str = ""
    """heavy or faint, where a diagram stresses some messages."""


class Band(NamedTuple):
    """A shaded rectangle of a diagram, in pixels."""

    x: int
    y: int
    width: int
    height: int
    kind: str
    """failed, for the round in which a run fails, or down, for a crashed agent."""
    title: str


@dataclass(frozen=True)
class Diagram:
    """A space-time diagram of messages. All numbers are pixels."""

    width: int
    height: int
    left: int
    lanes: Sequence[tuple[str, int]]
    """Each agent's name, and the height of its line."""
    marks: Sequence[tuple[int, str]]
    """Where each step begins, with the number of any round that begins there."""
    arrows: Sequence[Arrow]
    bands: Sequence[Band] = ()


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    folded: str = ""
    """If given, the table starts hidden behind these words."""


@dataclass(frozen=True)
class Section:
    title: str
    text: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    code: str = ""
    listing: str = ""
    """A scenario file, which starts hidden."""
    animation: Animation | None = None
    """A page has one at most."""
    diagram: Diagram | None = None


@dataclass(frozen=True)
class Page:
    title: str
    answer: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    formats: Sequence[str] = ("svg", "pdf", "png")
    files: dict[Path, bytes] = field(default_factory=dict)
    """To write beside the page."""


def resume_hint(path: Path, playing: bool) -> str:
    if playing:
        return "It was still playing when this page was drawn."
    return f"To finish it: pipage resume {shlex.quote(shown_path(path))}"


def command_section(command: str, remarks: Sequence[str] = (), listing: str = "") -> Section:
    text = ["Choose another --out, or add --force to replace these results."] * ("--out" in command)
    return Section("Repeat it", [*text, *remarks], code=command, listing=listing)


def repeat_section(folder: Folder, verb: str, record: dict[str, Any]) -> Section:
    """Work begun from Python has no command on record."""
    scenario = folder.scenario_file
    return command_section(
        record["command"] or shlex.join(["pipage", verb, str(scenario)]),
        [f"The {name} came from a Python object, which no command can give." for name in record["in_memory"]],
        scenario.read_text(encoding="utf-8"),
    )
