"""What a page is made of. The template lays these out and knows nothing of runs or sweeps.

It leaves out every empty paragraph, warning, table and section, so the code that makes them need not.
"""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..protocol.logs import shown_path
from ..rundir.folders import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Chart(NamedTuple):
    name: str
    """The name of its files in figures/, without a suffix."""
    title: str
    caption: str
    figure: Figure


class Animation(NamedTuple):
    title: str
    caption: str
    data: dict[str, Any]


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    folded: str = ""
    """If given, the table starts hidden behind these words."""
    most_unfolded: int = 0
    """A table with at most this many rows is not folded."""

    @classmethod
    def of_columns(
        cls, columns: Mapping[str, Sequence[Any]], folded: str = "", most_unfolded: int = 0
    ) -> Table:
        return cls(list(columns), list(zip(*columns.values(), strict=True)), folded, most_unfolded)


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
    diagram: dict[str, Any] | None = None
    """The values for templates/diagram.html."""


@dataclass(frozen=True)
class Page:
    title: str
    answer: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    formats: Sequence[str] = ("svg", "pdf", "png")
    files: dict[Path, bytes] = field(default_factory=dict)
    """Other files to write beside the page, with their contents."""


def resume_hint(path: Path, playing: bool) -> str:
    if playing:
        return "It was still playing when this page was drawn."
    return f"To finish it: pipage resume {shlex.quote(shown_path(path))}"


def command_section(command: str, remarks: Sequence[str] = (), listing: str = "") -> Section:
    hint = "Choose another --out, or add --force to replace these results." if "--out" in command else ""
    return Section("Repeat it", [hint, *remarks], code=command, listing=listing)


def closing_sections(folder: Folder, verb: str, notes: Sequence[str]) -> list[Section]:
    """The notes on the input, and the command that repeats the work."""
    record, scenario = folder.record(), folder.scenario_file
    command = record["command"] or shlex.join(["pipage", verb, str(scenario)])  # Python calls record none
    remarks = [
        f"The {name} came from a Python object, which no command can give." for name in record["in_memory"]
    ]
    repeat = command_section(command, remarks, scenario.read_text(encoding="utf-8"))
    return [Section("Notes on the input", notes), repeat]
