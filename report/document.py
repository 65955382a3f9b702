"""What a page is made of. The template lays these out and knows nothing of runs or sweeps."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    name: str
    """Of its files in figures/."""
    title: str
    caption: str
    figure: Figure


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


@dataclass(frozen=True)
class Page:
    title: str
    answer: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    hurried: bool = False
    """For a single run, which may take less time than its figures."""
    files: dict[str, bytes] = field(default_factory=dict)
    """To write beside the page."""

    @property
    def formats(self) -> tuple[str, ...]:
        return ("svg", "pdf") if self.hurried else ("svg", "pdf", "png")


def resume_hint(path: Path) -> str:
    return f"To finish it: pipage resume {shlex.quote(str(path))}"


def repeat_section(path: Path, verb: str, record: dict[str, Any]) -> Section:
    """`record` is the directory's setup.json or sweep.json."""
    scenario = path / "scenario.toml"
    command = record["command"] or shlex.join(["pipage", verb, str(scenario)])
    text = ["Choose another --out, or add --force to replace these results."] * ("--out" in command)
    text += [f"Its {name} was a Python object, which no command can give." for name in record["in_memory"]]
    return Section("Repeat it", text, code=command, listing=scenario.read_text(encoding="utf-8"))
